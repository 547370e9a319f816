package encoder

import (
	"context"
	"math"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dsp/portable"
)

// liveTuning was chosen by trial, on every second song of the set bands and on 48 s of francium.
var liveTuning = csTuning{noiseOctaves: 7.6, noiseByError: 0.45, demandByChannel: 0.4, demandByBits: 0.7}

// halfLifeSeconds is how long a track must sound for the plan to half forget how it was. Anything from 3 to 100 does as well.
const halfLifeSeconds = 10

// livePlan is a plan that follows the pilots of the segments so far, in place of a survey.
type livePlan struct {
	csPlan
	sums []trackSums
	kept float64 // the share of the sums that outlives a segment
	// costRatio is what samples have lately cost, over what the pilot expected: less, where they are predicted.
	costRatio float64
}

func newLivePlan(h *bitstream.Header, rate float64) livePlan {
	p := livePlan{csPlan: newCSPlan(CS{}, liveTuning, h, rate), sums: make([]trackSums, h.Tracks()), costRatio: 0.9}
	p.kept = portable.Exp2(-float64(h.SegmentFrames) / float64(h.SampleRate) / halfLifeSeconds)
	p.density = min(rate*1000/usualBits/float64(h.SampleRate*h.Channels), 1)
	return p
}

// follow adds a segment's pilot to what is known of each track, and says whether any sounds.
// A track is not forgotten while it is silent.
func (p *livePlan) follow(s *csSegment) (sounds bool) {
	cells := s.segment.Cells() / s.segment.Blocks()
	for track, silent := range s.segment.Silent {
		var seen trackSums
		for cell, power := range s.pilot.powers[track] {
			if !silent[cell/cells] {
				seen = trackSums{seen.count + 1, seen.power + power, seen.rootError + math.Sqrt(s.pilot.wienerErrors[track][cell])}
			}
		}
		if sum := &p.sums[track]; seen.count > 0 {
			*sum = trackSums{float64(p.kept*sum.count) + seen.count, float64(p.kept*sum.power) + seen.power, float64(p.kept*sum.rootError) + seen.rootError}
			sounds = true
		}
		p.tracks[track].setMeans(p.sums[track])
	}
	return sounds
}

// payload returns that of a segment whose pilot has been measured. It is valid until the next call.
func (p *livePlan) payload(s *csSegment, g goal, mostSamples int) ([]byte, error) {
	if !p.follow(s) || g.budget <= 0 {
		return nil, nil
	}
	p.chooseSteps()
	multiple := p.layOut(s, int(float64(g.budget)/p.costRatio))
	afforded := min(multiple, float64(min(mostSamples, int(8*float64(g.budget)/leastSampleBits)))/max(total(s.counts), 1))
	s.scaleCounts(afforded)
	if s.draw(1); s.view.err != nil {
		return nil, s.view.err
	}
	// The next segments make up for a small miss, so most are packed just once.
	const learning, tolerance = 0.7, 0.2
	payload := s.packUnmeasured()
	size := float64(len(payload)) / float64(g.budget)
	p.costRatio = min(max(p.costRatio*portable.Exp2(float64(learning*portable.Log2(max(size*multiple/afforded, 0.25)))), 0.5), 1.5)
	if len(payload) <= g.most && math.Abs(size-1) < tolerance {
		return payload, nil
	}
	err := s.fit(context.Background(), g)
	return s.best, err
}

// layOut is that of the segment, at about the density that the budget will buy.
func (p *livePlan) layOut(s *csSegment, budget int) (multiple float64) {
	// Grades suit a density, so they are set again if the last segment's is far off.
	for range 3 {
		multiple = s.layOut(budget)
		last := p.density
		if p.density = min(max(last*multiple, 0x1p-20), 0x1p6); max(p.density/last, last/p.density) < 1.5 {
			break
		}
	}
	return multiple
}
