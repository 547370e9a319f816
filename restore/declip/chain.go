package declip

import (
	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

// chain is what a channel went through besides an exact cut: a curve, a change
// of gain, a high-pass, or the ripple of a codec or a low-pass.
type chain struct {
	equaliser equaliser
	inverse   *curve       // nil if the cut was hard
	levels    [2][]float32 // of each side, cell by cell; nil if it is steady
	cell      int          // its length
}

// marked is a stretch of one channel as the solvers take it.
type marked struct {
	signal []float32 // the true samples are these, or beyond these where they are clipped
	damage []model.Damage
	levels [2][]float32 // of each side at each sample; 0 where it is not clipped
}

const (
	// A clipped sample that is taken for intact costs far more than the reverse.
	// So a sample is uncertain within these multiples of the side's blur, and of
	// the overshoot nearby, since ripple goes as far under the level as over it.
	// On solo instruments after MP3, half of these lose 2 dB, and more gains nothing.
	blurMargin, rippleMargin = 2.5, 2
	// mostRipple, as a share of the level, bounds both.
	mostRipple = 0.25
)

// mark finds the clipped samples in an equalised signal that begins at a frame,
// and changes it in place to what is known of the true one.
func (c Channel) mark(signal []float32, start int64) marked {
	m := marked{signal: signal}
	for i := range m.levels {
		m.levels[i] = make([]float32, len(signal))
		kernel.Fill(m.levels[i], c.side(i).Level)
	}
	switch {
	case c.chain == nil:
		m.damage = c.Mark(signal)
	case c.chain.inverse != nil:
		m.damage = c.Mark(signal)
		c.chain.inverse.apply(signal)
		for i, levels := range m.levels {
			kernel.Fill(levels, abs(float32(c.chain.inverse.at(float64(signOf(i)*c.side(i).Level)))))
		}
	default:
		m.damage = make([]model.Damage, len(signal))
		for i := range m.levels {
			if side := c.side(i); side.Level > 0 {
				c.chain.markRippling(m, i, *side, start)
			}
		}
	}
	return m
}

// markRippling marks one side whose flat tops are not exact.
func (ch *chain) markRippling(m marked, i int, side Side, start int64) {
	sign, cell := signOf(i), int64(ch.cell)
	first := start / cell
	levelAt := func(n int) float32 {
		if levels := ch.levels[i]; levels != nil {
			return levels[min(max(int(first)+n, 0), len(levels)-1)]
		}
		return side.Level
	}
	bounds := func(n int) (from, to int) {
		edge := (first+int64(n))*cell - start
		return int(max(edge, 0)), int(min(edge+cell, int64(len(m.signal))))
	}
	cells := int((start+int64(len(m.signal))+cell-1)/cell - first)
	overshoots := make([]float32, cells+2) // with a spare at each end
	louder := make([]bool, cells)
	for n := range cells {
		from, to := bounds(n)
		level, near, far := levelAt(n), 0, 0
		for _, x := range m.signal[from:to] {
			switch over := sign*x - level; {
			case over > mostRipple*level:
				far++
			case over > -side.Blur:
				near, overshoots[n+1] = near+1, max(overshoots[n+1], over)
			}
		}
		// A stray sample is part of its top, but a louder sound that was edited in is intact.
		louder[n] = far > 2 && 4*far > near
	}
	for n := range cells {
		from, to := bounds(n)
		level := levelAt(n)
		if louder[n] {
			clear(m.levels[i][from:to])
			continue
		}
		kernel.Fill(m.levels[i][from:to], level)
		blur := max(blurMargin*side.Blur*level/side.Level, rippleMargin*kernel.Max(overshoots[n:n+3]), abs(level-levelAt(n-1)), abs(level-levelAt(n+1)))
		blur = min(blur, mostRipple*level)
		for t := from; t < to; t++ {
			if height := sign * m.signal[t]; height >= level-blur {
				m.damage[t], m.signal[t] = clippedKinds[i], sign*min(height, level)
			}
		}
	}
}

var clippedKinds = [2]model.Damage{model.ClippedAbove, model.ClippedBelow}

// equalise passes a block that begins at a frame through each channel's
// equaliser, once that has settled on the sound before it.
func (c Clipping) equalise(clip *audio.Clip, block [][]float32, start int64) error {
	var before [][]float32
	for i, e := range c.equalisers() {
		if !e.active() {
			continue
		}
		if before == nil {
			length := min(start, int64(settlingSeconds*clip.SampleRate))
			before = audio.NewBuffer(clip.Channels, int(length))
			if err := clip.ReadAt(before, start-length); err != nil {
				return err
			}
		}
		e.apply(before[i])
		e.apply(block[i])
	}
	return nil
}

func (c Clipping) equalisers() []equaliser {
	equalisers := make([]equaliser, len(c))
	for i, channel := range c {
		if channel.chain != nil {
			equalisers[i] = channel.chain.equaliser
		}
	}
	return equalisers
}
