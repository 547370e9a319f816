package model

import (
	"cmp"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

const (
	defaultExactLimit = 1024
	// The variance of a frame beyond the limit comes from blocks of this size.
	approximateBlock = 64
	// A frame's variances are kept within this ratio, which bounds the condition
	// of its system.
	leastVarianceShare = 1e-11
)

// damagedWorker holds one goroutine's frame. Time-domain values are windowed.
type damagedWorker struct {
	*DamagedMixture
	stft   *tf.STFT[float32]
	system *circulant
	search *boundedSearch

	observed, estimate []float32
	// state is the frame's damage, but Intact where the constraint has pinned a sample.
	state      []Damage
	mean, part kernel.Spectrum[float32]
	total      []float32 // the mixture's variance
	gain       []float32

	overUnknown bool // the system is in precision form
	factored    bool
	variance    []float64
	wide        kernel.Spectrum[float64]
	frame       []float64
	values      []float64
	err         error
}

func (d *DamagedMixture) worker(i int) *damagedWorker {
	if size, bins := d.framing.Size, d.framing.Bins(); d.workers[i] == nil {
		d.workers[i] = &damagedWorker{
			DamagedMixture: d, stft: newSTFT[float32](d.framing), system: newCirculant(size, 1), search: newBoundedSearch(size),
			observed: kernel.Make[float32](size), estimate: kernel.Make[float32](size), state: make([]Damage, size),
			mean: kernel.NewSpectrum[float32](bins), part: kernel.NewSpectrum[float32](bins),
			total: kernel.Make[float32](bins), gain: kernel.Make[float32](bins),
			variance: kernel.Make[float64](bins), wide: kernel.NewSpectrum[float64](bins), frame: kernel.Make[float64](size),
		}
	}
	return d.workers[i]
}

func (w *damagedWorker) sumVariances(variance Tensor, n int) {
	kernel.Fill(w.total, 1e-30)
	for j := range variance.Tracks {
		kernel.Add(w.total, w.total, variance.Row(j, n))
	}
}

// wienerGain returns source j's share of what sumVariances found.
func (w *damagedWorker) wienerGain(variance Tensor, j, n int) []float32 {
	kernel.Div(w.gain, variance.Row(j, n), w.total)
	return w.gain
}

// findMean sets the posterior mean of the mixture in frame n, and reports
// whether it could.
func (w *damagedWorker) findMean(variance Tensor, n int, constraint Constraint) bool {
	w.cut(w.observed, w.signal, n)
	start := w.stft.Start(n)
	clear(w.state)
	copy(w.state[max(-start, 0):], w.damage[max(start, 0):])
	w.sumVariances(variance, n)
	kernel.AddConst(w.total, w.total, leastVarianceShare*kernel.Max(w.total))
	convert(w.variance, w.total)

	w.choosePoints()
	bounded := constraint == CovarianceProjection && (slices.Contains(w.state, ClippedAbove) || slices.Contains(w.state, ClippedBelow))
	if len(w.system.points) > cmp.Or(w.ExactLimit, defaultExactLimit) || bounded && w.Barrier > 0 {
		copy(w.estimate, w.observed)
		schedule := coldSearch
		if w.Guess != nil {
			w.cut(w.estimate, w.Guess, n)
			if schedule = warmSearch; w.Rough {
				schedule = roughSearch
			}
		}
		w.search.bound(w.observed, w.state, bounded, w.Barrier)
		w.search.run(w.estimate, w.total, schedule)
		w.factored = false
	} else if !w.solveExactly() {
		return false
	}
	for constraint != Unconstrained && w.project(constraint == CovarianceProjection) && w.factored {
		w.choosePoints()
		if !w.solveExactly() {
			return false
		}
	}
	w.search.fft.Forward(w.mean.Re, w.mean.Im, w.estimate)
	return true
}

func (w *damagedWorker) cut(frame, signal []float32, n int) {
	start := w.stft.Start(n)
	clear(frame)
	copy(frame[max(-start, 0):], signal[max(start, 0):])
	kernel.Mul(frame, frame, w.stft.Window())
}

// project moves clipped samples that do not pass the level to it. If pin is set
// it takes them as known from then on, and reports whether there were any.
func (w *damagedWorker) project(pin bool) (pinned bool) {
	for t, kind := range w.state {
		if kind == ClippedAbove && w.estimate[t] <= w.observed[t] || kind == ClippedBelow && w.estimate[t] >= w.observed[t] {
			w.estimate[t] = w.observed[t]
			if pin {
				w.state[t], pinned = Intact, true
			}
		}
	}
	return pinned
}

// choosePoints sets up the smaller of the two equivalent systems: the precision
// 1/v among the unknown samples, or the covariance v among the known.
func (w *damagedWorker) choosePoints() {
	unknown := 0
	for _, kind := range w.state {
		if kind != Intact {
			unknown++
		}
	}
	w.overUnknown = 2*unknown <= len(w.state)
	w.system.points = w.system.points[:0]
	for t, kind := range w.state {
		if (kind != Intact) == w.overUnknown {
			w.system.points = append(w.system.points, point{time: int32(t)})
		}
	}
	spectrum := w.system.pair(0, 0)
	if w.overUnknown {
		kernel.Fill(spectrum, 1)
		kernel.Div(spectrum, spectrum, w.variance)
	} else {
		copy(spectrum, w.variance)
	}
}

func (w *damagedWorker) factor(limit int) bool {
	if err := w.system.factor(limit); err != nil {
		w.err = err
		return false
	}
	w.factored = true
	return true
}

// solveExactly sets the estimate to the mean given the known samples.
func (w *damagedWorker) solveExactly() bool {
	points := w.system.points
	if !w.factor(len(points)) {
		return false
	}
	w.values = slices.Grow(w.values[:0], len(points))[:len(points)]
	copy(w.estimate, w.observed)
	if w.overUnknown {
		// One Newton step on xᵀ·precision·x, from the samples at hand.
		convert(w.frame, w.observed)
		w.system.fft.Forward(w.wide.Re, w.wide.Im, w.frame)
		w.wide.SetWeighted(w.wide, w.system.pair(0, 0))
		w.system.sample(w.values, w.wide, 0)
		w.system.solve(w.values)
		for i, p := range points {
			w.estimate[p.time] -= float32(w.values[i])
		}
		return true
	}
	for i, p := range points {
		w.values[i] = float64(w.observed[p.time])
	}
	w.system.solve(w.values)
	w.system.spread(w.values)
	w.wide.Clear()
	w.system.addResponse(w.wide, 0)
	w.system.fft.Inverse(w.frame, w.wide.Re, w.wide.Im)
	for t, kind := range w.state {
		if kind != Intact {
			w.estimate[t] = float32(w.frame[t])
		}
	}
	return true
}

// findWeight writes 1 − posterior variance / v for the frame of findMean.
func (w *damagedWorker) findWeight(weight []float32) {
	if !w.factored {
		if w.choosePoints(); !w.factor(approximateBlock) {
			return
		}
	}
	w.system.invert()
	diagonal := w.system.pair(0, 0)
	if w.overUnknown {
		// The inverse of the precision is the posterior covariance itself.
		kernel.Div(diagonal, diagonal, w.variance)
		kernel.Scale(diagonal, diagonal, -1)
		kernel.AddConst(diagonal, diagonal, 1)
	} else {
		kernel.Mul(diagonal, diagonal, w.variance)
	}
	kernel.Clamp(diagonal, diagonal, leastWeight, 1)
	convert(weight, diagonal)
}
