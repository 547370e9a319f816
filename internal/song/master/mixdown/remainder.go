package mixdown

import "github.com/csiss/csiss/internal/dsp/kernel"

// The cells of a section fall into two folds. Every stage is fitted on the first, and
// its freedom is chosen by how well it then predicts the second.
const (
	fitted = iota
	heldOut
	folds
)

// One tile of cells in every tilePeriod is held out. A tile is long and wide enough that
// a held note cannot be guessed from around it, and its rim, into which the windows of
// fitted cells leak, belongs to neither fold.
const tilePeriod, tileBins, tileFrames = 8, 6, 16

// remainder is the master less the model, and the weight that each of its cells has in a
// fit: the inverse of its power there, so that a stem is learnt where all else is explained.
type remainder struct {
	spectra []spectrogram // for each channel
	weights []matrix      // of the cells of both folds
	even    float32       // the least power that a cell is taken to have, as a share of its bin's mean
	floor   float32       // and the least in any case

	masks   [folds][tilePeriod + 1][]float32 // along time; the last of each is for a rim
	holding bool                             // false once the held-out cells are fitted too
	all     []float32                        // the mask of the frames that are fitted at all
}

func newRemainder(channels, bins, frames int) *remainder {
	r := &remainder{all: make([]float32, frames)}
	for range channels {
		r.spectra, r.weights = append(r.spectra, newSpectrogram(bins, frames)), append(r.weights, newMatrix(bins, frames))
	}
	for fold := range r.masks {
		for phase := range r.masks[fold] {
			r.masks[fold][phase] = make([]float32, frames)
		}
	}
	return r
}

// holdOut lays out the folds over the frames from first to end.
func (r *remainder) holdOut(first, end int, meanPower float64) {
	const quietest = 1e-7 // of the master's mean power
	r.holding, r.floor = true, float32(quietest*meanPower)+tiny
	clear(r.all)
	kernel.Fill(r.all[first:end], 1)
	for phase := range tilePeriod {
		in, out := r.masks[fitted][phase], r.masks[heldOut][phase]
		copy(in, r.all)
		clear(out)
		for from := phase * tileFrames; from < len(in); from += tilePeriod * tileFrames {
			to := min(from+tileFrames, len(in))
			clear(in[from:to])
			if to-from > 2 {
				copy(out[from+1:to-1], r.all[from+1:])
			}
		}
	}
}

// mask returns 1 for each frame of a bin that is in a fold, and 0 for the others.
func (r *remainder) mask(fold, bin int) []float32 {
	const stagger = 3 // neighbouring tiles are held out at different times
	phase, within := bin/tileBins*stagger%tilePeriod, bin%tileBins
	switch {
	case fold == fitted && !r.holding:
		return r.all
	case fold == heldOut && (!r.holding || within == 0 || within == tileBins-1):
		phase = tilePeriod
	}
	return r.masks[fold][phase]
}

// weigh sets the weights of a channel from its remainder and the master's spectrogram.
func (r *remainder) weigh(channel int, master spectrogram, power, scratch matrix) {
	// No cell is trusted to be nearer the master than this share of its power.
	const nearest = 2e-4
	const radius = 3 // bins, over which a power is measured
	rest, weights, a, b := r.spectra[channel], r.weights[channel], scratch.Row(0), scratch.Row(1)
	for bin := range weights.Rows {
		kernel.Power(a, rest.re.Row(bin), rest.im.Row(bin))
		kernel.Power(b, master.re.Row(bin), master.im.Row(bin))
		kernel.AddScaled(a, b, nearest)
		kernel.AddConst(a, a, r.even*kernel.Dot(a, r.all)/(kernel.Sum(r.all)+1))
		smoothAlong(power.Row(bin), a)
	}
	for bin := range weights.Rows {
		from, to := max(bin-radius, 0), min(bin+radius+1, weights.Rows)
		kernel.Fill(a, r.floor*float32(to-from))
		for other := from; other < to; other++ {
			kernel.Add(a, a, power.Row(other))
		}
		kernel.Fill(b, float32(to-from))
		kernel.Div(weights.Row(bin), b, a)
	}
}

// heldOutEnergy returns that of the held-out cells of some spectrograms.
func (r *remainder) heldOutEnergy(spectra []spectrogram) (sum float64) {
	scratch := make([]float32, len(r.all))
	for _, s := range spectra {
		for bin := range s.re.Rows {
			kernel.Power(scratch, s.re.Row(bin), s.im.Row(bin))
			sum += float64(kernel.Dot(scratch, r.mask(heldOut, bin)))
		}
	}
	return sum
}

// foldWeights sets in and out to the weights that a bin has in each fold.
func (r *remainder) foldWeights(in, out []float32, channel, bin int) {
	kernel.Mul(in, r.weights[channel].Row(bin), r.mask(fitted, bin))
	kernel.Mul(out, r.weights[channel].Row(bin), r.mask(heldOut, bin))
}
