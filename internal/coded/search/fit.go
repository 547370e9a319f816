package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

const (
	// codingNoise is the variance of the noise of coding. Detail under it hardly counts.
	codingNoise = 1
	// faintPower is too far under the coding noise to be worth a bit.
	faintPower   = codingNoise / 4.0
	highestFloor = codingNoise / 256.0

	// momentum and likelihoodShare gave the best SDR on the corpus for the rounds spent.
	momentum = 0.8
	// crossGain is what a component starts with in the sources that it was not dealt to.
	crossGain = 1e-3
	// likelihoodShare of a fit's rounds come before those for its goal.
	likelihoodShare = 0.55
)

// setFloors gives each track the variance of its quietest octave, which the
// factors then need not describe. It keeps a faint track from drawing on the rest.
func (s *statistics) setFloors() {
	s.Floors = make([]int, s.Tracks())
	for track := range s.Floors {
		spectrum := s.meanSpectrum(track)
		least := highestFloor
		for index := range s.Octaves() {
			first, end := payload.Octave(index)
			from, _ := slices.BinarySearch(s.Edges, first)
			to, _ := slices.BinarySearch(s.Edges, end)
			least = min(least, float64(kernel.Sum(spectrum[from:to]))/float64(to-from))
		}
		s.Floors[track] = int(-math.Log2(max(least, 1.0/(1<<restingFloor))) + 0.5)
	}
}

// meanSpectrum returns a track's mean power in each band.
func (s *statistics) meanSpectrum(track int) []float32 {
	spectrum := make([]float32, s.Bands())
	for frame := range s.Frames {
		s.addSpectrum(spectrum, track, frame, 1/float32(len(s.Frames)))
	}
	return spectrum
}

func (s *statistics) addSpectrum(spectrum []float32, track, frame int, weight float32) {
	kernel.AddScaled(spectrum, s.power.Row(track, frame), weight)
}

// start returns a model whose components are dealt out among the sources, more
// to those with more above the coding noise. The fit is free to share them.
func (s *statistics) start(rank int, seed uint64) *model.NTF {
	ntf := model.NewNTF(s.power, rank, seed)
	ntf.Floor, ntf.Threads = 0x1p-20, 1
	claims, dealt := make([]float64, s.Sources), make([]float64, s.Sources)
	means, above := make([][]float32, s.Tracks()), make([]float32, s.Bands())
	for track := range means {
		means[track] = s.meanSpectrum(track)
		for frame := range s.Frames {
			_, audible := s.thresholds(track/s.Channels, frame)
			kernel.Div(above, s.power.Row(track, frame), audible)
			kernel.AddConst(above, above, 1)
			claims[track/s.Channels] += float64(kernel.SumLog(above))
		}
	}
	random := rand.New(rand.NewPCG(seed, 1))
	for k := range rank {
		source := 0
		for other, claim := range claims {
			if math.Sqrt(claim)/(dealt[other]+0.5) > math.Sqrt(claims[source])/(dealt[source]+0.5) {
				source = other
			}
		}
		dealt[source]++
		for track := range s.Tracks() {
			if track/s.Channels != source {
				ntf.Q.Row(track)[k] *= crossGain
			}
		}
		spectrum, frame := ntf.W.Row(k), random.IntN(len(s.Frames))
		kernel.Fill(spectrum, ntf.Floor)
		for track := source * s.Channels; track < (source+1)*s.Channels; track++ {
			kernel.AddScaled(spectrum, means[track], float32(s.Sources)/float32(rank))
			s.addSpectrum(spectrum, track, frame, float32(s.Sources)/float32(rank))
		}
	}
	for track := range s.Tracks() {
		// A faint track keeps to its floor, or the fit would dump the others' errors on it.
		if kernel.Max(s.power.Slice(track, track+1).Data) < faintPower {
			clear(ntf.Q.Row(track))
		}
	}
	return ntf
}

// fit learns a model: first the sources' likelihood, which is easy to climb from
// anywhere, and then the goal.
func (o *objective) fit(ctx context.Context, ntf *model.NTF, rounds int) error {
	goal := o.goal
	if goal == likelihood {
		return o.learn(ctx, ntf, rounds)
	}
	o.goal = likelihood
	first := int(float64(rounds) * likelihoodShare)
	if err := o.learn(ctx, ntf, first); err != nil {
		return err
	}
	o.goal = goal
	return o.learn(ctx, ntf, rounds-first)
}

func (o *objective) learn(ctx context.Context, ntf *model.NTF, rounds int) error {
	return model.Learn(ctx, ntf, o, model.Schedule{Rounds: rounds, Sweeps: 1, Momentum: momentum})
}
