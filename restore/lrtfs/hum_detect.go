package lrtfs

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// findHums returns profiles that hold each channel's hum, by segments from all over the recording.
func findHums(ctx context.Context, clip *audio.Clip) ([]NoiseProfile, error) {
	const mostSegments, shortestSeconds = 16, 1
	profiles := make([]NoiseProfile, clip.Channels)
	if clip.Seconds() < shortestSeconds {
		return profiles, nil
	}
	length := min(int64(humSegmentSeconds*clip.SampleRate), clip.Frames)
	segments := min((2*clip.Frames+length-1)/length-1, mostSegments)
	for _, nominal := range []float64{50, 60} {
		d := newDemodulator(nominal, clip.SampleRate)
		fits, powers := make([][]humFit, clip.Channels), make([]float64, clip.Channels)
		for i := range segments {
			start := i * (clip.Frames - length) / max(segments-1, 1)
			signals, err := read(clip, start, start+length)
			if err := errors.Join(err, ctx.Err()); err != nil {
				return nil, err
			}
			for c, signal := range signals {
				fits[c] = append(fits[c], d.fit(signal, nil))
				powers[c] += float64(kernel.Dot(signal, signal)) / float64(length*segments)
			}
		}
		for c := range profiles {
			hertz, amplitudes := lastingLines(fits[c])
			power := kernel.Dot(amplitudes, amplitudes) / 2
			if rms := math.Sqrt(power); rms > profiles[c].HumRMS && power < mostHumShare*powers[c] {
				profiles[c] = NoiseProfile{Hum: hertz, HumRMS: rms, hum: hum{d, amplitudes}}
			}
		}
	}
	return profiles, nil
}

// lastingLines returns the frequency and the amplitudes of the lines that most
// fits agree on, or none if they are not those of hum.
func lastingLines(fits []humFit) (hertz float64, amplitudes []float64) {
	const mostWander = 0.08 // Hz
	values := make([]float64, len(fits))
	usual := func(of func(humFit) float64) float64 {
		for i, fit := range fits {
			values[i] = of(fit)
		}
		slices.Sort(values)
		return values[(len(values)-1)/2]
	}
	hertz = usual(func(fit humFit) float64 { return fit.hertz })
	var ratios []float64
	for k := range fits[0].lines {
		ratio := usual(func(fit humFit) float64 {
			if math.Abs(fit.hertz-hertz) > mostWander {
				return 0
			}
			return fit.ratios[k]
		})
		if amplitudes = append(amplitudes, 0); ratio > faintLine {
			amplitudes[k] = usual(func(fit humFit) float64 { return cmplx.Abs(fit.lines[k]) })
		}
		ratios = append(ratios, ratio)
	}
	if len(ratios) == 0 {
		return 0, nil
	}
	dropNotes(fits, amplitudes, ratios)
	// A note shares with the mains only the multiples of some harmonic, such as
	// every seventh for F4. Hum has the odd harmonics, the even, or all, from a low one on.
	var plain, divisor, lowest int
	var lone bool
	for k, amplitude := range amplitudes {
		if ratios[k] > plainLine && amplitude > slices.Max(amplitudes)/8 {
			plain, divisor, lowest = plain+1, gcd(divisor, k+1), cmp.Or(lowest, k+1)
			lone = lone || k < 2 && ratios[k] > loneLine
		}
	}
	if !lone && (plain < 3 || divisor > 2 || lowest > 4) {
		return 0, nil
	}
	return hertz, amplitudes
}

// dropNotes zeroes the amplitudes of lines that are music at the pitch of a harmonic.
func dropNotes(fits []humFit, amplitudes, ratios []float64) {
	const (
		lowHarmonics = 8
		leastShare   = 0.6 // of its usual amplitude, that a line keeps throughout
		deviations   = 3
	)
	plainest := slices.Index(ratios, slices.Max(ratios))
	usual := amplitudes[plainest]
	for k := range amplitudes {
		// The high harmonics of a buzz come in rows.
		alone := k >= lowHarmonics && slices.Max(slices.Concat(ratios[k-2:k], ratios[k+1:min(k+3, len(ratios))])) <= faintLine
		// A drum that rings at a harmonic's pitch dies away at some time when the hum does not.
		fades := slices.ContainsFunc(fits, func(fit humFit) bool {
			most := cmplx.Abs(fit.lines[k]) * (1 + deviations/math.Sqrt(fit.ratios[k]))
			return fit.ratios[plainest] > plainLine && most < leastShare*amplitudes[k]*min(cmplx.Abs(fit.lines[plainest])/usual, 1)
		})
		if alone || fades {
			amplitudes[k] = 0
		}
	}
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
