package model

import (
	"errors"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// errNotFinite is the only way for a frame's system to have no solution.
var errNotFinite = errors.New("model: the variances are negative or not finite")

// point is one unknown of a circulant system: a time in the frame, in one of
// several jointly stationary signals.
type point struct {
	group, time int32
	noise       float64 // added to the diagonal
}

// circulant solves the linear systems of the exact E-steps, one frame at a
// time. Signals with independent bins have a covariance that depends only on
// the lag, so the matrix between any few of their samples is table look-ups,
// and the inverse matters only through its sums along each lag.
//
// It works in float64: the matrix's condition is the range of a spectrum, which
// in music passes what float32 holds. One value serves one goroutine.
type circulant struct {
	fft *kernel.FFT[float64]
	// spectra holds the real, even cross-spectrum of each pair of groups. The
	// caller fills it before factor; invert replaces it.
	spectra [][]float64
	// points, in order of time, are also the caller's to fill.
	points []point

	lags     [][]float64 // a table for each pair
	pairs    [][]int32   // the index of each pair, either way round
	blocks   []kernel.Matrix[float64]
	storage  []float64
	loading  float64
	spikes   []kernel.Spectrum[float64] // see spread
	filtered kernel.Spectrum[float64]
	frame    []float64
	vectors  [4][]float64
}

func newCirculant(size, groups int) *circulant {
	bins := size/2 + 1
	c := &circulant{
		fft:      kernel.NewFFT[float64](size),
		pairs:    make([][]int32, groups),
		filtered: kernel.NewSpectrum[float64](bins),
		frame:    kernel.Make[float64](size),
	}
	for j := range groups {
		c.spikes = append(c.spikes, kernel.NewSpectrum[float64](bins))
		c.pairs[j] = make([]int32, groups)
		for k := range j + 1 {
			c.pairs[j][k], c.pairs[k][j] = int32(len(c.lags)), int32(len(c.lags))
			c.spectra = append(c.spectra, kernel.Make[float64](bins))
			c.lags = append(c.lags, kernel.Make[float64](size))
		}
	}
	return c
}

// pair returns the cross-spectrum of two groups.
func (c *circulant) pair(j, k int) []float64 { return c.spectra[c.pairs[j][k]] }

// factor prepares the system of the points. More than limit of them are split,
// by time, into blocks of equal size, and only those are factored.
func (c *circulant) factor(limit int) error {
	clear(c.filtered.Im)
	var peak float64
	for pair, lags := range c.lags {
		c.fft.Inverse(lags, c.spectra[pair], c.filtered.Im)
		kernel.Scale(lags, lags, 1/math.Sqrt(float64(len(lags))))
		peak = max(peak, lags[0])
	}
	c.layOut(limit)
	// Rounding can leave a nearly singular matrix indefinite: load the diagonal until it is not.
	for share := 1e-13; share < 1; share *= 1e3 {
		c.loading = share*peak + 1e-60
		if c.factorBlocks() {
			return nil
		}
	}
	return errNotFinite
}

func (c *circulant) layOut(limit int) {
	const mostEntries = 8 << 20 // bounds the memory, however many the points
	count := len(c.points)
	limit = max(min(limit, mostEntries/max(count, 1)), 1)
	blocks := (count + limit - 1) / limit
	// Rows start on cache lines, but not a power of two apart, where they would evict each other.
	stride := (min(limit, count)+7)&^7 | 8
	if len(c.storage) < count*stride {
		c.storage = kernel.Make[float64](count * stride * 5 / 4)
	}
	c.blocks = c.blocks[:0]
	for b := range blocks {
		first, end := b*count/blocks, (b+1)*count/blocks
		c.blocks = append(c.blocks, kernel.Matrix[float64]{
			Rows: end - first, Cols: end - first, Stride: stride, Data: c.storage[first*stride : end*stride],
		})
	}
}

func (c *circulant) factorBlocks() bool {
	points := c.points
	for _, block := range c.blocks {
		for a, p := range points[:block.Rows] {
			row, pairs := block.Row(a)[:a+1], c.pairs[p.group]
			if lags := c.lags[0]; len(pairs) == 1 {
				for b, q := range points[:len(row)] {
					row[b] = lags[p.time-q.time]
				}
			} else {
				for b, q := range points[:len(row)] {
					row[b] = c.lags[pairs[q.group]][p.time-q.time]
				}
			}
			row[a] += p.noise + c.loading
		}
		if !kernel.Cholesky(block) {
			return false
		}
		points = points[block.Rows:]
	}
	return true
}

// solve replaces x, a value for each point, with the system's solution. A split
// system takes conjugate gradients, with the blocks as the preconditioner and
// FFTs for the products.
func (c *circulant) solve(x []float64) {
	if len(c.blocks) <= 1 {
		c.solveBlocks(x)
		return
	}
	const mostSteps, tolerance = 60, 1e-8
	for i := range c.vectors {
		c.vectors[i] = slices.Grow(c.vectors[i][:0], len(x))[:len(x)]
	}
	residual, guess, direction, product := c.vectors[0], c.vectors[1], c.vectors[2], c.vectors[3]
	copy(residual, x)
	clear(x)
	clear(direction)
	var first, last float64
	for step := range mostSteps {
		copy(guess, residual)
		c.solveBlocks(guess)
		size := kernel.Dot(residual, guess)
		if step == 0 {
			first, last = size, size
		}
		if size <= tolerance*first {
			return
		}
		kernel.Scale(direction, direction, size/last)
		kernel.Add(direction, direction, guess)
		c.multiply(product, direction)
		curvature := kernel.Dot(direction, product)
		if !(curvature > 0) {
			return
		}
		kernel.AddScaled(x, direction, size/curvature)
		kernel.AddScaled(residual, product, -size/curvature)
		last = size
	}
}

func (c *circulant) solveBlocks(x []float64) {
	for _, block := range c.blocks {
		kernel.CholeskySolve(block, x[:block.Rows])
		x = x[block.Rows:]
	}
}

// multiply sets dst to the whole matrix times x.
func (c *circulant) multiply(dst, x []float64) {
	c.spread(x)
	for group := range c.pairs {
		c.filtered.Clear()
		c.addResponse(c.filtered, group)
		c.sample(dst, c.filtered, group)
	}
	for i, p := range c.points {
		dst[i] += (p.noise + c.loading) * x[i]
	}
}

// spread sets each group's spikes to the spectrum of a frame that holds x at
// the group's points and zero elsewhere.
func (c *circulant) spread(x []float64) {
	for group, spikes := range c.spikes {
		clear(c.frame)
		for i, p := range c.points {
			if int(p.group) == group {
				c.frame[p.time] = x[i]
			}
		}
		c.fft.Forward(spikes.Re, spikes.Im, c.frame)
	}
}

// addResponse adds to dst what the spikes cause in one group.
func (c *circulant) addResponse(dst kernel.Spectrum[float64], group int) {
	for other, spikes := range c.spikes {
		dst.AddWeighted(spikes, c.pair(group, other))
	}
}

// sample sets the entries of dst that belong to a group's points to the values
// of the frame with spectrum x.
func (c *circulant) sample(dst []float64, x kernel.Spectrum[float64], group int) {
	c.fft.Inverse(c.frame, x.Re, x.Im)
	for i, p := range c.points {
		if int(p.group) == group {
			dst[i] = c.frame[p.time]
		}
	}
}

// invert replaces each pair's spectrum with the diagonal, in frequency, of the
// matrix's inverse. Of a split system it takes the blocks' inverses, which is
// an approximation. It uses up the factors.
func (c *circulant) invert() {
	for _, sums := range c.lags {
		clear(sums)
	}
	points := c.points
	for _, block := range c.blocks {
		kernel.CholeskyInverse(block)
		for a, p := range points[:block.Rows] {
			row, pairs := block.Row(a)[:a+1], c.pairs[p.group]
			row[a] /= 2 // the lower triangle holds half of everything else
			if sums := c.lags[0]; len(pairs) == 1 {
				for b, q := range points[:len(row)] {
					sums[p.time-q.time] += row[b]
				}
			} else {
				for b, q := range points[:len(row)] {
					c.lags[pairs[q.group]][p.time-q.time] += row[b]
				}
			}
		}
		points = points[block.Rows:]
	}
	for pair, sums := range c.lags {
		c.fft.Forward(c.spectra[pair], c.filtered.Im, sums)
		kernel.Scale(c.spectra[pair], c.spectra[pair], 1/math.Sqrt(float64(len(sums))))
	}
	for group := range c.pairs {
		kernel.Scale(c.pair(group, group), c.pair(group, group), 2)
	}
}
