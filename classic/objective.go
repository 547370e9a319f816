package classic

import (
	"context"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/model"
)

// statistics is all that fitting needs of the spectra: means over the bins of
// each cell. A row holds a frame's cells, which may be fewer than the bands.
type statistics struct {
	*description
	power   model.Tensor // of each track
	cross   model.Tensor // each track times the mixture
	mixture model.Tensor // the power of each channel
}

func newStatistics(d *description) *statistics {
	frames, bands := len(d.frames), d.bands()
	return &statistics{d, model.NewTensor(d.tracks(), frames, bands), model.NewTensor(d.tracks(), frames, bands), model.NewTensor(d.channels, frames, bands)}
}

// add counts transformed tracks, with a weight.
func (s *statistics) add(spectra [][]float32, tiles []tf.Tile, weight float32) {
	weights, buffer := s.weights(), kernel.Make[float32](s.unit()<<topLevel)
	for frame, tile := range tiles {
		cells := s.cells[s.frames[frame].level]
		gather := func(means, x, y []float32) {
			for i, cell := range cells {
				if cell.endBin == cell.bin+1 {
					means[i] += weight * x[cell.bin] * y[cell.bin]
				} else {
					means[i] += weight * kernel.Dot(x[cell.bin:cell.endBin], y[cell.bin:cell.endBin]) / float32(cell.endBin-cell.bin)
				}
			}
		}
		for channel := range s.channels {
			mixture := mix(buffer, s.binsOf(nil, spectra, channel, tile), weights)
			gather(s.mixture.Row(channel, frame), mixture, mixture)
			for track := channel; track < s.tracks(); track += s.channels {
				bins := spectra[track][tile.Start:]
				gather(s.power.Row(track, frame), bins, bins)
				gather(s.cross.Row(track, frame), bins, mixture)
			}
		}
	}
}

// binsOf returns each source's bins in one channel and frame, in the storage of sources.
func (s shape) binsOf(sources, spectra [][]float32, channel int, tile tf.Tile) [][]float32 {
	sources = sources[:0]
	for track := channel; track < s.tracks(); track += s.channels {
		sources = append(sources, spectra[track][tile.Start:][:tile.Size])
	}
	return sources
}

// mix returns the weighted sum of the sources, in the storage of buffer.
func mix(buffer []float32, sources [][]float32, weights []float64) []float32 {
	mixture := buffer[:len(sources[0])]
	clear(mixture)
	for source, bins := range sources {
		kernel.AddScaled(mixture, bins, float32(weights[source]))
	}
	return mixture
}

// goal is what a fit lowers.
type goal int

const (
	// likelihood is that of the sources alone: Itakura-Saito, as in the paper.
	likelihood goal = iota
	// fewestBits is the bits and error of coding what the Wiener filter misses.
	fewestBits
	// leastError is the squared error of the Wiener filter.
	leastError
)

// objective is the [model.Posterior] of known sources. Its evidence is the
// gradient of a goal, so the NTF's own updates descend it.
type objective struct {
	*statistics
	goal goal

	// Evidence is written over the variances and to target.
	variance, target model.Tensor
	// offset, if set, asks for a surrogate in place of evidence, and receives its variances.
	offset model.Tensor
}

// varianceWeight is how much a right variance counts beside a right mean. It is
// under 1 as neighbours tell much of the variance anyway.
const varianceWeight = 0.7

// slope is a gradient in the log of a variance, as two parts that are not negative.
type slope struct{ up, down float32 }

// sourceCell is one source in one cell.
type sourceCell struct {
	slope
	weight, floor                   float32
	variances, target, offset       []float32 // the rows of its track, by band
	power, cross                    []float32 // and by cell
	variance, gain, precision, miss float32
	// curvature is the expected second derivative in the log of the variance, and
	// regulariser the variance under which this one hardly matters.
	curvature, regulariser float32
}

// Expect overwrites variance, which serves as the evidence's weight.
func (o *objective) Expect(ctx context.Context, variance model.Tensor) (model.Evidence, error) {
	if o.target.Data == nil {
		o.target = model.NewTensor(variance.Tracks, variance.Frames, variance.Bins)
	}
	o.variance = variance
	defer kernel.FlushDenormals().Restore()
	weights := o.weights()
	var sources []sourceCell
	for frame, live := range o.live {
		for channel := range o.channels {
			sources = sources[:0]
			for source, weight := range weights {
				track := source*o.channels + channel
				r := sourceCell{
					weight: float32(weight), floor: o.floor(track),
					variances: variance.Row(track, frame), target: o.target.Row(track, frame),
					power: o.power.Row(track, frame), cross: o.cross.Row(track, frame),
				}
				if o.offset.Data != nil {
					r.offset = o.offset.Row(track, frame)
					kernel.Fill(r.offset, 1e30) // a silent row keeps this, which no shift can move
				}
				if live[track] {
					sources = append(sources, r)
				} else {
					clear(r.variances)
					clear(r.target)
				}
			}
			o.weigh(sources, o.cells[o.frames[frame].level], o.mixture.Row(channel, frame))
		}
	}
	return model.Evidence{Power: o.target, Weight: variance}, ctx.Err()
}

