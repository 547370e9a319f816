package metrics

import (
	"context"
	"errors"
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/files/blocking"
)

// projector finds, by least squares, the filters on some reference tracks whose
// sum is nearest to another track.
type projector struct {
	lags   correlations
	first  int // reference track
	count  int
	taps   int
	factor kernel.Matrix[float64] // Cholesky's, of the Gram matrix of the delayed tracks
}

func newProjector(lags correlations, first, count, taps int) (*projector, error) {
	p := &projector{lags: lags, first: first, count: count, taps: taps, factor: kernel.NewMatrix[float64](count*taps, count*taps)}
	// References are often dependent: two equal channels, or nothing above some
	// frequency. A ridge just above the rounding errors picks one of the
	// solutions, which all give the same projection.
	for ridge := 1e-12; ridge < 1e-3; ridge *= 30 {
		p.fillGram(ridge)
		if kernel.Cholesky(p.factor) {
			return p, nil
		}
	}
	return nil, errors.New("BSS Eval cannot solve for the filters of these references")
}

// fillGram sets the lower triangle. A silent track gets a unit diagonal, and so zero filters.
func (p *projector) fillGram(ridge float64) {
	for i := range p.factor.Rows {
		row, a, delay := p.factor.Row(i), p.first+i/p.taps, i%p.taps
		for b := p.first; b <= a; b++ {
			block := row[(b-p.first)*p.taps:]
			for other, value := range p.lags[a][b][:delay+1] {
				block[delay-other] = value
			}
			if b < a {
				copy(block[delay+1:p.taps], p.lags[b][a][1:])
			}
		}
		if row[i] *= 1 + ridge; row[i] == 0 {
			row[i] = 1
		}
	}
}

// target returns the products of a track with each delayed reference track.
func (p *projector) target(track int) (products []float64) {
	for a := range p.count {
		products = append(products, p.lags[p.first+a][track]...)
	}
	return products
}

// filters returns the filters for a track, end to end. If the track resembles
// the reference track near, they are found as a correction to that, which keeps
// the digits that a close estimate would lose, and is exact for a perfect one.
func (p *projector) filters(track, near int) []float64 {
	filters := p.target(track)
	resembles := p.lags[near][track][0] > p.lags[near][near][0]/2
	if resembles {
		kernel.Sub(filters, filters, p.target(near))
	}
	kernel.CholeskySolve(p.factor, filters)
	if resembles {
		filters[(near-p.first)*p.taps]++
	}
	return filters
}

// energy returns that of the projection of the tracks in [from, to).
func (p *projector) energy(from, to int) (sum float64) {
	for track := from; track < to; track++ {
		filters := p.target(track)
		kernel.CholeskySolve(p.factor, filters)
		sum += kernel.Dot(filters, p.target(track))
	}
	return sum
}

// fit pairs each reference with an estimate, puts the estimates in that order,
// and finds their filters.
func (e *evaluation) fit(ctx context.Context, lags correlations) (pairing []int, err error) {
	// The factorisation takes seconds and cannot be stopped, only left behind.
	projectors, err := blocking.Call(ctx, func() ([]*projector, error) { return e.projectors(ctx, lags) })
	if err != nil {
		return nil, err
	}
	all, own := projectors[e.sources], projectors[:e.sources]
	pairing = e.pair(all, own)
	fft, padded := kernel.NewFFT[float64](e.size), make([]float64, e.size)
	transform := func(filters []float64) []kernel.Spectrum[float64] {
		spectra := e.newSpectra(len(filters) / e.Taps)
		for a, s := range spectra {
			kernel.Scale(padded[:e.Taps], filters[a*e.Taps:(a+1)*e.Taps], math.Sqrt(float64(e.size)))
			fft.Forward(s.Re, s.Im, padded)
		}
		return spectra
	}
	clips := e.clips[:e.sources:e.sources]
	for j, k := range pairing {
		clips = append(clips, e.clips[e.sources+k])
		for c := range e.clips[j].Channels {
			track, near := e.firstTrack[e.sources+k]+c, e.firstTrack[j]+c
			e.all = append(e.all, transform(all.filters(track, near)))
			e.own = append(e.own, transform(own[j].filters(track, near)))
		}
	}
	e.clips = clips
	return pairing, nil
}

// projectors returns one on each reference, and last one on all of them.
func (e *evaluation) projectors(ctx context.Context, lags correlations) ([]*projector, error) {
	projectors := make([]*projector, e.sources+1)
	return projectors, e.each(ctx, e.sources+1, func(_ *worker, i int) (err error) {
		if i == 0 { // the longest job starts first
			projectors[e.sources], err = newProjector(lags, 0, e.tracks, e.Taps)
		} else {
			projectors[i-1], err = newProjector(lags, e.firstTrack[i-1], e.clips[i-1].Channels, e.Taps)
		}
		return err
	})
}

// pair returns the estimate for each reference.
func (e *evaluation) pair(all *projector, own []*projector) []int {
	if !e.Permute {
		pairing := make([]int, e.sources)
		for j := range pairing {
			pairing[j] = j
		}
		return pairing
	}
	cost := make([][]float64, e.sources)
	for k := range e.sources {
		from, to := e.firstTrack[e.sources+k], e.firstTrack[e.sources+k+1]
		total := all.energy(from, to)
		for j := range cost {
			// Interference is orthogonal to the own projection, so energies subtract.
			target := own[j].energy(from, to)
			cost[j] = append(cost[j], -decibels(target, total-target))
		}
	}
	return assign(cost)
}

// assign returns for each row a distinct column, with the least total cost. It
// is the Hungarian method: each row joins by the cheapest chain of displacements.
func assign(cost [][]float64) []int {
	n := len(cost)
	rowOf := make([]int, n+1) // -1 for a free column; column n is where a new row enters
	for column := range rowOf {
		rowOf[column] = -1
	}
	rowPrice, columnPrice := make([]float64, n), make([]float64, n+1)
	for row := range n {
		slack, via, reached := make([]float64, n), make([]int, n), make([]bool, n+1)
		kernel.Fill(slack, math.Inf(1))
		column := n
		for rowOf[n] = row; rowOf[column] >= 0; {
			reached[column] = true
			r, next := rowOf[column], -1
			for c := range n {
				if reached[c] {
					continue
				}
				if reduced := cost[r][c] - rowPrice[r] - columnPrice[c]; reduced < slack[c] {
					slack[c], via[c] = reduced, column
				}
				if next < 0 || slack[c] < slack[next] {
					next = c
				}
			}
			least := slack[next]
			for c := range n + 1 {
				if reached[c] {
					rowPrice[rowOf[c]] += least
					columnPrice[c] -= least
				} else {
					slack[c] -= least
				}
			}
			column = next
		}
		for ; column != n; column = via[column] {
			rowOf[column] = rowOf[via[column]]
		}
	}
	columns := make([]int, n)
	for column, row := range rowOf[:n] {
		columns[row] = column
	}
	return columns
}
