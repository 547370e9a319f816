package classic

import (
	"math"

	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// The ear follows the energy in each critical band more closely than the model does. So after each frame,
// a payload that is tuned for the ear gives each source a level for its fill, in each zone of about two Barks.
const (
	mostFillLevel = 10
	// unitFillLevel fills in what the model expects to be missing.
	unitFillLevel  = 6
	firstFillLevel = 4
)

// fillGains are 2 dB apart, but level 0 is silence.
var fillGains = func() (gains [mostFillLevel + 1]float32) {
	for level := 1; level <= mostFillLevel; level++ {
		gains[level] = float32(math.Exp2(float64(level-unitFillLevel) / 3))
	}
	return gains
}()

// fillLevels holds those of the last frame, and the models of their changes.
type fillLevels struct {
	*description
	// zones has their edges in bins of the longest frame: half octaves, from about 350 Hz up.
	// They are edges of cells in every frame.
	zones  []int
	values [][]int // by source and zone

	// Whether one changes: by source, zone, and whether the zone below did.
	changes [][][2]entropy.Bit
	// Whether it rises: by the zone below's change, and by whether it is under the first level.
	rises   [3][2]entropy.Bit
	further [4]entropy.Bit
}

func newFillLevels(d *description) *fillLevels {
	l := &fillLevels{description: d, zones: []int{0, 128, 256}}
	for edge := 256; edge < d.unit()<<topLevel; edge *= 2 {
		l.zones = append(l.zones, edge*3/2, edge*2)
	}
	l.values, l.changes = newGrid[int](d.sources, len(l.zones)-1), newGrid[[2]entropy.Bit](d.sources, len(l.zones)-1)
	for _, row := range l.values {
		for zone := range row {
			row[zone] = firstFillLevel
		}
	}
	return l
}

// code writes or reads a frame's levels. In a writer, choose returns each.
func (l *fillLevels) code(c *coder, frame int, choose func(source, zone int) int) {
	for source, row := range l.values {
		below := 0
		for zone := 0; zone < len(row) && l.sounds(source, frame); zone++ {
			change := 0
			if c.writer != nil {
				change = choose(source, zone) - row[zone]
			}
			direction, distance := 0, 1
			if c.flag(&l.changes[source][zone][abs(below)], change != 0) {
				direction = 2*count(c.flag(&l.rises[below+1][count(row[zone] < firstFillLevel)], change > 0)) - 1
				for distance < mostFillLevel && c.flag(&l.further[min(distance, len(l.further))-1], abs(change) > distance) {
					distance++
				}
			}
			row[zone], below = c.within("a level of the fill", row[zone]+direction*distance, 0, mostFillLevel), direction
		}
	}
}

// zoneOf returns a zone's part of a frame's bins.
func (l *fillLevels) zoneOf(bins []float32, zone int) []float32 {
	ratio := l.unit() << topLevel / len(bins)
	return bins[l.zones[zone]/ratio : l.zones[zone+1]/ratio]
}

// energyMatcher chooses the levels of the fill.
type energyMatcher struct {
	*fillLevels
	energies [][]zoneEnergy // by source and zone, in the present frame
	quiet    []float64      // by zone: the power of a bin at the threshold in quiet
	missing  [][]float32
	worth    float64 // see envelopeBits
}

type zoneEnergy struct{ truth, decoded, fill float64 }

// newEnergyMatcher takes the share of envelopeBits that the payload can afford.
func newEnergyMatcher(d *description, share float64) *energyMatcher {
	m := &energyMatcher{fillLevels: newFillLevels(d), worth: share * envelopeBits, missing: newGrid[float32](d.sources, d.bands())}
	m.energies = newGrid[zoneEnergy](d.sources, len(m.zones)-1)
	for _, b := range newMasker(d.shape, m.zones, d.ear.exponent).bands {
		m.quiet = append(m.quiet, float64(b.quiet*b.density))
	}
	return m
}

// measure counts one channel of a frame. v and p are set to it.
func (m *energyMatcher) measure(v *variances, p *posterior, frame, channel int, truth, decoded [][]float32) {
	v.setMissing(m.missing, p, frame, channel)
	for source, energies := range m.energies {
		for zone := range energies {
			x, y := m.zoneOf(truth[source], zone), m.zoneOf(decoded[source][:len(truth[source])], zone)
			energies[zone].truth += float64(kernel.Dot(x, x))
			energies[zone].decoded += float64(kernel.Dot(y, y))
		}
		zone, index := 0, 0
		for i, cell := range p.cells {
			for m.zones[zone+1] < m.edges[cell.endBand] {
				zone++
			}
			for lowestOctave<<index < m.edges[cell.endBand] {
				index++
			}
			energy := float64(cell.endBin-cell.bin) * float64(m.missing[source][i])
			if channel+1 < m.channels { // a pan repeats the noise there
				energy *= 1 + square(float64(m.pans[source*m.channels+channel+1][index])*panUnit)
			}
			energies[zone].fill += energy
		}
	}
}

// These gave the best scores by ear on the corpus.
const (
	// envelopeBits is what a zone's squared error in log energy is worth in a second.
	// That holds from envelopeRate bits a source and second; under it, it falls with the rate.
	envelopeBits, envelopeRate = 1500, 8000
	// fillShare is how much of a zone's lost energy is put back: noise is a poor likeness of it.
	fillShare = 0.8
	// zoneMasking is the share of a zone's energy that masks the next one up.
	zoneMasking = 0.01
	// changeBits is about what a change of level costs, and one more for each step.
	changeBits = 4
)

// finish writes the frame's levels.
func (m *energyMatcher) finish(c *coder, frame int) {
	size := float64(m.unit() << m.frames[frame].level)
	weight := m.worth * size / float64(m.rate)
	m.code(c, frame, func(source, zone int) int {
		e, before := m.energies[source][zone], m.values[source][zone]
		masked := m.quiet[zone] * float64((m.zones[zone+1]-m.zones[zone])*m.channels) * size / float64(m.unit()<<topLevel)
		if zone > 0 {
			masked += zoneMasking * m.energies[source][zone-1].truth
		}
		aim := e.truth - (1-fillShare)*max(e.truth-e.decoded, 0) + masked
		cost := func(level int) float64 {
			miss := math.Log((e.decoded + square(float64(fillGains[level]))*e.fill + masked) / aim)
			return weight*miss*miss + float64(changeBits*count(level != before)+abs(level-before))
		}
		best, least := before, cost(before)
		for level := 0; level <= mostFillLevel && least > changeBits; level++ {
			if bits := cost(level); bits < least {
				best, least = level, bits
			}
		}
		return best
	})
	for _, energies := range m.energies {
		clear(energies)
	}
}
