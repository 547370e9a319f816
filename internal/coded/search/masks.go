package search

import (
	"math"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/model"
)

// leastPower stands in for silence in the encoder's masks, and keeps them clear of denormal numbers.
const leastPower = 1e-12

// binMasks gives the encoder a source's noise of coding in each bin, before there is a model.
type binMasks struct {
	*payload.Masker
	noise float32 // over the mask
	power []float32
}

// newBinMasks is for the lowest bins of frames of one level.
func newBinMasks(s payload.Shape, level, bins int, masking payload.Masking, noise float32) *binMasks {
	edges := make([]int, bins+1)
	for bin := range edges {
		edges[bin] = bin << (payload.TopLevel - level)
	}
	return &binMasks{payload.NewMasker(s, edges, masking), noise, make([]float32, bins)}
}

// setPower takes a frame from the spectra of a source's channels.
func (b *binMasks) setPower(channels [][]float32, start int) {
	kernel.Fill(b.power, leastPower)
	for _, bins := range channels {
		kernel.MulAdd(b.power, bins[start:], bins[start:])
	}
}

// precision sets dst to one over the noise.
func (b *binMasks) precision(dst []float32) {
	b.Set(dst, b.power)
	for i, amplitude := range dst {
		dst[i] = 1 / (b.noise * amplitude * amplitude)
	}
}

// maskHistory is how the sources' masks change over a segment. A frame's noise spreads over its
// whole window, so what counts is its mean precision there: that is the cost of pre-echo.
type maskHistory struct {
	sums [][][]float32 // by source, unit of time and bin of the shortest frame: the precisions before then
	wide []float32
}

const (
	// historyLevel has frames of 8 to 12 ms.
	historyLevel = 1
	// postMasking is the share of a power that still masks one such frame later.
	postMasking = 0.5
)

func newMaskHistory(s *frameSearch, units int, masking payload.Masking, noise float32) *maskHistory {
	size := s.unit << historyLevel
	h := &maskHistory{wide: make([]float32, s.unit<<payload.TopLevel)}
	masks, bins := newBinMasks(s.Shape, historyLevel, size, masking, noise), num.Grid[float32](s.Channels, size)
	precision, lingering := make([]float32, size), make([]float32, size)
	for source := range s.Sources {
		sums := num.Grid[float32](units+1+1<<historyLevel, s.unit)
		clear(lingering)
		for start := 0; start < units; start += 1 << historyLevel {
			for channel, row := range bins {
				track := source*s.Channels + channel
				s.transform.Analyze(row, s.signals[track], s.mirror[track], tf.Tile{Start: s.margin + start*s.unit, Size: size, Left: size, Right: size})
			}
			masks.setPower(bins, 0)
			kernel.Combine(lingering, lingering, masks.power, postMasking, 1-postMasking)
			copy(masks.power, lingering)
			masks.precision(precision)
			kernel.SumPairs(h.wide[:s.unit], precision)
			for unit := start; unit < start+1<<historyLevel; unit++ {
				kernel.Combine(sums[unit+1], sums[unit], h.wide, 1, 0.5)
			}
		}
		h.sums = append(h.sums, sums[:units+1])
	}
	return h
}

// apply gives an estimator the mean precisions between two units of time, for a frame of a level.
func (h *maskHistory) apply(e *bitEstimator, from, to, level int) {
	const leastPrecision = 1e-12 // rounding in the sums must not bring one to zero
	from, to = max(from, 0), min(to, len(h.sums[0])-1)
	bins, part := len(h.sums[0][0]), 1/float32(to-from)
	for source, sums := range h.sums {
		row := e.precisions[source][:bins]
		kernel.Combine(row, sums[to], sums[from], part, -part)
		kernel.Clamp(row, row, leastPrecision, math.MaxFloat32)
	}
	e.setShares(bins)
	for source := range h.sums {
		for _, row := range [][]float32{e.precisions[source], e.shares[source]} {
			for size := bins; size < bins<<level; size *= 2 {
				copy(h.wide[:size], row)
				kernel.Twice(row[:2*size], h.wide[:size])
			}
		}
	}
}

// setMasks finds the thresholds from the sources' true powers. The noise of coding is level times the mask.
func (s *statistics) setMasks(level float32) {
	s.noise, s.audible = model.NewTensor(s.Sources, len(s.Frames), s.Bands()), model.NewTensor(s.Sources, len(s.Frames), s.Bands())
	masker, power := payload.NewMasker(s.Shape, s.Edges, s.Masking), make([]float32, s.Bands())
	for source := range s.Sources {
		for frame := range s.Frames {
			kernel.Fill(power, leastPower)
			for channel := range s.Channels {
				kernel.Add(power, power, s.power.Row(source*s.Channels+channel, frame))
			}
			noise, audible := s.thresholds(source, frame)
			masker.Set(noise, power)
			kernel.Mul(noise, noise, noise)
			kernel.Scale(noise, noise, level)
			setAudible(audible, noise, masker)
		}
	}
}

// setAudible finds the power under which a band of the masker's last spectrum is not heard at all, up to the noise.
func setAudible(audible, noise []float32, m *payload.Masker) {
	const masked = 0.03 // 15 dB under the excitation, as for noise that masks noise
	for i, b := range m.Bands {
		audible[i] = num.Lesser((b.Quiet+masked*b.Excitation)*b.Density, noise[i])
	}
}
