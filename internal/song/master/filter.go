package master

import (
	"math"
	"math/cmplx"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// filters are the fixed part of the model. From a track to an output, in a band, the filter is
//
//	equaliser[output][band] · faders[output][track] + a deviation,
//
// where the deviation is what the stem alone went through, and is only as large
// as the evidence asks. For a stereo master the outputs are mid and side, which
// mastering treats apart; otherwise they are its channels.
type filters struct {
	bands     filterBands
	equaliser [][]complex128
	faders    [][]float64
	variances []float64 // of each stem's deviations
	// plain is the faders of a plain sum, and level what most stems' are as a multiple of that.
	plain [][]float64
	level float64

	values    [][][]complex128 // [output][track][band]
	responses [][]spectrum     // [channel][track]
}

func newFilters(f *song) *filters {
	// So quiet a start that the misfit is about the master, but still covers bins that only a stem has.
	const quietStart = 0.1
	p := &filters{bands: newFilterBands(f.grid), variances: make([]float64, len(f.stems))}
	stems := tiny
	for _, s := range f.stems {
		stems += f.plainEnergy(s)
	}
	p.level = math.Sqrt(f.levels.Total() / stems)
	for output := range f.channels {
		plain, values := make([]float64, f.tracks), make([][]complex128, f.tracks)
		for _, s := range f.stems {
			for t := range s.clip.Channels {
				for c := range f.channels {
					if s.feeds(t, c, f.channels) {
						plain[s.firstTrack+t] += rotation(output, c, f.channels)
					}
				}
			}
		}
		for track := range values {
			values[track] = constant(p.bands.count(), quietStart*p.level*plain[track])
		}
		p.plain, p.values = append(p.plain, plain), append(p.values, values)
		p.faders = append(p.faders, make([]float64, f.tracks))
		p.equaliser = append(p.equaliser, constant(p.bands.count(), 1))
		p.responses = append(p.responses, kernel.NewSpectra[float32](f.tracks, f.bins()))
	}
	p.updateResponses()
	return p
}

func constant(count int, value float64) []complex128 {
	values := make([]complex128, count)
	for i := range values {
		values[i] = complex(value, 0)
	}
	return values
}

// rotation is the orthonormal matrix from the channels to the outputs.
func rotation(output, channel, channels int) float64 {
	switch {
	case channels == 2 && output == 1 && channel == 1:
		return -1 / math.Sqrt2
	case channels == 2:
		return 1 / math.Sqrt2
	case output == channel:
		return 1
	}
	return 0
}

// smoothed returns the values with each stem's own part smoothed over frequency. Where a stem's
// fader or pan moves, each note has left its own setting in the filter at its pitch.
func (p *filters) smoothed(sums products) (values [][][]complex128) {
	const relative, widestHz = 0.25, 400 // of a triangle's half
	for _, output := range p.values {
		tracks := newComplexMatrix(len(output), p.bands.count())
		for band, shared := range p.equaliser[0] {
			width := min(relative*p.bands.hertz(band), widestHz)
			for track, own := range output {
				sum, weights := complex(tiny, 0)*own[band], tiny
				for other, equaliser := range p.equaliser[0] {
					if near := 1 - math.Abs(p.bands.hertz(other)-p.bands.hertz(band))/width; near > 0 {
						weight := near * math.Sqrt(max(real(sums.at(other, track, track)), 0))
						sum, weights = sum+complex(weight, 0)*own[other]*cmplx.Conj(equaliser), weights+weight*squared(equaliser)
					}
				}
				tracks[track][band] = shared * sum / complex(weights, 0)
			}
		}
		values = append(values, tracks)
	}
	return values
}

func (p *filters) updateResponses() {
	values := make([]complex128, p.bands.count())
	for c, responses := range p.responses {
		for track, response := range responses {
			clear(values)
			for output := range p.values {
				weight := complex(rotation(output, c, len(p.values)), 0)
				for band, value := range p.values[output][track] {
					values[band] += weight * value
				}
			}
			p.bands.interpolate(response, values)
		}
	}
}

// products holds, for each band, the weighted inner products of a block's rows.
type products []kernel.Matrix[float32]

func (p *filters) newProducts() products {
	sums, rows := make(products, p.bands.count()), 2*(len(p.plain[0])+len(p.plain))
	for band := range sums {
		sums[band] = kernel.NewMatrix[float32](rows, rows)
	}
	return sums
}

func (p products) add(other products) {
	for band, m := range p {
		kernel.Add(m.Data, m.Data, other[band].Data)
	}
}

// at returns the sum of conj(a)·b over a band, where a and b number the tracks and then the misfit's channels.
func (p products) at(band, a, b int) complex128 {
	re, im := p[band].Row(2 * a)[2*b:], p[band].Row(2*a + 1)[2*b:]
	return complex(float64(re[0])+float64(im[1]), float64(re[1])-float64(im[0]))
}

// measureProducts sets b.products from the inputs and the misfit, which it spoils.
func (b *block) measureProducts() {
	b.weigh()
	kernel.Sqrt(b.weights, b.weights)
	for i := range b.rows.Rows {
		kernel.Mul(b.rows.Row(i), b.rows.Row(i), b.weights)
	}
	edges := b.filters.bands.edges
	for band, products := range b.products {
		rows := b.rows.Slice(0, b.rows.Rows, edges[band], edges[band+1])
		kernel.Gemm(products, rows, rows, false, true, false)
	}
}

// presence returns a stem's energy in the mix, and what that would be in a plain
// sum at the usual level, both in units of the misfit's power.
func (p *filters) presence(s *stem, sums products) (found, plain float64) {
	for band := range sums {
		for a := s.firstTrack; a < s.firstTrack+s.clip.Channels; a++ {
			for b := s.firstTrack; b < s.firstTrack+s.clip.Channels; b++ {
				product := sums.at(band, a, b)
				for output, values := range p.values {
					found += real(cmplx.Conj(values[a][band]) * product * values[b][band])
					plain += real(product) * p.plain[output][a] * p.plain[output][b] * squared(p.equaliser[output][band])
				}
			}
		}
	}
	return found, plain * p.level * p.level
}

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// inverted tells whether a stem's filters oppose a plain sum in the bass, the middle and the treble alike.
// A crossover or a steep filter turns the phase of only some of them.
func (p *filters) inverted(s *stem) bool {
	const lowestHz, rangeRatio, nearly = 50, 5, 0.5
	var sums, sizes [3]float64
	for output, values := range p.values {
		for track := s.firstTrack; track < s.firstTrack+s.clip.Channels; track++ {
			for band, value := range values[track] {
				if at := math.Log(p.bands.hertz(band)/lowestHz) / math.Log(rangeRatio); at >= 0 && int(at) < len(sums) {
					sums[int(at)] += real(value) * p.plain[output][track]
					sizes[int(at)] += cmplx.Abs(value) * math.Abs(p.plain[output][track])
				}
			}
		}
	}
	for i, sum := range sums {
		if sum > -nearly*sizes[i] {
			return false
		}
	}
	return sizes[0] > 0
}
