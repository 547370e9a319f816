package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/sweep/plots"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/model"
)

func init() { topics["recover"] = recoverFromSamples }

var keptPercents = []float64{2, 4, 8, 16, 32}

// subsampled is a signal of which some random samples are kept.
type subsampled struct {
	signal []float32 // zero where lost
	damage []model.Damage
	times  []int // of the kept samples
	values []float32
}

func subsample(clean []float32, percent float64) subsampled {
	s := subsampled{signal: make([]float32, len(clean)), damage: slices.Repeat([]model.Damage{model.Missing}, len(clean))}
	s.times = rand.New(rand.NewPCG(1, 2)).Perm(len(clean))[:int(percent/100*float64(len(clean)))]
	slices.Sort(s.times)
	for _, t := range s.times {
		s.signal[t], s.damage[t], s.values = clean[t], model.Intact, append(s.values, clean[t])
	}
	return s
}

// sdr scores an estimate on the lost samples.
func (s subsampled) sdr(clean, estimate []float32) float64 {
	lost := make([]bool, len(clean))
	for t, kind := range s.damage {
		lost[t] = kind == model.Missing
	}
	return metrics.SDROn([][]float32{clean}, [][]float32{estimate}, [][]bool{lost})
}

// recoverByNMF learns a model from the kept samples alone, from a random start,
// and returns the posterior mean.
func (s subsampled) recoverByNMF(ctx context.Context, rank int, plain bool) ([]float32, error) {
	framing := model.Framing{Size: 1024, Hop: 512}
	mixture, variance := model.NewDamagedMixture(framing, s.signal, s.damage), framing.Power(s.signal)
	ntf := model.NewNTF(variance, rank, 1)
	var posterior model.Posterior = mixture
	schedule := model.Schedule{Rounds: 20, Sweeps: 2}
	if plain {
		posterior, schedule = model.PlainEM(mixture), model.Schedule{Rounds: 50, Sweeps: 2}
	}
	if err := model.Learn(ctx, ntf, posterior, schedule); err != nil {
		return nil, err
	}
	if err := ntf.Variances(ctx, variance); err != nil {
		return nil, err
	}
	return mixture.Mixture(ctx, variance)
}

// recoverFromSamples redraws Figure 5 of the paper on time-domain inverse problems.
func recoverFromSamples(ctx context.Context, env experiment.Env) error {
	song, rate, err := sumOfStems(ctx, env, "corpus/mono16k/rock80s/*.flac")
	if err != nil {
		return err
	}
	clean := song[:4*rate]
	fmt.Print("SDR on the lost samples in dB, by the share of samples that is kept.\n\n")
	head := []string{"method"}
	for _, percent := range keptPercents {
		head = append(head, fmt.Sprintf("%g %%", percent))
	}
	experiment.Head(head...)
	chart := plots.Chart{Title: "Recovery from random samples", XLabel: "samples kept (%)", YLabel: "SDR on the lost samples (dB)", LogX: true}
	draw := func(curve plots.Series, method func(subsampled) ([]float32, error)) error {
		row := []string{curve.Name}
		for _, percent := range keptPercents {
			kept := subsample(clean, percent)
			estimate, err := method(kept)
			if err != nil {
				return err
			}
			sdr := kept.sdr(clean, estimate)
			curve.Y, row = append(curve.Y, sdr), append(row, fmt.Sprintf("%.1f", sdr))
		}
		experiment.Row(row...)
		curve.X, curve.Marks = keptPercents, true
		chart.Series = append(chart.Series, curve)
		return nil
	}
	if err := draw(plots.Series{Name: "shape-preserving cubic", Dashed: true}, func(s subsampled) ([]float32, error) {
		return pchip(s.times, s.values, len(clean)), nil
	}); err != nil {
		return err
	}
	for _, rank := range []int{2, 8, 24, 32, 48, 72} {
		if err := draw(plots.Series{Name: fmt.Sprintf("NMF, K = %d", rank)}, func(s subsampled) ([]float32, error) {
			return s.recoverByNMF(ctx, rank, false)
		}); err != nil {
			return err
		}
	}
	if err := draw(plots.Series{Name: "K = 32, plain EM"}, func(s subsampled) ([]float32, error) { return s.recoverByNMF(ctx, 32, true) }); err != nil {
		return err
	}
	return savePicture(env, "recover.png", plots.One(chart))
}
