package report

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/app/evaluate"
	"github.com/csiss/csiss/internal/sweep"
)

func TestEveryViewSaysWhichSongsItsMeansAreOf(t *testing.T) {
	// Each song lacks another setting, and one could not be read.
	got := Summarize(sweep.Results{Failures: []sweep.Failure{{Song: "unread"}}, Results: slices.Concat(
		results("a", "cs", [2]float64{1, 10}, [2]float64{2, 20}),
		results("b", "cs", [2]float64{1, 90}, [2]float64{4, 90}))})
	if points := got.Curves[0].Points; len(points) != 2 || points[0].SDR != 10 || points[0].Songs != 1 {
		t.Errorf("points %+v", points)
	}
	for _, text := range []string{got.Table(), string(got.latex())} {
		for _, want := range []string{"1 of 3 songs", "b, unread", "cs at 4 kbps"} {
			if !strings.Contains(text, want) {
				t.Errorf("no %q in:\n%s", want, text)
			}
		}
	}
	if title := got.meanChart(sdr).Title; !strings.Contains(title, "1 of 3 songs") {
		t.Errorf("the plot's title is %q", title)
	}
}

func TestAScoreThatOneSettingLacksCountsInNone(t *testing.T) {
	all := results("a", "cs", [2]float64{1, 10}, [2]float64{2, 20})
	for i, odgs := range [][]evaluate.Score{{-3, evaluate.Undefined()}, {-2, 0}} {
		for stem, odg := range odgs {
			all[i].Stems[stem].Solo = &evaluate.Perceptual{ODG: odg, TwoF: evaluate.Score(40 + 20*stem)}
		}
	}
	if points := Curves(all)[0].Points; points[0].Solo.ODG != -3 || points[1].Solo.ODG != -2 || points[1].Solo.TwoF != 50 || points[1].MinusOne.TwoF.Defined() {
		t.Errorf("points %+v", points)
	}
}

func TestOpusIsReadAtTheMeasuredRate(t *testing.T) {
	points := Curves(slices.Concat(
		results("a", "cs", [2]float64{2, 1}, [2]float64{8, 1}),
		results("a", sweep.Opus, [2]float64{4, 10}, [2]float64{16, 20})))[0].Points
	if points[0].Opus != nil || math.Abs(float64(points[1].Opus.SDR)-15) > 1e-9 {
		t.Errorf("Opus is %+v at 2 kbps and %+v at 8", points[0].Opus, points[1].Opus)
	}
}

func TestLaTeXHasIntervalsAndKeepsNamesText(t *testing.T) {
	var all []sweep.Result
	for song, score := range map[string]float64{"a": -1, "b": -2, "c": -6} {
		all = append(all, results(song, "cs", [2]float64{1, score})...)
		all[len(all)-1].Decoder = `exec:a_b --c 5% \input{x}&`
	}
	// scipy.stats.t.interval(0.95, 2, -3, scipy.stats.sem([1, 2, 6])) is -3 ± 6.5724.
	want := `cs (exec:a\_b -{}-c 5\% \textbackslash{}input\{x\}\&) & 1 kbps & 1.00 & $-$3.00 $\pm$ 6.57 \\`
	if got := string(Summarize(sweep.Results{Results: all}).latex()); !strings.Contains(got, want) {
		t.Errorf("no row %s in:\n%s", want, got)
	}
}
