package match

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	searchProbes   = 6   // how many probes the search for the delay uses
	searchChannels = 2   // the strongest of each
	searchSamples  = 256 // and of each channel, this many in a row
	// With fewer samples than this, any signal fits at some lag.
	leastSamples = 16
	// Looped music fits nearly as well a bar away, so several peaks get a closer look.
	peaksKept = 6
	// Where no delay fits well already, only this part of the reach is searched: 62 ms of 4 s, more than any codec's priming.
	nearShare = 64
	lagBlock  = 2048 // lags whose sums stay in the first-level cache
	readBlock = 16384
)

// likelyLags returns the lags at which the signal correlates best with the
// survey, in either polarity, the best first.
func likelyLags(ctx context.Context, signal Signal, survey []Probe, reach int) ([]int64, error) {
	usable := slices.DeleteFunc(slices.Clone(survey), func(p Probe) bool {
		times := p.Channels[strongestChannels(p)[0]].Times
		return len(times) == 0 || times[0] >= signal.Frames+int64(reach)
	})
	score := make([]float32, 2*reach+1)
	chosen, samples := min(len(usable), searchProbes), 0
	for i := range chosen {
		used, err := correlate(ctx, score, signal, usable[i*(len(usable)-1)/max(chosen-1, 1)], reach)
		if err != nil {
			return nil, err
		}
		samples += used
	}
	if samples < leastSamples {
		return nil, nil
	}
	return peaks(score, reach), nil
}

// correlate adds to score one probe's normalised correlation with the signal,
// at each lag from -reach to reach. It returns how many samples it used.
func correlate(ctx context.Context, score []float32, signal Signal, probe Probe, reach int) (used int, err error) {
	cross, received := make([]float32, len(score)), make([]float32, len(score))
	var coded float32
	for _, channel := range strongestChannels(probe) {
		times, values := loudestRun(probe.Channels[channel])
		if len(times) == 0 {
			continue
		}
		wave, err := readChannel(ctx, signal, channel, times[0]-int64(reach), int(times[len(times)-1]-times[0])+len(score))
		if err != nil {
			return 0, err
		}
		for lag := 0; lag < len(score); lag += lagBlock {
			end := min(lag+lagBlock, len(score))
			for i, at := range times {
				shifted := wave[int(at-times[0]):][lag:end]
				kernel.AddScaled(cross[lag:end], shifted, values[i])
				kernel.MulAdd(received[lag:end], shifted, shifted)
			}
		}
		coded += kernel.Dot(values, values)
		used += len(times)
	}
	for lag := range score {
		if norm := float64(coded) * float64(received[lag]); norm > 0 {
			score[lag] += cross[lag] / float32(math.Sqrt(norm))
		}
	}
	return used, nil
}

func strongestChannels(probe Probe) []int {
	order, energy := make([]int, len(probe.Channels)), make([]float32, len(probe.Channels))
	for i, channel := range probe.Channels {
		order[i], energy[i] = i, kernel.Dot(channel.Values, channel.Values)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(energy[b], energy[a]) })
	return order[:min(len(order), searchChannels)]
}

// loudestRun returns the searchSamples in a row that have the most energy.
func loudestRun(s Samples) ([]int64, []float32) {
	length, first, most := min(len(s.Times), searchSamples), 0, float32(0)
	for start := 0; start+length <= len(s.Times); start++ {
		run := s.Values[start : start+length]
		if energy := kernel.Dot(run, run); energy > most {
			first, most = start, energy
		}
	}
	return s.Times[first : first+length], s.Values[first : first+length]
}

func readChannel(ctx context.Context, signal Signal, channel int, start int64, frames int) ([]float32, error) {
	wave := make([]float32, frames)
	block := audio.NewBuffer(signal.Channels, readBlock)
	for done := 0; done < frames && ctx.Err() == nil; done += readBlock {
		if err := signal.ReadAt(block, start+int64(done)); err != nil {
			return nil, err
		}
		copy(wave[done:], block[channel])
	}
	return wave, ctx.Err()
}

// peaks returns the lags of the highest peaks of |score|; of equal ones, the nearest to no delay.
func peaks(score []float32, reach int) []int64 {
	height := func(lag int64) float32 { v := score[int(lag)+reach]; return max(v, -v) }
	order := func(a, b int64) int {
		return cmp.Or(cmp.Compare(height(b), height(a)), cmp.Compare(a*a, b*b))
	}
	var best []int64
	for lag := int64(1 - reach); lag < int64(reach); lag++ {
		if here := height(lag); here > height(lag-1) && here >= height(lag+1) {
			if at, _ := slices.BinarySearchFunc(best, lag, order); at < peaksKept {
				best = slices.Insert(best, at, lag)
				best = best[:min(len(best), peaksKept)]
			}
		}
	}
	return best
}