// weigh turns the variances of one channel of a frame into evidence.
func (o *objective) weigh(sources []sourceCell, cells []cell, mixture []float32) {
	for i, cell := range cells {
		for j := range sources {
			r := &sources[j]
			r.variance = o.pool(cell, r.variances) + r.floor
		}
		if o.goal == likelihood {
			for j := range sources {
				r := &sources[j]
				inverse := 1 / (r.variance + codingNoise)
				r.slope = slope{r.variance * inverse * (r.power[i] + codingNoise) * inverse, r.variance * inverse}
				r.curvature, r.regulariser = r.down*r.down, codingNoise
			}
		} else {
			o.wienerSlopes(sources, i, mixture[i])
		}
		bins := float32(cell.endBin-cell.bin) / float32(o.edges[cell.endBand]-o.edges[cell.band])
		for j := range sources {
			r := &sources[j]
			if r.offset != nil {
				o.setSurrogate(r, cell, bins)
				continue
			}
			scale := bins / r.variance
			for band := cell.band; band < cell.endBand; band++ {
				v := r.variances[band]
				part := scale * float32(o.edges[band+1]-o.edges[band]) * v
				r.target[band], r.variances[band] = r.up*part*v, r.down*part
			}
		}
	}
}

// wienerSlopes sets the slopes of the sources in one cell, which share out the mixture.
// The goal is Σ residual² / (variance + codingNoise), plus the log-determinant of the
// posterior for fewestBits; for leastError, it is Σ residual².
func (o *objective) wienerSlopes(sources []sourceCell, cell int, mixture float32) {
	var total, missed, hessian float32
	for j := range sources {
		total += sources[j].weight * sources[j].weight * sources[j].variance
	}
	inverse := 1 / total
	for j := range sources {
		r := &sources[j]
		r.gain, r.precision = r.weight*r.variance*inverse, 1
		if o.goal == fewestBits {
			r.precision = 1 / (r.variance + codingNoise)
		}
		r.miss = r.gain*mixture - r.cross[cell]
		missed += r.gain * r.precision * r.miss
		hessian += r.gain * r.precision * r.gain * mixture
	}
	for j := range sources {
		r := &sources[j]
		share, weighted := r.gain*r.weight, r.gain*r.precision
		gradient := 2 * (weighted*r.miss - share*missed)
		own := weighted * r.gain * mixture
		base := 2 * (own*(1-share) + share*(hessian-own))
		r.curvature = positive(2 * (own*(1-share)*(1-share) + share*share*(hessian-own)))
		r.regulariser = positive(total/(r.weight*r.weight)-r.variance) + 1e-6*r.variance
		base = positive(base)
		r.slope = slope{base + positive(-gradient), base + positive(gradient)}
		if o.goal == fewestBits {
			weight, rest := varianceWeight*r.variance*r.precision*r.precision, positive(1-share)
			r.up += weight * positive(r.power[cell]+r.gain*(r.miss-r.cross[cell]))
			r.down += weight * r.variance * rest
			r.curvature += weight * r.variance * rest * rest
			r.regulariser = min(r.regulariser+r.variance, codingNoise)
		}
	}
}

// setSurrogate writes a cell of a surrogate with the sourceCell's slope and curvature.
func (o *objective) setSurrogate(r *sourceCell, c cell, bins float32) {
	regulariser := r.floor + min(r.regulariser, 1e12*r.variance)
	stretch := (r.variance - r.floor + regulariser) / r.variance
	gradient := (r.down - r.up) * stretch
	weight, power := r.curvature*stretch*stretch/2, -gradient
	if o.goal != leastError {
		// Far from here the slope misleads: the loudest source seems free to vanish.
		weight = 2*weight + magnitude(gradient) + 0.05*r.variance/(r.variance+codingNoise)
		power = weight - gradient
	}
	for band := c.band; band < c.endBand; band++ {
		// A band's slope is its part in the cell's variance.
		variance, part := r.variances[band]+regulariser, bins*float32(o.edges[band+1]-o.edges[band])
		ratio := variance / (stretch * r.variance)
		r.offset[band], r.variances[band] = variance, part*weight*ratio
		r.target[band] = part * power * ratio * variance
	}
}

// surrogate returns the goal around a model. It is valid until the objective is used again.
func (o *objective) surrogate(ctx context.Context, ntf *model.NTF) (surrogate, error) {
	if err := ntf.Variances(ctx, o.variance); err != nil {
		return surrogate{}, err
	}
	o.offset = ntf.NewTensor()
	defer func() { o.offset = model.Tensor{} }()
	evidence, err := o.Expect(ctx, o.variance)
	return surrogate{o.offset, evidence.Power, evidence.Weight, float32(count(o.goal != leastError))}, err
}

func positive(x float32) float32 { return (x + magnitude(x)) / 2 }
