package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/app/evaluate"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
)

func init() {
	topics["coded-ear"] = benchCodedByEar
	topics["coded-quality"] = benchCodedSDR
	topics["coded-rates"] = benchCodedRates
}

// meanAndWorst formats a score over the songs, leaving out those that have none.
func meanAndWorst(format string, trips []trip, score func(trip) float64) string {
	sum, count, worst := 0.0, 0.0, math.Inf(1)
	for _, t := range trips {
		if x := score(t); !math.IsNaN(x) {
			sum, count, worst = sum+x, count+1, min(worst, x)
		}
	}
	return fmt.Sprintf(format+" ("+format+")", sum/count, worst)
}

func meanRate(trips []trip) string {
	var mean float64
	for _, t := range trips {
		mean += t.kbps / float64(len(trips))
	}
	return fmt.Sprintf("%.1f", mean)
}

// benchCodedByEar sets --tune ear beside Opus on each stem, at the same measured rate and at twice that.
func benchCodedByEar(ctx context.Context, env experiment.Env) error {
	songs, err := env.Songs()
	if err != nil {
		return err
	}
	type setting struct {
		name string
		code codec
	}
	var settings []setting
	for _, rate := range []float64{8, 16, 32} {
		settings = append(settings, setting{"Opus", withOpus(rate, "--framesize", "60")}, setting{"coded --tune ear", withCoded(rate, "--tune", "ear")})
	}
	settings = append(settings, setting{"coded --tune ear --stream-version 2", withCoded(16, "--tune", "ear", "--stream-version", "2")})
	fmt.Print("Means over the songs, and the worst song.\n\n")
	experiment.Head("codec", "kbps a stem", "solo two_f", "a song's worst stem", "solo ODG", "minus one two_f", "minus one ODG", "SDR", "solo two_f by stem")
	for _, s := range append(settings, setting{"Opus", withOpus(64, "--framesize", "60")}) {
		trips, err := roundTrips(ctx, env, songs, s.code, "--perceptual")
		if err != nil {
			return err
		}
		experiment.Row(s.name, meanRate(trips),
			meanAndWorst("%.1f", trips, func(t trip) float64 { return twoF(t.Solo) }), meanAndWorst("%.1f", trips, worstStem),
			meanAndWorst("%.2f", trips, func(t trip) float64 { return odg(t.Solo) }),
			meanAndWorst("%.1f", trips, func(t trip) float64 { return twoF(t.MinusOne) }), meanAndWorst("%.2f", trips, func(t trip) float64 { return odg(t.MinusOne) }),
			meanAndWorst("%.1f", trips, func(t trip) float64 { return t.SDR }), soloByName(trips))
	}
	return nil
}

func twoF(p *evaluate.Perceptual) float64 {
	if p == nil {
		return math.NaN()
	}
	return float64(p.TwoF)
}

func odg(p *evaluate.Perceptual) float64 {
	if p == nil {
		return math.NaN()
	}
	return float64(p.ODG)
}

// worstStem returns the least solo score of a song.
func worstStem(t trip) float64 {
	worst := math.NaN()
	for _, stem := range t.Stems {
		if score := twoF(stem.Solo); score < worst || math.IsNaN(worst) {
			worst = score
		}
	}
	return worst
}

// soloByName lists the mean solo score of each name that stems have.
func soloByName(trips []trip) string {
	scores := map[string][]float64{}
	for _, t := range trips {
		for _, stem := range t.Stems {
			if score := twoF(stem.Solo); !math.IsNaN(score) {
				scores[stem.Name] = append(scores[stem.Name], score)
			}
		}
	}
	var means []string
	for _, name := range slices.Sorted(maps.Keys(scores)) {
		means = append(means, fmt.Sprintf("%s %.0f", name, kernel.Sum(scores[name])/float64(len(scores[name]))))
	}
	return strings.Join(means, ", ")
}

// benchCodedSDR scores the tuning for SDR in both versions of the format.
func benchCodedSDR(ctx context.Context, env experiment.Env) error {
	songs, err := env.Songs()
	if err != nil {
		return err
	}
	experiment.Head("version", "kbps a stem", "mean SDR (worst song)")
	for _, rate := range []float64{8, 16} {
		for _, version := range []string{"1", "2"} {
			trips, err := roundTrips(ctx, env, songs, withCoded(rate, "--stream-version", version))
			if err != nil {
				return err
			}
			experiment.Row(version, meanRate(trips), meanAndWorst("%.2f", trips, func(t trip) float64 { return t.SDR }))
		}
	}
	return nil
}

// benchCodedRates checks that each step of 1 kbps, from 2 to 32, raises the SDR. That takes a minute or
// two of CPU a song, so by default it runs the song on which a fit most easily diverges.
func benchCodedRates(ctx context.Context, env experiment.Env) error {
	songs, err := env.Glob("cases/collapse")
	if env.Corpus != "" {
		songs, err = env.Songs()
	}
	if err != nil {
		return err
	}
	const lowest, highest = 2, 32
	var falls []error
	experiment.Head("song", "SDR at 2 kbps", "at 32", "least gain of a step", "up to")
	for _, folder := range songs {
		trips := make([]trip, highest+1-lowest)
		if err := parallel.Try(ctx, 0, len(trips), func(_, i int) (err error) {
			trips[i], err = roundTrip(ctx, env, folder, withCoded(float64(lowest+i)), nil)
			return err
		}); err != nil {
			return err
		}
		least, at := math.Inf(1), 0
		for i, t := range trips[1:] {
			if gain := t.SDR - trips[i].SDR; gain < least {
				least, at = gain, lowest+i+1
			}
		}
		if least < 0 {
			falls = append(falls, fmt.Errorf("%s loses %.2f dB at %d kbps", folder, -least, at))
		}
		experiment.Row(filepath.Base(folder), fmt.Sprintf("%.2f", trips[0].SDR), fmt.Sprintf("%.2f", trips[len(trips)-1].SDR), fmt.Sprintf("%+.2f dB", least), fmt.Sprintf("%d kbps", at))
	}
	return errors.Join(falls...)
}
