package encoder

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dsp/portable"
)

// surveyPlan is the plan for a song in files, all of which has been surveyed.
type surveyPlan struct {
	csPlan
	job   *Job
	spare spares[csSegment]
}

var surveyTuning = csTuning{noiseOctaves: 8, noiseByError: 0.3, demandByChannel: 0.25}

// Plan implements [Method]. It uses the survey alone.
func (m CS) Plan(_ context.Context, job *Job) (Plan, error) {
	h := job.Header
	p := &surveyPlan{csPlan: newCSPlan(m, surveyTuning, h, job.Rate), job: job}
	p.measure()
	p.chooseSteps()
	shares, samples := p.chooseDensity()
	fit := min(csSamplesInMemory/(samples+1), csSizeInMemory/float64(h.Frames*int64(h.Tracks()))) * float64(h.Segments)
	return Plan{Encode: p.encode, Shares: shares, IgnoresRate: m.SamplesPerSecond > 0, MaxThreads: int(max(min(fit, 32), 2))}, nil
}

// blockFrames is the mean length of a segment's blocks.
func (p *surveyPlan) blockFrames(segment int) float64 {
	h := p.job.Header
	return float64(h.SegmentStart(segment+1)-h.SegmentStart(segment)) / float64(len(p.job.trackBlocks(segment, 0)))
}

// sumPowers returns how many blocks are not silent, and the sum of their powers.
func sumPowers(blocks []block) (sounding, power float64) {
	for _, b := range blocks {
		if b.level != silent {
			sounding, power = sounding+1, power+b.level.power()
		}
	}
	return sounding, power
}

func (p *surveyPlan) measure() {
	sums := make([]trackSums, len(p.tracks))
	for segment := range p.header.Segments {
		for index, wienerErrors := range p.job.wienerErrors(segment) {
			sum := &sums[index]
			sounding, power := sumPowers(p.job.trackBlocks(segment, index))
			sum.count, sum.power = sum.count+sounding, sum.power+power
			for _, wienerError := range wienerErrors {
				sum.rootError += math.Sqrt(wienerError)
			}
		}
	}
	for index, sum := range sums {
		p.tracks[index].setMeans(sum)
	}
}

// encode implements [Plan.Encode].
func (p *surveyPlan) encode(ctx context.Context, part *Part) ([]byte, error) {
	s := p.spare.take()
	defer p.spare.put(s)
	s.csPlan, s.segment, s.view = &p.csPlan, part.Segment, p.job.in.view()
	defer s.view.release()
	if err := part.hold(s.view); err != nil {
		return nil, err
	}
	budget, err := part.Budget()
	if err != nil {
		return nil, err
	}
	if !p.paper() {
		s.pilot.measure(s.view, s.segment)
	}
	// Where the survey and the pilot are far apart, neither has seen much.
	s.scaleCounts(min(max(s.layOut(budget), 0.25), 4))
	s.draw(1)
	err = s.fit(ctx, p.goal(budget, part.strict))
	return slices.Clone(s.best), err
}

// goal returns the sizes that a payload may have. A long song takes any that keep the stream
// within its limits, and its misses partly cancel. A short one can afford more tries.
func (p *surveyPlan) goal(budget int, strict bool) goal {
	under, over := 0.8*sizeShortfall, 0.9*sizeExcess
	if p.header.Segments < 16 {
		under, over = 0.004, 0.002
	}
	// Outliers cost less than under a true Gaussian, so predict runs a little high.
	// Version 2, and a segment that must not go over, aim lower.
	miss := -0.006
	if strict || p.header.Version >= bitstream.Version2 {
		miss = 0.002
	}
	if strict {
		over = 0
	}
	return goal{
		budget: budget, least: budget - max(int(under*float64(budget)), 1), most: budget + int(over*float64(budget)),
		miss: float64(miss * float64(budget)),
	}
}

// wienerErrors returns what the survey saw of them, for each track and block of a segment.
func (j *Job) wienerErrors(segment int) [][]float64 {
	treble := make([][]float64, j.Header.Tracks())
	for track := range treble {
		blocks := j.trackBlocks(segment, track)
		treble[track] = make([]float64, len(blocks))
		for i, b := range blocks {
			if b.level != silent {
				treble[track][i] = b.treblePower.power()
			}
		}
	}
	toWienerErrors(treble, j.Header.Channels)
	return treble
}

// trackBits is what a track's fields take in a segment, whatever its samples.
const trackBits = 40

// trackCost is what the survey expects of one track in one segment.
type trackCost struct {
	frames float32 // that are not silent
	demand float32 // the mean over those
	bits   float32 // if it had a sample for every frame
}

func (p *surveyPlan) trackCost(segment, index int, wienerErrors []float64) trackCost {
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

// chooseDensity finds the density that meets the budget over the whole song. It
// returns the bits that each segment will then take, and the samples of all.
func (p *surveyPlan) chooseDensity() (shares []float64, samples float64) {
	h := p.header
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
