package main

import (
	"context"
	"fmt"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dev/piano"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/shrink"
	"github.com/csiss/csiss/internal/sweep/plots"
	"github.com/csiss/csiss/model"
	"github.com/csiss/csiss/restore/lrtfs"
)

func init() { topics["lrtfs-layers"] = tonalAndTransient }

// tonalAndTransient scores the layers of known sums, and redraws Figure 3 of the LRTFS paper.
func tonalAndTransient(ctx context.Context, env experiment.Env) error {
	fmt.Print("SDR in dB of the tonal / the transient layer. The two stems have equal energy, so half the sum scores 3 dB.\n\n")
	experiment.Head("tonal stem", "drum stem", "csiss lrtfs layers", "its start: median filters", "the paper's start and μ")
	for _, pair := range [][2]string{
		{"mono16k/bassdb/keys", "mono16k/bassdb/drums"}, {"mono16k/bassdb/guitar", "mono16k/bassdb/drums"},
		{"mono16k/chorale/violin", "mono16k/rock80s/drums"}, {"mono16k/lithium/other", "mono16k/lithium/drums"},
		{"stereo/rock80s/bass", "stereo/rock80s/drums"}, {"stereo/francium/other", "stereo/francium/drums"},
	} {
		tonal, rate, err := sumOfStems(ctx, env, "corpus/"+pair[0]+".flac")
		if err != nil {
			return err
		}
		drums, _, err := sumOfStems(ctx, env, "corpus/"+pair[1]+".flac")
		if err != nil {
			return err
		}
		length := min(len(tonal), len(drums))
		tonal, drums = tonal[:length], drums[:length]
		kernel.Scale(drums, drums, float32(math.Sqrt(float64(kernel.Dot(tonal, tonal)/kernel.Dot(drums, drums)))))
		sum := make([]float32, length)
		kernel.Add(sum, tonal, drums)
		row := pair[:]
		for _, split := range []layerSplit{productLayers, medianLayers, publishedLayers} {
			layers, err := split(ctx, sum, rate)
			if err != nil {
				return err
			}
			row = append(row, fmt.Sprintf("%.1f / %.1f", monoSDR(tonal, layers[0]), monoSDR(drums, layers[1])))
		}
		experiment.Row(row...)
	}

	clean, _ := piano.Passage(pianoRate)
	noisy, _ := piano.AddNoise(clean, pianoSNR)
	layers, err := productLayers(ctx, noisy, pianoRate)
	if err != nil {
		return err
	}
	peak := float64(kernel.MaxAbs(noisy))
	return savePicture(env, "lrtfs-layers.png", plots.Figure{Height: 130, Panels: []plots.Panel{
		waveformPanel("The passage, in noise", noisy, pianoRate, peak),
		waveformPanel("Tonal layer", layers[0], pianoRate, peak), waveformPanel("Transient layer", layers[1], pianoRate, peak),
	}})
}

// layerSplit returns a signal's tonal and transient layers.
type layerSplit func(ctx context.Context, signal []float32, sampleRate int) ([2][]float32, error)

func productLayers(ctx context.Context, signal []float32, sampleRate int) (layers [2][]float32, err error) {
	err = lrtfs.Layers(ctx, audio.NewClip(sampleRate, [][]float32{signal}), lrtfs.Options{}, func(tonal, transient, _ [][]float32) error {
		layers = [2][]float32{append(layers[0], tonal[0]...), append(layers[1], transient[0]...)}
		return nil
	})
	return layers, err
}

// twoLayers returns layers whose long window is the power of two nearest to a duration.
func twoLayers(length, sampleRate int, seconds float64) (tonal, transient *shrink.Layer) {
	shape, window := shrink.Shape{Tracks: 1, Length: length}, model.NewFraming(sampleRate, seconds, 2).Size
	return shrink.NewLayer(shape, window, 0), shrink.NewLayer(shape, window/8, 0)
}

func medianLayers(ctx context.Context, signal []float32, sampleRate int) ([2][]float32, error) {
	tonal, transient := twoLayers(len(signal), sampleRate, 0.093)
	if err := shrink.SplitByMedians(ctx, [][]float32{signal}, sampleRate, tonal, transient); err != nil {
		return [2][]float32{}, err
	}
	return layerSignals(ctx, tonal, transient)
}

// publishedLayers starts both layers from the analysis coefficients, with μ = 0.05.
func publishedLayers(ctx context.Context, signal []float32, sampleRate int) (layers [2][]float32, err error) {
	tonal, transient := twoLayers(len(signal), sampleRate, 0.046)
	planes := [][]float32{signal}
	tonal.Weight, transient.Weight, transient.Prior = 0.05, 0.95, shrink.Sparse{}
	for _, layer := range []*shrink.Layer{tonal, transient} {
		layer.Floor *= layer.Weight
		if err := layer.Analyze(ctx, planes); err != nil {
			return layers, err
		}
	}
	if tonal.Prior, err = shrink.NewLowRank(ctx, tonal, pianoRank, 2); err != nil {
		return layers, err
	}
	power := float64(kernel.Dot(signal, signal)) / float64(len(signal))
	schedule := shrink.Schedule{From: power, To: 1e-3 * power, Values: 15, Rounds: 2, Steps: 5}
	if err := shrink.NewSolver(shrink.Direct(planes), tonal, transient).Run(ctx, schedule); err != nil {
		return layers, err
	}
	return layerSignals(ctx, tonal, transient)
}

func layerSignals(ctx context.Context, layers ...*shrink.Layer) (signals [2][]float32, err error) {
	for i, layer := range layers {
		signal, err := layer.Signal(ctx)
		if err != nil {
			return signals, err
		}
		signals[i] = signal[0]
	}
	return signals, nil
}
