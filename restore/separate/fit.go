package separate

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
	"github.com/csiss/csiss/model"
	"gonum.org/v1/gonum/floats"
)

const (
	// leak is the share of a source's power that the view meant to cancel it starts with.
	leak = 1e-4
	// dataFloor, 80 dB under the mixture, keeps Itakura-Saito from chasing silence.
	dataFloor = 1e-8
	// refitSweeps is how many updates each block of a long mixture gets.
	refitSweeps = 40
)

// spatialModel is what has been learnt of a mixture.
//
// The slices of the tensor are views: mixes of the two channels. The paper's are
// left and right themselves, whose magnitudes say nothing of the phase between
// them. Ours each cancel one source, which brings that phase into the same model.
type spatialModel struct {
	options   BlindOptions
	views     []Position
	positions []Position // of the sources, from left to right
	ntf       *model.NTF
	labels    []int // each component's source
}

// learnSpatialModel fits the model from several random starts, and goes on with the one of lowest cost.
func learnSpatialModel(ctx context.Context, x spectra, options BlindOptions, progress func(float64)) (*spatialModel, error) {
	s := &spatialModel{options: options, views: []Position{0, 90}}
	if !options.Published {
		s.positions, s.views = findPositions(x, options.Sources), nil
		for _, position := range s.positions {
			s.views = append(s.views, position+90)
		}
	}
	data := s.observe(x)
	evidence, trial := model.Evidence{Power: data}, options.trialIterations()
	var done atomic.Int64
	fit := func(ntf *model.NTF, iterations int) error {
		for range iterations {
			if err := ntf.Update(ctx, evidence); err != nil {
				return err
			}
			progress(float64(done.Add(1)) / options.updates())
		}
		return nil
	}
	fits, costs := make([]*model.NTF, options.Starts), make([]float64, options.Starts)
	if err := parallel.Try(ctx, options.Threads, options.Starts, func(_, start int) (err error) {
		ntf := s.randomStart(data, options.Seed+uint64(start))
		ntf.Threads = max(parallel.Workers(options.Threads)/options.Starts, 1)
		if err = fit(ntf, trial); err == nil {
			costs[start], err = ntf.Cost(ctx, data)
			fits[start] = ntf.Clone() // without its scratch memory
		}
		return err
	}); err != nil {
		return nil, err
	}
	s.ntf = fits[floats.MinIdx(costs)]
	s.ntf.Threads = options.Threads
	if err := fit(s.ntf, options.Iterations-trial); err != nil {
		return nil, err
	}
	s.group()
	return s, nil
}

// observe returns the tensor V: each view's magnitudes or powers.
func (s *spatialModel) observe(x spectra) model.Tensor {
	data := model.NewTensor(len(s.views), x.re.Frames, x.re.Bins)
	re, im := make([]float32, data.Bins), make([]float32, data.Bins)
	for i, view := range s.views {
		left, right := view.Gains()
		for frame := range data.Frames {
			kernel.Scale(re, x.re.Row(0, frame), float32(left))
			kernel.AddScaled(re, x.re.Row(1, frame), float32(right))
			kernel.Scale(im, x.im.Row(0, frame), float32(left))
			kernel.AddScaled(im, x.im.Row(1, frame), float32(right))
			kernel.Power(data.Row(i, frame), re, im)
		}
	}
	kernel.AddConst(data.Data, data.Data, dataFloor)
	if s.options.Method.exponent() == 1 {
		kernel.Sqrt(data.Data, data.Data)
	}
	return data
}

// cue returns the column of Q that a point source at a position would have.
func (s *spatialModel) cue(position Position) []float64 {
	cue := make([]float64, len(s.views))
	for i, view := range s.views {
		gain, _ := (position - view).Gains()
		cue[i] = math.Pow(gain*gain+leak, s.options.Method.exponent()/2)
	}
	return cue
}

// randomStart deals the components to the sources in equal runs.
func (s *spatialModel) randomStart(data model.Tensor, seed uint64) *model.NTF {
	each := s.options.Components
	ntf := model.NewNTF(data, s.options.Sources*each, seed)
	ntf.Divergence, ntf.JointGains = s.options.Method.divergence(), !s.options.Published
	for k := range ntf.Rank() {
		if s.options.Method.clustered() {
			ntf.Clusters = append(ntf.Clusters, k/each)
		}
		for view := range s.views {
			switch gains := ntf.Q.Row(view); {
			case !s.options.Published:
				gains[k] = float32(s.cue(s.positions[k/each])[view])
			case s.options.Method.clustered():
				gains[k] = gains[k/each*each]
			}
		}
	}
	return ntf
}

// learntCue returns a column of Q.
func learntCue(ntf *model.NTF, k int) []float64 {
	cue := make([]float64, ntf.Q.Rows)
	for view := range cue {
		cue[view] = float64(ntf.Q.Row(view)[k])
	}
	return cue
}

func summingToOne(cue []float64) []float64 {
	floats.Scale(1/floats.Sum(cue), cue)
	return cue
}

// group gives each component its source. As published, it also finds the
// sources' positions, from the cues.
func (s *spatialModel) group() {
	cues := make([][]float64, s.ntf.Rank())
	for k := range cues {
		cues[k] = summingToOne(learntCue(s.ntf, k))
	}
	centres := make([][]float64, s.options.Sources)
	switch {
	case s.options.Method.clustered():
		s.labels = slices.Clone(s.ntf.Clusters)
		for k, source := range s.labels {
			centres[source] = cues[k]
		}
	case s.options.Published:
		s.labels, centres = bestKMeans(cues, len(centres), s.options.Seed)
	default:
		for source, position := range s.positions {
			centres[source] = summingToOne(s.cue(position))
		}
		s.labels, _ = kMeans(cues, centres)
	}
	if !s.options.Published {
		return
	}
	rightShares, order := make([]float64, len(centres)), make([]int, len(centres))
	for source, centre := range centres {
		rightShares[source] = centre[1]
	}
	floats.ArgsortStable(rightShares, order)
	for _, share := range rightShares {
		ratio := math.Pow(share/(1-share), 1/s.options.Method.exponent())
		s.positions = append(s.positions, Position(math.Atan(ratio)*180/math.Pi))
	}
	for k, source := range s.labels {
		s.labels[k] = slices.Index(order, source)
	}
}

// bestKMeans starts K-means from many random choices of points.
func bestKMeans(points [][]float64, count int, seed uint64) (labels []int, centres [][]float64) {
	const starts = 50
	random := rand.New(rand.NewPCG(seed, 1))
	least := math.Inf(1)
	for range starts {
		var tried [][]float64
		for _, i := range random.Perm(len(points))[:count] {
			tried = append(tried, slices.Clone(points[i]))
		}
		if found, scatter := kMeans(points, tried); labels == nil || scatter < least {
			labels, centres, least = found, tried, scatter
		}
	}
	return labels, centres
}

// refit returns the model of one block of a long mixture. The positions keep
// each source in its file, whichever components it gets. As published there are
// no positions but the cues, so only the activations may change.
func (s *spatialModel) refit(ctx context.Context, x spectra) (*spatialModel, error) {
	var fixed model.Factors
	if s.options.Published {
		fixed = model.FactorQ | model.FactorW
	}
	block := *s
	block.ntf = s.ntf.ForFrames(x.re.Frames, fixed)
	if err := block.ntf.Fit(ctx, model.Evidence{Power: s.observe(x)}, refitSweeps); err != nil {
		return nil, err
	}
	if !s.options.Published {
		block.group()
	}
	return &block, nil
}
