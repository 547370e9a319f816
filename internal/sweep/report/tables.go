package report

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/evaluate"
)

// table is text in rows. The first cell of a row is its heading.
type table struct {
	Head []string
	Rows [][]string
}

func decibels(value float64) string { return sdr.text(evaluate.Score(value)) }

// text is empty for a score that is undefined.
func (m measure) text(score evaluate.Score) string {
	return strings.Replace(score.Text(m.decimals, ""), "-", "−", 1)
}

// scoreTable has a row for each point, and a column for each measure, perhaps with one for Opus beside it.
func scoreTable(curves []Curve, measures []measure, withIntervals, withOpus bool) table {
	withOpus = withOpus && slices.ContainsFunc(curves, func(c Curve) bool {
		return slices.ContainsFunc(c.Points, func(p Point) bool { return p.Opus != nil })
	})
	t := table{Head: []string{"method", "asked", "kbps"}}
	for _, m := range measures {
		if t.Head = append(t.Head, m.heading); withOpus {
			t.Head = append(t.Head, "Opus")
		}
	}
	t.addRows(curves, func(p Point) (cells []string) {
		for _, m := range measures {
			cell := m.text(m.of(p.Scores))
			if withIntervals && m.of(p.Interval).Defined() {
				cell += " ± " + m.text(m.of(p.Interval))
			}
			if cells = append(cells, cell); withOpus && p.Opus != nil {
				cells = append(cells, m.text(m.of(*p.Opus)))
			} else if withOpus {
				cells = append(cells, "")
			}
		}
		return cells
	})
	return t
}

// addRows adds a row for each point: its setting, its rate, and the cells that more gives.
func (t *table) addRows(curves []Curve, more func(Point) []string) {
	for _, curve := range curves {
		name := curve.Name
		for _, p := range curve.Points {
			row := []string{name, p.Setting.Target(), ""}
			if curve.hasRate() {
				row[2] = fmt.Sprintf("%.2f", p.Kbps)
			}
			t.Rows, name = append(t.Rows, append(row, more(p)...)), ""
		}
	}
}

// pointTable has a row for each point: its setting, rate and SDR, the cells that more gives, and its times.
func pointTable(curves []Curve, head []string, more func(Point) []string) table {
	withBSS := slices.ContainsFunc(curves, func(c Curve) bool { return c.Points[0].BSS != nil })
	t := table{Head: []string{"method", "asked", "kbps", "SDR"}}
	if t.Head = append(t.Head, head...); withBSS {
		t.Head = append(t.Head, "BSS SDR")
	}
	t.Head = append(t.Head, "encode", "decode")
	t.addRows(curves, func(p Point) []string {
		cells := append([]string{sdr.text(p.SDR)}, more(p)...)
		if withBSS && p.BSS != nil {
			cells = append(cells, decibels(*p.BSS))
		} else if withBSS {
			cells = append(cells, "")
		}
		if !p.Setting.HasRate() {
			return append(cells, "", "")
		}
		return append(cells, share(p.Encode), share(p.Decode))
	})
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
	fmt.Fprintln(&out, "kbps is the measured rate of a stem, and SDR is in dB. The times to encode and decode are multiples of the song's length.")
	meansTable(s.Curves, false, false).print(&out)
	if byEar := defined(perceptual, s.Curves); len(byEar) > 0 {
		fmt.Fprintln(&out, "\nBy ear: a model of hearing rates each stem alone (solo), and the song without it (minus one).")
		fmt.Fprintln(&out, "2f runs from 0 to 100, and ODG from −4 to 0. A column headed Opus is what Opus scores at the row's rate.")
		scoreTable(s.Curves, byEar, false, true).print(&out)
	}
	fmt.Fprintln(&out)
	for _, note := range s.Notes() {
		fmt.Fprintln(&out, cli.Printable(note))
	}
	return out.String()
}

func (t table) print(out io.Writer) {
	columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, row := range append([][]string{t.Head}, t.Rows...) {
		row[0] = cli.Printable(row[0])
		fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	columns.Flush()
}
