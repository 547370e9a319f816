package declip

import (
	"context"
	"errors"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

// Side is the clipping of one channel in one direction. Its values are
// magnitudes. The zero Side is not clipped.
type Side struct {
	Level float32 // where the signal was cut
	// Blur is how far inside Level a clipped sample can lie, through dither or
	// noise that came after the clipping.
	Blur    float32
	Samples int64 // how many are clipped
	// Drift is how far the level falls under Level at times, through a fade or a fader.
	Drift float32
}

func (s Side) holds(magnitude float32) bool { return s.Level > 0 && magnitude >= s.Level-s.Blur }

// Channel is the clipping of one channel.
type Channel struct {
	Above, Below Side
	// Coupling is the cutoff, in Hz, of a high-pass that tilted the flat tops, or 0.
	Coupling float64
	// Saturation is by how many dB a soft curve lowered what lies at the levels, or 0.
	Saturation float64

	chain *chain // nil if the flat tops are exact but for dither
}

// side returns Above for 0 and Below for 1.
func (c *Channel) side(i int) *Side { return [2]*Side{&c.Above, &c.Below}[i] }

// signOf returns the sign of a side's samples.
func signOf(side int) float32 { return float32(1 - 2*side) }

// Mark finds the clipped samples, and moves any that lie inside the level to
// it: the true samples are beyond what is left in signal. It goes by Level and
// Blur alone; only [Restore] follows a drift, a tilt or a curve.
func (c Channel) Mark(signal []float32) []model.Damage {
	damage := make([]model.Damage, len(signal))
	for t, x := range signal {
		switch {
		case c.Above.holds(x):
			damage[t], signal[t] = model.ClippedAbove, max(x, c.Above.Level)
		case c.Below.holds(-x):
			damage[t], signal[t] = model.ClippedBelow, min(x, -c.Below.Level)
		}
	}
	return damage
}

// Clipping describes each channel of a recording.
type Clipping []Channel

// Samples returns how many samples are clipped in all channels.
func (c Clipping) Samples() (count int64) {
	for _, channel := range c {
		count += channel.Above.Samples + channel.Below.Samples
	}
	return count
}

// Beyond takes every sample at or above one level, and at or below the negative
// of another, to be clipped. A level of 0 leaves that side alone.
func Beyond(ctx context.Context, clip *audio.Clip, above, below float64) (Clipping, error) {
	if !(above >= 0 && below >= 0) || math.IsInf(above+below, 0) {
		return nil, errors.New("declip: a level must be a magnitude")
	}
	side := func(level float64) Side {
		if level == 0 || clip.Encoding != audio.Integer {
			return Side{Level: float32(level)}
		}
		// An integer file holds the level rounded, or cut, to a step, and its
		// greatest value is one step short of 1.
		step := math.Ldexp(1, 1-clip.Bits)
		stored := math.Floor(level/step) * step
		if stored == 1 {
			stored -= step
		}
		return Side{Level: float32(level), Blur: float32(level) - float32(max(stored, step))}
	}
	clipping := make(Clipping, clip.Channels)
	for c := range clipping {
		clipping[c] = Channel{Above: side(above), Below: side(below)}
	}
	return clipping, clipping.count(ctx, clip)
}

// count sets each side's Samples, and clears the sides that have none.
func (c Clipping) count(ctx context.Context, clip *audio.Clip) error {
	err := scanEqualised(ctx, clip, c.equalisers(), func(channel int, signal []float32, start int64) {
		for _, kind := range c[channel].mark(signal, start).damage {
			switch kind {
			case model.ClippedAbove:
				c[channel].Above.Samples++
			case model.ClippedBelow:
				c[channel].Below.Samples++
			}
		}
	})
	for i := range 2 * len(c) {
		if s := c[i/2].side(i % 2); s.Samples == 0 {
			*s = Side{}
		}
	}
	return err
}

const scanLength = 1 << 14

// scanMargin is the context that scan gives on each side of a stretch.
const scanMargin = 3*farthestEdge + 1

// scan visits the recording in stretches, signal[from:to]: each channel as it
// is, as side 2c, and upside down, as side 2c+1.
func scan(ctx context.Context, clip *audio.Clip, visit func(side int, signal []float32, from, to int)) error {
	buffer := audio.NewBuffer(clip.Channels, scanLength+2*scanMargin)
	for start := int64(0); start < clip.Frames; start += scanLength {
		if err := errors.Join(ctx.Err(), clip.ReadAt(buffer, start-scanMargin)); err != nil {
			return err
		}
		end := scanMargin + int(min(scanLength, clip.Frames-start))
		for c, signal := range buffer {
			visit(2*c, signal, scanMargin, end)
			kernel.Scale(signal, signal, -1)
			visit(2*c+1, signal, scanMargin, end)
		}
	}
	return nil
}
