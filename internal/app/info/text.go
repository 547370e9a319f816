package info

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/container"
)

// shorten keeps a tag, such as the lyrics, to a line. The JSON has all of it.
func shorten(text string) string {
	const most = 100
	if runes := []rune(text); len(runes) > most {
		return string(runes[:most]) + "…"
	}
	return text
}

// String returns the report as text for a terminal.
func (r *Report) String() string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	row := func(label, format string, args ...any) { fmt.Fprintf(table, label+"\t"+format+"\n", args...) }
	row("file", "%s", cli.Printable(r.File))
	if r.Audio != nil {
		encoding, peak := string(r.Encoding), "silent"
		if r.Bits > 0 {
			encoding = fmt.Sprintf("%d-bit %s", r.Bits, r.Encoding)
		}
		if r.Peak > 0 {
			peak = fmt.Sprintf("peak %+.2f dBFS", 20*math.Log10(float64(r.Peak)))
		}
		row("audio", "%s, %s, %s", r.Container, encoding, peak)
	}
	row("sample rate", "%d Hz", r.SampleRate)
	row("channels", "%d", r.Channels)
	row("length", "%.3f s, %d frames", r.Seconds, r.Frames)
	for _, name := range slices.Sorted(maps.Keys(container.Tags{Fields: r.Tags}.WithoutChapters())) {
		row("tag", "%s", cli.Printable(shorten(name+"="+strings.Join(r.Tags[name], "; "))))
	}
	for _, chapter := range r.Chapters {
		row("chapter", "%d:%06.3f %s", int(chapter.Start/60), math.Mod(chapter.Start, 60), cli.Printable(shorten(chapter.Title)))
	}
	if r.Cover != nil {
		row("cover", "%s, %d bytes", r.Cover.Type, r.Cover.Bytes)
	}
	if r.Stream != nil {
		row(r.Kind, "csiss version %d, method %s, seed %d", r.Version, r.Method, r.Seed)
		row("size", "%d bytes, %.2f kbps a stem; %.1f %% is payload", r.Bytes, r.Rate, 100*float64(r.PayloadBytes)/float64(r.Bytes))
		row("segments", "%d", r.Segments)
		if r.Unfinished {
			row("recorded", "live, and it breaks off: the recorder was killed, or is still running")
		} else if r.OpenEnded {
			row("recorded", "live, and properly ended")
		}
		if r.Channels > 1 {
			row("basis", "%s", r.Basis)
		}
		// The name comes last, where a script with wide letters cannot upset the columns.
		fmt.Fprintln(table, "\nHz\tchannels\tseconds\tsilent\tsamples\tstem")
		for _, stem := range r.Stems {
			name, samples := cli.Printable(stem.Name), "-"
			if stem.Residual {
				name += " (the mixture less the stems)"
			}
			if r.Method == "cs" {
				samples = fmt.Sprint(stem.Samples)
			}
			fmt.Fprintf(table, "%d\t%d\t%.2f\t%.0f %%\t%s\t%s\n", stem.SampleRate, stem.Channels,
				float64(stem.Frames)/float64(stem.SampleRate), min(100*stem.SilentSeconds/max(r.Seconds, 1e-9), 100), samples, name)
		}
	}
	table.Flush()
	return text.String()
}
