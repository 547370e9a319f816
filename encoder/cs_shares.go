package encoder

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/portable"
)

// trackBits is what a track's fields take in a segment, whatever its samples.
const trackBits = 40

// trackCost is what the survey expects of one track in one segment.
type trackCost struct {
	frames float32 // that are not silent
	demand float32 // the mean over those
	bits   float32 // if it had a sample for every frame
}

func (p *csPlan) trackCost(segment, index int, wienerErrors []float64) trackCost {
	blocks, track := p.job.trackBlocks(segment, index), &p.tracks[index]
	// Fewer blocks than this have too few excerpts between them for a fair logarithm.
	group := 4
	if p.paper() {
		group = len(blocks)
	}
	var count, demand, bits float64
	for first := 0; first < len(blocks); first += group {
		end := min(first+group, len(blocks))
		sounding, power := sumPowers(blocks[first:end])
		if sounding == 0 {
			continue
		}
		weight := float64(sounding * portable.Exp2(p.demand(track, power/sounding, total(wienerErrors[first:end])/sounding)))
		count, demand = count+sounding, demand+weight
		bits += float64(weight * p.expectedBits(track, power/sounding))
	}
	if count == 0 {
		return trackCost{}
	}
	frames := float64(count * p.blockFrames(segment))
	return trackCost{float32(frames), float32(demand / count), float32(frames * bits / demand)}
}

// expectedBits returns what a sample of a track costs where it has that power.
func (p *csPlan) expectedBits(track *csTrack, power float64) float64 {
	if p.Bits == 1 {
		return 1
	}
	// The floor leaves a quiet passage some bytes, which a finer step will use.
	return max(sampleBits(power/(track.step*track.step)), 0.25)
}

// chooseDensity finds the density that meets the budget over the whole song. It
// returns the bits that each segment will then take, and the samples of all.
func (p *csPlan) chooseDensity() (shares []float64, samples float64) {
	h := p.job.Header
	costs := make([]trackCost, h.Segments*len(p.tracks))
	shares = make([]float64, h.Segments)
	budget, allFrames := float64(8*p.job.Budget), 1.0
	for segment := range h.Segments {
		for index, wienerErrors := range p.job.wienerErrors(segment) {
			cost := p.trackCost(segment, index, wienerErrors)
			costs[segment*len(p.tracks)+index], allFrames = cost, allFrames+float64(cost.frames)
			if cost.frames > 0 {
				shares[segment], budget = shares[segment]+trackBits, budget-trackBits
			}
		}
	}
	part := func(cost trackCost) float64 { return min(p.density*float64(cost.demand), 1) }
	spare := 0.0
	if p.density = p.SamplesPerSecond / float64(h.SampleRate*h.Channels); p.density == 0 {
		bisect(-40, 40, 24, func(octaves float64) bool {
			p.density, spare = portable.Exp2(octaves), budget
			for _, cost := range costs {
				spare -= float64(part(cost) * float64(cost.bits))
			}
			return spare < 0
		})
	}
	for i, cost := range costs {
		// Bits are spare only when every sample is sent. They buy a finer step.
		shares[i/len(p.tracks)] += float64(part(cost)*float64(cost.bits)) + max(spare, 0)*float64(cost.frames)/allFrames
		samples += float64(part(cost) * float64(cost.frames))
	}
	return shares, samples
}

// bisect returns about the least x in [low, high] for which past holds; past must never turn false as x grows.
func bisect(low, high float64, rounds int, past func(x float64) bool) float64 {
	for range rounds {
		if middle := float64((low + high) / 2); past(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}

// sampleBits returns the entropy of a rounded Gaussian whose variance is given in squared steps.
func sampleBits(variance float64) float64 {
	if variance >= 0.5 {
		return float64(portable.Log2(2*math.Pi*math.E*(variance+1.0/12)) / 2)
	}
	narrow := [...]float64{0.001, 0.047, 0.312, 0.785, 1.241, 1.658, 1.658} // at 1/64, 1/32 and so on
	place := portable.Log2(max(64*variance, 1))
	i := int(place)
	return narrow[i] + float64((narrow[i+1]-narrow[i])*(place-float64(i)))
}
