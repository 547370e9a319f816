package encoder

import (
	"context"
	"fmt"
	"math"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dsp/portable"
	"github.com/csiss/csiss/internal/match"
)

// remarkedDB is the least difference in level that the user is told of.
const remarkedDB = 1.5

// reviewMaster tells the user if a mixture is out of step with its stems, at
// another level, or unlike them. The residual makes up for any of these, but it
// then holds a copy of every stem, which costs bits and survives muting the stem.
func (j *Job) reviewMaster(ctx context.Context) error {
	const (
		reachSeconds = 2
		// With more noise than this, as a share of the stems' power, the two are unrelated.
		unlike = 1.0
	)
	if j.options.Notice == nil {
		return nil
	}
	h, master := j.Header, j.in.clips[j.in.stems]
	survey, sums, err := j.sampleStems(ctx)
	if err != nil || len(survey) == 0 || sums.nearUnity() {
		return err
	}
	signal := match.Signal{Channels: h.Channels, Frames: master.Frames, ReadAt: func(dst [][]float32, frame int64) error {
		defer bitstream.Spread(dst, master.Channels)
		return master.ReadAt(dst[:master.Channels], frame)
	}}
	fit, err := match.Find(ctx, signal, survey, reachSeconds*h.SampleRate)
	if err != nil {
		return err
	}
	// An equaliser shifts the bass by some samples.
	seconds, level := fit.Delay/float64(h.SampleRate), 20*math.Log10(math.Abs(fit.Gain))
	switch {
	case !(fit.Noise <= unlike):
		j.Notice(fmt.Sprintf("warning: %s is hardly like the stems: is it another song, or more than %d s out of step with them?", master.Name, reachSeconds))
	case math.Abs(seconds) > 0.001:
		j.Notice(fmt.Sprintf("warning: %s is %.3f s (%.0f samples) %s than the stems; line them up, or muting a stem will not take it out of the mix",
			master.Name, math.Abs(seconds), math.Abs(fit.Delay), bySign(seconds, "later", "earlier")))
	case fit.Gain < 0:
		j.Notice(fmt.Sprintf("warning: %s has the opposite polarity to the stems; invert it, or muting a stem will not take it out of the mix", master.Name))
	case math.Abs(level) > remarkedDB:
		j.Notice(fmt.Sprintf("%s is %.1f dB %s than the stems together, so the residual holds a copy of each; stems exported at its level would come back cleaner",
			master.Name, math.Abs(level), bySign(level, "louder", "quieter")))
	}
	return nil
}

func bySign(value float64, positive, negative string) string {
	if value > 0 {
		return positive
	}
	return negative
}

// products holds the sums for a regression of the mixture on the sum of the stems.
type products struct{ stems, mixture, cross, count float64 }

// nearUnity says whether the mixture may hold the stems as they are, beside any that were left out.
func (p products) nearUnity() bool {
	gain := p.cross / p.stems
	uncertainty := float64(4 * math.Sqrt(max(p.mixture/p.stems-float64(gain*gain), 0)/p.count)) // four standard errors
	margin := portable.Exp2(remarkedDB / 20 * math.Ln10 / math.Ln2)
	return gain+uncertainty > 1/margin && gain-uncertainty < margin
}

// sampleStems returns exact samples of the sum of the stems, from stretches all over the song that are not silent.
func (j *Job) sampleStems(ctx context.Context) (survey []match.Probe, sums products, err error) {
	const stretches, stretchSeconds, samples = 8, 2, 200
	h := j.Header
	v := j.in.view()
	defer v.release()
	frames := min(h.Frames/stretches, int64(stretchSeconds*h.SampleRate))
	count := min(frames, samples)
	term := make([]float32, 1)
	for i := range int64(stretches) {
		probe := match.Probe{Channels: make([]match.Samples, h.Channels)}
		for n := range count {
			// The golden ratio scatters the times, so that no pitch lines up with them.
			_, jitter := math.Modf(float64(float64(n) * math.Phi))
			at := i*(h.Frames-frames)/(stretches-1) + n*frames/count + int64(jitter*float64(frames/count))
			v.move(at, 1)
			for channel := range probe.Channels {
				var sum float32
				for stem := range j.in.stems {
					v.clip(term, stem, channel, nil)
					sum += term[0]
				}
				c := &probe.Channels[channel]
				c.Times, c.Values, c.Steps = append(c.Times, at), append(c.Values, sum), append(c.Steps, 0)
				probe.Energy += square(sum)
				v.clip(term, j.in.stems, channel, nil)
				sums = products{sums.stems + square(sum), sums.mixture + square(term[0]), sums.cross + float64(float64(sum)*float64(term[0])), sums.count + 1}
			}
		}
		if probe.Energy > 0 {
			survey = append(survey, probe)
		}
		if err := ctx.Err(); err != nil {
			return nil, sums, err
		}
	}
	return survey, sums, v.fault()
}
