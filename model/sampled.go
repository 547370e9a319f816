package model

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/internal/parallel"
)

// Samples are a few noisy samples of one source.
type Samples struct {
	Times  []int32 // in any order
	Values []float32
	Noise  []float32 // the variance of each value's error
}

// sampledLimit is the most samples that a frame solves for at once. The cost is
// cubic up to it, and linear beyond.
const sampledLimit = 512

// leastWeight keeps the update's denominator above rounding error.
const leastWeight = 1e-6

// SampledSources is the exact posterior of sources given their whole mixture
// and a few samples of each: the E-step of compressive-sampling source
// separation. It conditions on the mixture bin by bin, which leaves one
// equation for each sample in a frame.
//
// A frame with more than 512 samples is split by time. Its mean then comes from
// conjugate gradients, and its variance from the parts, approximately.
type SampledSources struct {
	// Threads limits the goroutines at work; 0 means every core.
	Threads int

	framing  Framing
	mixture  []float64
	sources  int
	samples  []sample // of all sources, by time
	limit    int
	evidence Evidence
	workers  []*sampledWorker
}

type sample struct {
	source, time int32
	value, noise float32
}

// NewSampledSources returns the posterior of one track for each of sources.
// Noise in the mixture is one more source.
func NewSampledSources(framing Framing, mixture []float32, sources []Samples) *SampledSources {
	s := &SampledSources{framing: framing, mixture: make([]float64, len(mixture)), sources: len(sources), limit: sampledLimit}
	convert(s.mixture, mixture)
	for j, source := range sources {
		for i, time := range source.Times {
			s.samples = append(s.samples, sample{int32(j), time, source.Values[i], source.Noise[i]})
		}
	}
	slices.SortStableFunc(s.samples, func(a, b sample) int { return cmp.Compare(a.time, b.time) })
	return s
}

// Expect returns the evidence for the marginal likelihood; see [PlainEM].
func (s *SampledSources) Expect(ctx context.Context, variance Tensor) (Evidence, error) {
	s.prepare(variance)
	s.evidence.shapeLike(variance)
	err := parallel.For(ctx, s.Threads, variance.Frames, func(worker, n int) {
		w := s.worker(worker)
		if !w.findMeans(variance, n) {
			return
		}
		for j, mean := range w.means {
			kernel.Power(w.line, mean.Re, mean.Im)
			convert(s.evidence.Power.Row(j, n), w.line)
		}
		w.findWeights(variance, n)
	})
	return s.evidence, errors.Join(err, s.failure())
}

// Sources returns the posterior mean of each source, in time.
func (s *SampledSources) Sources(ctx context.Context, variance Tensor) ([][]float32, error) {
	s.prepare(variance)
	sums := make([][]float64, s.sources)
	for j := range sums {
		sums[j] = make([]float64, len(s.mixture))
	}
	err := s.framing.forFramesApart(ctx, s.Threads, variance.Frames, func(worker, n int) {
		if w := s.worker(worker); w.findMeans(variance, n) {
			for j, mean := range w.means {
				w.stft.Synthesize(sums[j], mean.Re, mean.Im, n)
			}
		}
	})
	sources := make([][]float32, s.sources)
	for j := range sources {
		sources[j] = make([]float32, len(s.mixture))
		convert(sources[j], sums[j])
	}
	return sources, errors.Join(err, s.failure())
}

func (s *SampledSources) prepare(variance Tensor) {
	s.framing.checkShape(variance, s.sources, len(s.mixture))
	if workers := parallel.Workers(s.Threads); len(s.workers) != workers {
		s.workers = make([]*sampledWorker, workers)
	}
}

// failure returns, and forgets, what went wrong in any worker.
func (s *SampledSources) failure() (err error) {
	for _, w := range s.workers {
		if w != nil && w.err != nil {
			err, w.err = w.err, nil
		}
	}
	return err
}

// sampledWorker holds one goroutine's frame.
type sampledWorker struct {
	*SampledSources
	stft                 *tf.STFT[float64]
	system               *circulant
	mixed                kernel.Spectrum[float64]
	means                []kernel.Spectrum[float64]
	gains, projections   [][]float64 // a row for each source
	total, line, surplus []float64
	values, expected     []float64 // an entry for each sample
	err                  error
}

