package search

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// A pan must bring an octave's bits down to this share, and pay its own.
const panGain, panBits = 0.97, 24

// panner works on the pans of transformed tracks.
type panner struct {
	*payload.Head
	spectra [][]float32
	tiles   []tf.Tile
	// withLoss is true where the factors must also describe what coding loses of the channel before.
	withLoss bool
	scratch  []float32
}

func newPanner(h *payload.Head, spectra [][]float32, tiles []tf.Tile) *panner {
	return &panner{h, spectra, tiles, !h.Tools().Has(payload.PanErrorTool), make([]float32, h.Unit()<<payload.TopLevel)}
}

// before returns a frame of the channel before a track. With the loss, little is left of bins under the coding noise.
func (p *panner) before(track int, tile tf.Tile) []float32 {
	bins := p.spectra[track-1][tile.Start:][:tile.Size]
	if !p.withLoss {
		return bins
	}
	decoded := p.scratch[:len(bins)]
	for i, x := range bins {
		decoded[i] = x - x/(1+x*x)
	}
	return decoded
}

// channelPair is the mean products of two channels, in one octave of one frame.
type channelPair struct{ bins, before, cross, own float64 }

// left returns the power that a pan leaves, with the noise of coding.
func (c channelPair) left(pan float64) float64 {
	return max(c.own-2*pan*c.cross+pan*pan*c.before, 0) + codingNoise
}

// choose sets the pans.
func (p *panner) choose() {
	for track, row := range p.Pans {
		if track%p.Channels == 0 {
			continue
		}
		pairs := make([][]channelPair, len(row))
		for frame, tile := range p.tiles {
			before := p.before(track, tile)
			for index := range row {
				x, y := p.OctaveOf(before, index), p.OctaveOf(p.spectra[track][tile.Start:][:tile.Size], index)
				if n := float64(len(x)); n > 0 && p.Live[frame][track] {
					pairs[index] = append(pairs[index], channelPair{n, float64(kernel.Dot(x, x)) / n, float64(kernel.Dot(x, y)) / n, float64(kernel.Dot(y, y)) / n})
				}
			}
		}
		for index := range row {
			row[index] = bestPan(pairs[index])
		}
	}
}

// bestPan lowers the logarithm of what is left, which is about the bits, by
// reweighted least squares. It returns 0 unless that is clearly worth it.
func bestPan(pairs []channelPair) int {
	const rounds = 6
	var pan float64
	for round := range rounds {
		var cross, power float64
		for _, c := range pairs {
			weight := c.bins / (c.left(pan) + float64(num.Count(round == 0))*c.before)
			cross, power = cross+weight*c.cross, power+weight*c.before
		}
		pan = min(max(cross/(power+1), -payload.MostPan*payload.PanUnit), payload.MostPan*payload.PanUnit)
	}
	rounded := math.Round(pan / payload.PanUnit)
	var with, without float64
	for _, c := range pairs {
		with, without = with+c.bins*math.Log2(c.left(rounded*payload.PanUnit))/2, without+c.bins*math.Log2(c.left(0))/2
	}
	if !(with < panGain*without-panBits) {
		return 0
	}
	return int(rounded)
}

// without calls use while the spectra hold what the pans leave of them.
func (p *panner) without(use func()) {
	for track := range slices.Backward(p.spectra) {
		p.add(track, -1)
	}
	use()
	for track := range p.spectra {
		p.add(track, 1)
	}
}

func (p *panner) add(track int, gain float32) {
	if !slices.ContainsFunc(p.Pans[track], func(pan int) bool { return pan != 0 }) {
		return
	}
	for frame, tile := range p.tiles {
		p.AddPanned(p.spectra[track][tile.Start:][:tile.Size], p.before(track, tile), frame, track, gain)
	}
}
