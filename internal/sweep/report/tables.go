package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/csiss/csiss/internal/app/cli"
)

// table is text in rows. The first cell of a row is its heading.
type table struct {
	Head []string
	Rows [][]string
}

func decibels(value float64) string {
	return strings.Replace(fmt.Sprintf("%.2f", value), "-", "−", 1)
}

// pointTable has a row for each point: its setting, rate and SDR, the cells that more gives, and its times.
func pointTable(curves []Curve, head []string, more func(Point) []string) table {
	withBSS := len(curves) > 0 && curves[0].Points[0].BSS != nil
	t := table{Head: []string{"method", "asked", "kbps", "SDR"}}
	if t.Head = append(t.Head, head...); withBSS {
		t.Head = append(t.Head, "BSS SDR")
	}
	t.Head = append(t.Head, "encode", "decode")
	for _, curve := range curves {
		name := curve.Name
		for _, p := range curve.Points {
			row, times := []string{name, p.Setting.Target(), "", decibels(p.SDR)}, []string{"", ""}
			if curve.hasRate() {
				row[2], times = fmt.Sprintf("%.2f", p.Kbps), []string{share(p.Encode), share(p.Decode)}
			}
			if row = append(row, more(p)...); withBSS && p.BSS != nil {
				row = append(row, decibels(*p.BSS))
			} else if withBSS {
				row = append(row, "")
			}
			t.Rows, name = append(t.Rows, append(row, times...)), ""
		}
	}
	return t
}

// share shows a time as a multiple of the song's length, to two digits and without an exponent.
func share(value float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 2, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64) + " ×"
}

func meansTable(curves []Curve, manySongs, manySeeds bool) table {
	var head []string
	if manySongs {
		head = append(head, "± songs")
	}
	if manySeeds {
		head = append(head, "± seeds")
	}
	return pointTable(curves, head, func(p Point) (cells []string) {
		if manySongs {
			cells = append(cells, decibels(p.SongSpread))
		}
		if manySeeds {
			cells = append(cells, decibels(p.SeedSpread))
		}
		return cells
	})
}

// deltaTable has a row for each curve and a column for each anchor.
func deltaTable(deltas []Delta, value func(Delta) (mean *float64, songs int), format string) table {
	var names []string
	mostSongs := 0
	for _, delta := range deltas {
		if !slices.Contains(names, delta.Curve) {
			names = append(names, delta.Curve)
		}
		mostSongs = max(mostSongs, delta.RateSongs, delta.SDRSongs)
	}
	t := table{Head: append([]string{"against"}, names...)}
	for _, name := range names {
		t.Rows = append(t.Rows, append([]string{name}, make([]string, len(names))...))
	}
	for _, delta := range deltas {
		cell := "no overlap"
		if mean, songs := value(delta); mean != nil {
			if cell = strings.Replace(fmt.Sprintf(format, *mean), "-", "−", 1); songs < mostSongs {
				cell += fmt.Sprintf(" (%d of %d)", songs, mostSongs)
			}
		}
		t.Rows[slices.Index(names, delta.Curve)][1+slices.Index(names, delta.Anchor)] = cell
	}
	return t
}

// Table returns the means as text for a terminal.
func (s Summary) Table() string {
	if len(s.Curves) == 0 {
		return ""
	}
	var out strings.Builder
	columns := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	t := meansTable(s.Curves, false, false)
	for _, row := range append([][]string{t.Head}, t.Rows...) {
		row[0] = cli.Printable(row[0])
		fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	columns.Flush()
	return out.String()
}
