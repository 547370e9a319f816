package main

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/clipper"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/sweep/plots"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/restore/declip"
	"github.com/csiss/csiss/restore/separate"
)

func init() {
	topics["joint"] = func(ctx context.Context, env experiment.Env) error { return compareJoint(ctx, env, false) }
	// The published E-step is cubic in the clipped samples, and runs 100 times.
	topics["joint-published"] = func(ctx context.Context, env experiment.Env) error { return compareJoint(ctx, env, true) }
}

// trios are five mixtures of three sources, in corpus/mono16k.
var trios = map[string][]string{
	"bassdb":  {"bass", "drums", "guitar"},
	"lithium": {"other", "drums", "vocals"}, // its bass is silent for 9 s
	"rock80s": {"bass", "drums", "vocals"},
	"nodrums": {"source1", "source2", "source3"},
	"wdrums":  {"source1", "source2", "source3"},
}

const trioRate, trioSeconds = 16000, 10

var (
	clippingLevels = []float64{0.2, 0.5, 0.8}
	jointWays      = []string{"joint", "sequential", "separation alone"}
	// publishedJoint is the mean SDR, by level and way, in Table 1 of Bilen,
	// Ozerov and Pérez's paper on joint audio inpainting and source separation.
	publishedJoint = [][]float64{{7.78, 4.05, 5.82}, {8.27, 7.78, 8.34}, {7.99, 8.54, 8.56}}
)

// trio is three sources and their mixture, which peaks at 1. As in the paper's
// Figure 1 each has a solo passage, here of a tenth of the time, in which the
// other two are silenced.
type trio struct {
	sources  []*audio.Clip
	silences [][]separate.Span
	mixture  [][]float32
}

func loadTrio(ctx context.Context, env experiment.Env, song string) (t trio, err error) {
	var sources [][]float32
	t.silences = make([][]separate.Span, len(trios[song]))
	for j, name := range trios[song] {
		samples, _, err := audio.ReadFile(ctx, filepath.Join(env.Shared, "corpus", "mono16k", song, name+".flac"))
		if err != nil {
			return t, err
		}
		length := min(trioSeconds*trioRate, len(samples[0]))
		if j == 0 {
			t.mixture = audio.NewBuffer(1, length)
		}
		source := samples[0][:length]
		for soloist := range t.silences {
			if start := int64(length * (1 + 3*soloist) / 10); soloist != j {
				solo := separate.Span{Start: start, End: start + int64(length/10)}
				clear(source[solo.Start:solo.End])
				t.silences[j] = append(t.silences[j], solo)
			}
		}
		kernel.Add(t.mixture[0], t.mixture[0], source)
		sources = append(sources, source)
		t.sources = append(t.sources, audio.NewClip(trioRate, [][]float32{source}))
	}
	gain := float32(1 / clipper.Peak(t.mixture))
	for _, signal := range append(sources, t.mixture[0]) {
		kernel.Scale(signal, signal, gain)
	}
	return t, nil
}

// score clips the mixture and separates it in one of the ways. It returns the
// sources' mean SDR by BSS Eval, and their sum's gain on the clipped samples.
func (t trio) score(ctx context.Context, level float64, way string, published bool) (sdr, gain float64, err error) {
	clipped := clipper.Clip(t.mixture, level)
	input, options := audio.NewClip(trioRate, clipped), separate.ActivityOptions{Published: published}
	clipping, err := declip.Beyond(ctx, input, level, level)
	if err != nil {
		return 0, 0, err
	}
	switch way {
	case "joint":
		options.Clipping = clipping
	case "sequential":
		var first declip.Options
		if published {
			first.Preset = declip.Paper
		}
		var mended []float32
		if err := declip.Restore(ctx, input, clipping, first, func(samples [][]float32) error {
			mended = append(mended, samples[0]...)
			return nil
		}); err != nil {
			return 0, 0, err
		}
		input = audio.NewClip(trioRate, [][]float32{mended})
	}
	sources := make([][]float32, len(t.sources))
	if err := separate.ByActivity(ctx, input, t.silences, options, func(pieces [][][]float32) error {
		for j, piece := range pieces {
			sources[j] = append(sources[j], piece[0]...)
		}
		return nil
	}); err != nil {
		return 0, 0, err
	}
	var estimates []*audio.Clip
	sum := audio.NewBuffer(1, len(clipped[0]))
	for _, source := range sources {
		estimates = append(estimates, audio.NewClip(trioRate, [][]float32{source}))
		kernel.Add(sum[0], sum[0], source)
	}
	results, err := metrics.BSSEval(ctx, t.sources, estimates, metrics.BSSOptions{})
	for _, result := range results {
		sdr += result.SourceSDR / float64(len(results))
	}
	return sdr, clipper.Gain(t.mixture, clipped, sum), err
}

// compareJoint redraws the comparison of joint declipping and separation with
// the two in sequence, and with separation that ignores the clipping.
func compareJoint(ctx context.Context, env experiment.Env, published bool) error {
	var songs []trio
	for _, name := range slices.Sorted(maps.Keys(trios)) {
		song, err := loadTrio(ctx, env, name)
		if err != nil {
			return err
		}
		songs = append(songs, song)
	}
	chart := plots.Chart{Title: "Separating a clipped mixture", XLabel: "clipping level", YLabel: "BSS Eval SDR (dB)"}
	for _, way := range jointWays {
		chart.Series = append(chart.Series, plots.Series{Name: way, X: clippingLevels, Marks: true})
	}
	experiment.Head("level", "way", "SDR", "paper's SDR", "gain on the clipped samples")
	for l, level := range clippingLevels {
		for w, way := range jointWays {
			var meanSDR, meanGain float64
			for _, song := range songs {
				sdr, gain, err := song.score(ctx, level, way, published)
				if err != nil {
					return err
				}
				meanSDR, meanGain = meanSDR+sdr/float64(len(songs)), meanGain+gain/float64(len(songs))
			}
			chart.Series[w].Y = append(chart.Series[w].Y, meanSDR)
			gain := fmt.Sprintf("%.1f", meanGain)
			if way == "separation alone" {
				gain = "none"
			}
			experiment.Row(fmt.Sprint(level), way, fmt.Sprintf("%.1f", meanSDR), fmt.Sprintf("%.1f", publishedJoint[l][w]), gain)
		}
	}
	if published {
		return savePicture(env, "joint-published.png", plots.One(chart))
	}
	return savePicture(env, "joint.png", plots.One(chart))
}