func (s *SampledSources) worker(i int) *sampledWorker {
	if s.workers[i] == nil {
		bins := s.framing.Bins()
		w := &sampledWorker{
			SampledSources: s, stft: newSTFT[float64](s.framing), system: newCirculant(s.framing.Size, s.sources),
			mixed: kernel.NewSpectrum[float64](bins),
			total: kernel.Make[float64](bins), line: kernel.Make[float64](bins), surplus: kernel.Make[float64](bins),
		}
		for range s.sources {
			w.means = append(w.means, kernel.NewSpectrum[float64](bins))
			w.gains = append(w.gains, kernel.Make[float64](bins))
			w.projections = append(w.projections, kernel.Make[float64](bins))
		}
		s.workers[i] = w
	}
	return s.workers[i]
}

// findMeans sets the posterior means of frame n, and reports whether it could.
func (w *sampledWorker) findMeans(variance Tensor, n int) bool {
	w.conditionOnMixture(variance, n)
	w.gatherSamples(n)
	if err := w.system.factor(w.limit); err != nil {
		w.err = err
		return false
	}
	for j, mean := range w.means {
		w.system.sample(w.expected, mean, j)
	}
	kernel.Sub(w.values, w.values, w.expected)
	w.system.solve(w.values)
	w.system.spread(w.values)
	for j, mean := range w.means {
		w.system.addResponse(mean, j)
	}
	return true
}

// conditionOnMixture is the Wiener filter: with gains g = v / Σv, the means are
// g·x and the covariances v_j·(δ_jk − g_k).
func (w *sampledWorker) conditionOnMixture(variance Tensor, n int) {
	w.stft.Analyze(w.mixed.Re, w.mixed.Im, w.mixture, n)
	kernel.Fill(w.total, 1e-60)
	for j, gain := range w.gains {
		convert(gain, variance.Row(j, n))
		kernel.Add(w.total, w.total, gain)
	}
	for j, gain := range w.gains {
		kernel.Scale(w.line, gain, -1)
		kernel.Div(gain, gain, w.total)
		w.means[j].SetWeighted(w.mixed, gain)
		// Rows sum to zero. Taking the diagonal from that, and not from 1 − g,
		// keeps its precision where one source dominates.
		own := w.system.pair(j, j)
		clear(own)
		for k := range j {
			cross := w.system.pair(j, k)
			kernel.Mul(cross, w.line, w.gains[k])
			kernel.Sub(own, own, cross)
			kernel.Sub(w.system.pair(k, k), w.system.pair(k, k), cross)
		}
	}
}

// gatherSamples takes the samples that fall in frame n, windowed.
func (w *sampledWorker) gatherSamples(n int) {
	start, window := w.stft.Start(n), w.stft.Window()
	first, _ := slices.BinarySearchFunc(w.samples, start, func(s sample, time int) int { return cmp.Compare(int(s.time), time) })
	w.system.points, w.values = w.system.points[:0], w.values[:0]
	for _, s := range w.samples[first:] {
		t := int(s.time) - start
		if t >= len(window) {
			break
		}
		w.system.points = append(w.system.points, point{s.source, int32(t), float64(s.noise) * window[t] * window[t]})
		w.values = append(w.values, float64(s.value)*window[t])
	}
	w.expected = slices.Grow(w.expected[:0], len(w.values))[:len(w.values)]
}

// findWeights writes 1 − posterior variance / v for the frame of findMeans.
// With R the diagonal in frequency of the system's inverse, that is
// g_j + v_j·(R_jj − 2·(Rg)_j + gᵀRg).
func (w *sampledWorker) findWeights(variance Tensor, n int) {
	w.system.invert()
	clear(w.total)
	for j, projection := range w.projections {
		clear(projection)
		for k, gain := range w.gains {
			kernel.MulAdd(projection, w.system.pair(j, k), gain)
		}
		kernel.MulAdd(w.total, projection, w.gains[j])
	}
	for j, projection := range w.projections {
		kernel.Add(w.surplus, w.total, w.system.pair(j, j))
		kernel.AddScaled(w.surplus, projection, -2)
		convert(w.line, variance.Row(j, n))
		kernel.MulAdd(w.gains[j], w.line, w.surplus)
		kernel.Clamp(w.line, w.gains[j], leastWeight, 1)
		convert(w.evidence.Weight.Row(j, n), w.line)
	}
}
