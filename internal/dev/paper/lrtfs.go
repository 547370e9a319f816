package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dev/piano"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/shrink"
	"github.com/csiss/csiss/internal/sweep/plots"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/model"
	"github.com/csiss/csiss/restore/lrtfs"
)

func init() { topics["lrtfs-piano"] = pianoComponents }

// The setting of the LRTFS paper's examples.
const (
	pianoRate   = 22050
	pianoWindow = 1024
	pianoRank   = 10
	pianoSNR    = 20
)

// pianoComponents redraws Figures 1 and 2 of the LRTFS paper.
func pianoComponents(ctx context.Context, env experiment.Env) error {
	clean, notes := piano.Passage(pianoRate)
	noisy, _ := piano.AddNoise(clean, pianoSNR)
	synthesis, err := lrtfs.Estimate(ctx, noisy, lrtfs.Options{Window: pianoWindow, Rank: pianoRank})
	if err != nil {
		return err
	}
	layer, ntf, err := plainNMF(ctx, noisy, pianoWindow)
	if err != nil {
		return err
	}
	plain, err := componentsByEnergy(ctx, layer, ntf)
	if err != nil {
		return err
	}

	fmt.Printf("Each note's best component, by energy, and its SDR in dB. The input's SNR is %d dB.\n\n", pianoSNR)
	experiment.Head(slices.Concat([]string{"method"}, piano.Names[:], []string{"SNR of their sum"})...)
	figure := plots.Figure{Columns: 2, Width: 420, Height: 90, Panels: make([]plots.Panel, 2*pianoRank)}
	peak := float64(kernel.MaxAbs(clean)) / 2
	for column, method := range []struct {
		name       string
		components [][]float32
	}{{"IS-NMF", plain}, {"LRTFS", synthesis.Components}} {
		row := []string{method.name}
		for _, note := range notes {
			best, score := 0, math.Inf(-1)
			for k, component := range method.components {
				if sdr := monoSDR(note, component); sdr > score {
					best, score = k, sdr
				}
			}
			row = append(row, fmt.Sprintf("no. %d: %.1f", best+1, score))
		}
		sum := make([]float32, len(clean))
		for k, component := range method.components {
			kernel.Add(sum, sum, component)
			figure.Panels[2*k+column] = waveformPanel(fmt.Sprintf("%s, component %d", method.name, k+1), component, pianoRate, peak)
		}
		experiment.Row(append(row, fmt.Sprintf("%.1f", monoSDR(clean, sum)))...)
	}
	if err := savePicture(env, "lrtfs-components.png", figure); err != nil {
		return err
	}
	return pianoCoefficients(ctx, env, clean, noisy)
}

// pianoCoefficients follows the paper's path of λ, and shows the coefficients at its best value.
func pianoCoefficients(ctx context.Context, env experiment.Env, clean, noisy []float32) error {
	curve := plots.Series{Name: "LRTFS", Marks: true}
	var analysis, synthesis model.Tensor
	err := piano.LambdaPath(ctx, noisy, func(lambda float64, layer *shrink.Layer) error {
		if math.IsInf(lambda, 1) {
			analysis = layer.Power()
			return nil
		}
		signal, err := layer.Signal(ctx)
		snr := monoSDR(clean, signal[0])
		if len(curve.Y) == 0 || snr > slices.Max(curve.Y) {
			synthesis = layer.Power()
		}
		curve.X, curve.Y = append(curve.X, lambda), append(curve.Y, snr)
		return err
	})
	if err != nil {
		return err
	}
	best := slices.Index(curve.Y, slices.Max(curve.Y))
	fmt.Printf("\nOf the paper's 30 values of λ the best is %.2g, with an SNR of %.1f dB.\n", curve.X[best], curve.Y[best])
	spectrogram := func(title string, power model.Tensor) plots.HeatMap {
		return plots.Spectrogram(title, slices.Collect(slices.Chunk(power.Data, power.Bins)), piano.Seconds, pianoRate)
	}
	before, after := spectrogram("Analysis coefficients", analysis), spectrogram("Synthesis coefficients at the best λ", synthesis)
	after.Low, after.High = before.Low, before.High
	return savePicture(env, "lrtfs-coefficients.png", plots.Figure{Height: 240, Panels: []plots.Panel{before, after, plots.Chart{
		Title: "Output SNR", XLabel: "λ", YLabel: "dB", LogX: true,
		Series: []plots.Series{curve}, Levels: []plots.Level{{Name: "input", Y: pianoSNR}},
	}}})
}

// plainNMF fits IS-NMF to the analysis coefficients, from the start that LRTFS takes.
func plainNMF(ctx context.Context, signal []float32, window int) (*shrink.Layer, *model.NTF, error) {
	const sweeps = 600 // as many as lrtfs.Estimate makes
	layer := shrink.NewLayer(shrink.Shape{Tracks: 1, Length: len(signal)}, window, 0)
	if err := layer.Analyze(ctx, [][]float32{signal}); err != nil {
		return nil, nil, err
	}
	prior, err := shrink.NewLowRank(ctx, layer, pianoRank, sweeps)
	if err != nil {
		return nil, nil, err
	}
	power := layer.Power()
	floor := 1e-8 * power.Mean() // for digital silence
	kernel.AddConst(power.Data, power.Data, floor)
	return layer, prior.NTF, prior.Fit(ctx, power, floor)
}

// componentsByEnergy returns the components of a layer of one track, from the strongest.
func componentsByEnergy(ctx context.Context, layer *shrink.Layer, ntf *model.NTF) (components [][]float32, err error) {
	parts, err := layer.Components(ctx, ntf)
	for _, part := range parts {
		components = append(components, part[0])
	}
	slices.SortStableFunc(components, func(a, b []float32) int { return cmp.Compare(kernel.Dot(b, b), kernel.Dot(a, a)) })
	return components, err
}

func monoSDR(reference, estimate []float32) float64 {
	return metrics.SDR([][]float32{reference}, [][]float32{estimate})
}

// waveformPanel draws a signal on a scale that reaches at least peak.
func waveformPanel(title string, signal []float32, sampleRate int, peak float64) plots.Chart {
	return plots.Chart{
		Title: title, Series: []plots.Series{plots.Waveform("", signal, sampleRate, 0)},
		Levels: []plots.Level{{Y: peak}, {Y: -peak}},
	}
}

func savePicture(env experiment.Env, name string, figure plots.Figure) error {
	png, err := figure.PNG()
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(env.Out, name), png, 0o666)
}

// sumOfStems adds the first channels of the files under Shared that match a pattern.
func sumOfStems(ctx context.Context, env experiment.Env, pattern string) (sum []float32, sampleRate int, err error) {
	paths, err := env.Glob(pattern)
	if err != nil {
		return nil, 0, err
	}
	for _, path := range paths {
		samples, info, err := audio.ReadFile(ctx, path)
		if err != nil {
			return nil, 0, err
		}
		if sum == nil {
			sum, sampleRate = make([]float32, info.Frames), info.SampleRate
		}
		kernel.Add(sum, sum, samples[0])
	}
	return sum, sampleRate, nil
}
