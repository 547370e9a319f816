package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dev/piano"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/shrink"
	"github.com/csiss/csiss/internal/sweep/plots"
	"github.com/csiss/csiss/model"
	"github.com/csiss/csiss/restore/lrtfs"
)

func init() { topics["lrtfs-recover"] = compressiveLRTFS }

const sensingWindow = 512

var sensingPercents = []float64{1, 2, 3, 5, 7, 10}

// compressiveLRTFS redraws Figures 4 to 6 of the LRTFS paper, and its trial of the rank.
func compressiveLRTFS(ctx context.Context, env experiment.Env) error {
	passage, _ := piano.Passage(pianoRate / 2)
	song, _, err := sumOfStems(ctx, env, "corpus/mono16k/rock80s/*.flac")
	if err != nil {
		return err
	}
	fmt.Print("Output SNR in dB, by the number of measurements as a share of the samples.\n\n")
	head := []string{"signal", "method"}
	for _, percent := range sensingPercents {
		head = append(head, fmt.Sprintf("%g %%", percent))
	}
	experiment.Head(head...)
	figure := plots.Figure{Columns: 2, Width: 420}
	for i, signal := range [][]float32{passage, song} {
		chart, err := compareRecoveries(ctx, []string{"piano", "rock80s"}[i], signal)
		if err != nil {
			return err
		}
		figure.Panels = append(figure.Panels, chart)
	}

	head, row := []string{"K"}, []string{"piano at 5 %"}
	var scores []float64
	for _, rank := range []int{5, 8, 10, 15, 20, 30} {
		recovered, err := recoverWith(lrtfs.LowRank, rank)(ctx, passage, 0.05)
		if err != nil {
			return err
		}
		scores = append(scores, monoSDR(passage, recovered))
		head, row = append(head, fmt.Sprint(rank)), append(row, fmt.Sprintf("%.1f", scores[len(scores)-1]))
	}
	fmt.Println()
	experiment.Head(append(head, "range")...)
	experiment.Row(append(row, fmt.Sprintf("%.1f", slices.Max(scores)-slices.Min(scores)))...)
	if err := savePicture(env, "lrtfs-recover.png", figure); err != nil {
		return err
	}
	return recoveredComponents(ctx, env, passage)
}

// recoveredComponents draws the components that LRTFS finds from 5 % measurements of the passage.
func recoveredComponents(ctx context.Context, env experiment.Env, passage []float32) error {
	recovery, err := sense(ctx, passage, 0.05)
	if err != nil {
		return err
	}
	if err := recovery.UseLowRank(ctx, pianoRank); err != nil {
		return err
	}
	if _, err := recovery.Run(ctx); err != nil {
		return err
	}
	components, err := componentsByEnergy(ctx, recovery.Layer, recovery.Layer.Prior.(shrink.LowRank).NTF)
	if err != nil {
		return err
	}
	figure := plots.Figure{Columns: 2, Width: 420, Height: 90}
	for k, component := range components {
		figure.Panels = append(figure.Panels, waveformPanel(fmt.Sprintf("component %d", k+1), component, pianoRate/2, float64(kernel.MaxAbs(passage))/2))
	}
	return savePicture(env, "lrtfs-recovered-components.png", figure)
}

// sense measures a signal as lrtfs.Sensing does, and returns a recovery whose prior is still to choose.
func sense(ctx context.Context, signal []float32, share float64) (*shrink.Compressive, error) {
	sensor := shrink.NewSensor(len(signal), int(share*float64(len(signal))+0.5), 0)
	return shrink.NewCompressive(ctx, shrink.Sensed{Sensor: sensor, Measurements: sensor.Measure(signal)}, sensingWindow, 0)
}

// sensingMethod measures a signal, and recovers it.
type sensingMethod func(ctx context.Context, signal []float32, share float64) ([]float32, error)

// compareRecoveries prints a row for each method.
func compareRecoveries(ctx context.Context, name string, signal []float32) (plots.Chart, error) {
	chart := plots.Chart{Title: name, XLabel: "measurements (% of samples)", YLabel: "output SNR (dB)"}
	layer, ntf, err := plainNMF(ctx, signal, sensingWindow)
	if err != nil {
		return chart, err
	}
	lowRank := ntf.NewTensor()
	if err := ntf.Variances(ctx, lowRank); err != nil {
		return chart, err
	}
	for _, method := range []struct {
		name string
		run  sensingMethod
	}{
		{"LRTFS", recoverWith(lrtfs.LowRank, pianoRank)}, {"SBL", recoverWith(lrtfs.SBL, 0)}, {"L1", recoverWith(lrtfs.L1, 0)},
		{"oracle: spectrogram", recoverKnowing(layer.Power())}, {"oracle: W·H", recoverKnowing(lowRank)},
	} {
		curve, row := plots.Series{Name: method.name, X: sensingPercents, Marks: true}, []string{name, method.name}
		for _, percent := range sensingPercents {
			recovered, err := method.run(ctx, signal, percent/100)
			if err != nil {
				return chart, err
			}
			snr := monoSDR(signal, recovered)
			curve.Y, row = append(curve.Y, snr), append(row, fmt.Sprintf("%.1f", snr))
		}
		experiment.Row(row...)
		chart.Series = append(chart.Series, curve)
	}
	return chart, nil
}

func recoverWith(prior lrtfs.Prior, rank int) sensingMethod {
	return func(ctx context.Context, signal []float32, share float64) ([]float32, error) {
		sensing := lrtfs.Sensing{Share: share}
		measurements, err := sensing.Measure(signal)
		if err != nil {
			return nil, err
		}
		return lrtfs.Recover(ctx, sensing, measurements, len(signal), prior, lrtfs.Options{Window: sensingWindow, Rank: rank})
	}
}

// recoverKnowing is an oracle: the same matrix and schedule, with the variances given.
func recoverKnowing(variance model.Tensor) sensingMethod {
	return func(ctx context.Context, signal []float32, share float64) ([]float32, error) {
		recovery, err := sense(ctx, signal, share)
		if err != nil {
			return nil, err
		}
		recovery.Layer.Prior = shrink.Known{Variance: variance}
		return recovery.Run(ctx)
	}
}
