package encoder

import (
	"math"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dsp/portable"
)

// A track's Wiener error says how hard it is to tell from the rest of the mixture. It is
// r·(R − r)/R, for the treble power r of the track and R of all in its channel: small where a
// stem is quiet, and also where it is alone. The demand for samples, in octaves of density, follows it.

const (
	pilotPoints  = 16 // of the pilot, in each cell
	gradeSamples = 24 // about the fewest that share a grade
	gradeBits    = 1.5
	// With a power under this many squared steps, as in a pause that holds dither,
	// every sample is zero. They cost time rather than bits, and a few say as much.
	deadZone, deadZoneDemand = 1.0 / 64, -4
)

// goldenPhase is the golden ratio's fraction in 32 bits. Its multiples keep out of step with any tone.
const goldenPhase = 0x9e3779b9

// toWienerErrors turns the treble power of each [track][frame] into its Wiener error.
func toWienerErrors(treble [][]float64, channels int) {
	for channel := range channels {
		for time := range treble[channel] {
			all := math.SmallestNonzeroFloat64
			for track := channel; track < len(treble); track += channels {
				all += treble[track][time]
			}
			for track := channel; track < len(treble); track += channels {
				treble[track][time] *= (all - treble[track][time]) / all
			}
		}
	}
}

func (p *csPlan) demand(track *csTrack, power, wienerError float64) float64 {
	if p.paper() {
		return 0
	}
	demand := track.demand + float64(demandByTime*portable.Log2(min(wienerError/track.wienerError, 100)+1e-3))
	if power < track.step*track.step*deadZone {
		return min(demand, deadZoneDemand)
	}
	return demand
}

// pilot is a closer look at a segment than the survey's, for each [track][cell].
type pilot struct {
	powers, wienerErrors [][]float64
	times                []int32
	values               []float32
}

// measure takes a few second differences in each cell of the segment that a view holds.
func (p *pilot) measure(v *view, segment *bitstream.Segment) {
	h, cells := segment.Header, segment.Cells()
	lag := min(differenceLag(h.SampleRate), (segment.Frames-1)/2)
	// Each point has three samples side by side, which share a line of the cache.
	p.times = p.times[:0]
	room, phase := uint64(segment.Frames-2*lag), uint32(0)
	for point := range uint64(cells * pilotPoints) {
		phase += goldenPhase
		time := int32((point<<8 + uint64(phase>>24)) * room / uint64(cells*pilotPoints<<8))
		p.times = append(p.times, time, time+int32(lag), time+int32(2*lag))
	}
	p.values, p.powers, p.wienerErrors = resized(p.values, len(p.times)), resized(p.powers, h.Tracks()), resized(p.wienerErrors, h.Tracks())
	for track := range h.Tracks() {
		powers, treble := resized(p.powers[track], cells), resized(p.wienerErrors[track], cells)
		p.powers[track], p.wienerErrors[track] = powers, treble
		if segment.ActiveFrames(track) == 0 {
			clear(powers)
			clear(treble)
			continue
		}
		v.track(p.values, track, p.times)
		for cell := range cells {
			var power, sum float64
			for values := p.values[3*pilotPoints*cell:][:3*pilotPoints]; len(values) >= 3; values = values[3:] {
				power, sum = power+square(values[1]), sum+square(values[0]+values[2]-(values[1]+values[1]))
			}
			powers[cell], treble[cell] = power/float64(pilotPoints), sum/float64(pilotPoints)
		}
	}
	toWienerErrors(p.wienerErrors, h.Channels)
}

// stretchDemand is what the pilot expects of the cells that share a grade.
type stretchDemand struct{ frames, demand, bits float64 }

// grade sets the grades of a track's layout from the pilot. It returns how many
// samples the track would have at the planned density, and the bits for them.
func (s *csSegment) grade(index int, layout *bitstream.Layout) (samples, bits float64) {
	track, cells := &s.tracks[index], s.segment.Cells()
	span := cellsToHold(gradeSamples, s.density*portable.Exp2(track.demand)*float64(s.segment.Frames), cells)
	s.demands = resized(s.demands, (cells+span-1)/span)
	stretches := s.demands
	clear(stretches)
	full, top := -portable.Log2(s.density), math.Inf(-1) // no stretch has more samples than frames
	for i := range stretches {
		var sounding, frames, power, wienerError float64
		for cell := i * span; cell < min((i+1)*span, cells); cell++ {
			if at := s.segment.Cell(cell); !s.segment.Silent[index][cell*s.segment.Blocks()/cells] && at.End > at.Start {
				sounding, frames = sounding+1, frames+float64(at.End-at.Start)
				power, wienerError = power+s.pilot.powers[index][cell], wienerError+s.pilot.wienerErrors[index][cell]
			}
		}
		if sounding > 0 {
			demand, cost := s.demand(track, power/sounding, wienerError/sounding), s.expectedBits(track, power/sounding)
			if s.tuning.demandByBits != 0 {
				demand += float64(s.tuning.demandByBits * portable.Log2((cost+1)/(usualBits+1)))
			}
			stretches[i] = stretchDemand{frames, min(demand, full), cost}
			top = max(top, stretches[i].demand)
		}
	}
	grades, last := s.grades[index*cells:][:len(stretches)], bitstream.MaxGrade
	unit := s.density * portable.Exp2(max(top, -500)) / float64(bitstream.GradeWeight(last))
	for i, stretch := range stretches {
		if grades[i] = bitstream.MaxGrade; stretch.frames == 0 {
			continue
		}
		// A grade that stays as it was costs less.
		if wanted := max(bitstream.MaxGrade+float64(2*(stretch.demand-top)), 0); math.Abs(wanted-float64(last)) > 0.7 {
			last = int(math.Round(wanted))
		}
		grades[i] = last
		count := float64(unit * stretch.frames * float64(bitstream.GradeWeight(last)))
		samples, bits = samples+count, bits+float64(count*stretch.bits)+gradeBits+scaleBits/2
	}
	if slices.Min(grades) < bitstream.MaxGrade {
		layout.Grades, layout.GradeCells = grades, span
	}
	return samples, bits
}

// cellsToHold returns how many cells it takes to hold some of a segment's samples.
func cellsToHold(some, samples float64, cells int) int {
	return int(min(math.Ceil(some*float64(cells)/max(samples, 1)), float64(cells)))
}

func total(values []float64) (sum float64) {
	for _, value := range values {
		sum += value
	}
	return sum
}
