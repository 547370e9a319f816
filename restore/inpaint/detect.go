package inpaint

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/parallel"
)

// MaxSensitivity is the greatest [DetectOptions.Sensitivity], up or down.
const MaxSensitivity = 20

// DetectOptions says how to look for damage. The zero value is the default.
type DetectOptions struct {
	// Sensitivity, in dB, finds fainter clicks if it is above zero, at the risk of
	// taking sharp sounds of the music for clicks.
	Sensitivity float64
	Threads     int // 0 means every core; the result does not depend on it
	// Progress, if not nil, takes the share of the work that is done. It may be
	// called from several goroutines at once.
	Progress func(done float64)
}

// Detect returns the clicks and dropouts of each channel, in order of time.
//
// A click is up to 4 ms that the sound on both sides cannot explain, and after
// which that sound goes on as before; a drum, which starts a new sound, is none.
// A dropout is up to 200 ms of silence, or of one frozen value, that cuts into
// sound and out of it again, also when a codec has filled it with faint noise.
// The rests that a gate cuts and the edges of a synthesiser's waveform are neither.
func Detect(ctx context.Context, clip *audio.Clip, options DetectOptions) ([]Gap, error) {
	if !(math.Abs(options.Sensitivity) <= MaxSensitivity) {
		return nil, fmt.Errorf("inpaint: a sensitivity of %g dB is not between -%d and %[2]d", options.Sensitivity, MaxSensitivity)
	}
	length, margin := int64(stretchSeconds*clip.SampleRate), int64(1.5*LongestFill*float64(clip.SampleRate))
	count := int((clip.Frames + length - 1) / length)
	channels := make([][]stretch, clip.Channels)
	for c := range channels {
		channels[c] = make([]stretch, count)
	}
	var done atomic.Int64
	err := parallel.Try(ctx, options.Threads, count, func(_, i int) error {
		own := span{int64(i) * length, min(int64(i+1)*length, clip.Frames)}
		start := max(own.start-margin, 0)
		samples := audio.NewBuffer(clip.Channels, int(min(own.end+margin, clip.Frames)-start))
		if err := clip.ReadAt(samples, start); err != nil {
			return err
		}
		for c, signal := range samples {
			channels[c][i] = inspect(ctx, signal, clip.SampleRate, start, own)
		}
		if options.Progress != nil {
			options.Progress(float64(done.Add(1)) / float64(count))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	var gaps []Gap
	for c, stretches := range channels {
		dropGates(stretches, clip.SampleRate)
		var clicks []span
		for i, own := range stretches {
			near, dropouts := nearby(stretches, i), own.dropouts
			if slices.ContainsFunc(near, func(s stretch) bool { return len(s.smeared) > 0 }) {
				dropouts = slices.Concat(dropouts, own.faintDropouts)
			}
			for _, s := range dropouts {
				gaps = append(gaps, Gap{c, s.start, s.end, true})
			}
			clicks = append(clicks, accepted(own.clicks, near, options.Sensitivity)...)
		}
		for _, s := range merged(clicks) {
			gaps = append(gaps, Gap{c, s.start, s.end, false})
		}
	}
	slices.SortFunc(gaps, func(a, b Gap) int { return cmp.Or(cmp.Compare(a.Start, b.Start), a.Channel-b.Channel) })
	return gaps, nil
}

const (
	stretchSeconds = 2
	neighbours     = 5 // the stretches on each side that bear on a click
)

// stretch is what some seconds of one channel hold.
type stretch struct {
	dropouts []span
	// faintDropouts count only near a stretch that has a plain smeared one.
	faintDropouts []span
	smeared       []span
	rests         []rest
	levels        []float32 // of the sound between the rests, every 10 ms
	clicks        []click
	loudest       float64
}

func nearby(stretches []stretch, i int) []stretch {
	return stretches[max(i-neighbours, 0):min(i+neighbours+1, len(stretches))]
}

// inspect searches the part own of a signal that begins at the frame start.
func inspect(ctx context.Context, signal []float32, sampleRate int, start int64, own span) (found stretch) {
	own = own.moved(-start)
	dropouts, silences := findDropouts(signal, sampleRate)
	plain, faint, lulls := findSmeared(signal, sampleRate, dropouts)
	dropouts = merged(append(dropouts, plain...))
	owned := func(spans []span) (kept []span) {
		for _, s := range spans {
			if s.start >= own.start && s.start < own.end {
				kept = append(kept, s.moved(start))
			}
		}
		return kept
	}
	found.dropouts, found.faintDropouts, found.smeared = owned(dropouts), owned(faint), owned(plain)
	// A lull that takes in several silences is a waveform, unless it is cut out of the sound.
	lulls = slices.DeleteFunc(lulls, func(lull span) bool { return len(within(silences, lull)) > 2 && len(within(plain, lull)) == 0 })
	found.rests, found.levels = measureRests(signal, sampleRate, own, merged(append(silences, lulls...)))
	for i, r := range found.rests {
		found.rests[i].span = r.moved(start)
	}
	found.clicks, found.loudest = findClicks(ctx, signal, sampleRate, own, dropouts)
	markPulseTrains(found.clicks, sampleRate)
	for i, k := range found.clicks {
		found.clicks[i].span = k.moved(start)
	}
	return found
}

// The scores, in dB, that a click needs. Music scores up to about plainScore.
const (
	loneScore  = 28 // if it is the only plain one around
	plainScore = 22
	leastScore = 10 // among many plain ones
	// scoreRelief is what each doubling of the plain clicks takes off.
	scoreRelief = 5
)

// accepted returns the clicks that are to be mended. Damage comes in numbers,
// so among plain clicks faint ones count too, and in clean sound they do not.
func accepted(clicks []click, near []stretch, sensitivity float64) (spans []span) {
	var loudest float64
	for _, s := range near {
		loudest = max(loudest, s.loudest)
	}
	level := decibels(loudest)
	var plain []click
	var edges, sure int
	for _, s := range near {
		for _, k := range s.clicks {
			if k.score(level) > plainScore {
				plain = append(plain, k)
			}
		}
	}
	for _, k := range plain {
		if k.edge {
			edges++
		} else if !k.splice {
			sure++
		}
	}
	// What may be music counts only among sure clicks. Among edges, only what leaps out of the sound counts.
	isMusic := func(k click) bool {
		return sensitivity <= 0 && ((k.edge || k.splice) && sure < 2 || edges > max(sure, 2) && (k.edge || k.inRange))
	}
	var scores, peaks []float64
	for _, k := range slices.DeleteFunc(plain, isMusic) {
		scores, peaks = append(scores, k.score(level)), append(peaks, k.peak)
	}
	needed := max(loneScore-scoreRelief*math.Log2(float64(max(len(scores), 1))), leastScore)
	usualScore, usualPeak := lowerQuartile(scores), lowerQuartile(peaks)
	for _, k := range clicks {
		// A faint click must be like the plain ones in score or in size.
		score := k.score(level) + sensitivity
		if !isMusic(k) && score > needed && (score > min(plainScore, usualScore-20) || k.peak > usualPeak-4) {
			spans = append(spans, k.span)
		}
	}
	return spans
}

func lowerQuartile(values []float64) float64 {
	if len(values) == 0 {
		return math.Inf(-1)
	}
	slices.Sort(values)
	return values[len(values)/4]
}

// score weighs what tells a click from an attack in music of a level: it is
// unforeseen, loud and short, and the sound goes on as before. The weights come
// from a logistic regression on clean and clicked recordings.
func (k click) score(level float64) float64 {
	return k.innovation + 0.75*min(k.peak-level, 3) - 4.5*math.Log10(float64(k.length())) - 0.45*max(k.change-4, 0)
}
