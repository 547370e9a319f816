package search

import (
	"math"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// energyMatcher chooses the levels of the fill, so that each zone of each source keeps its energy.
type energyMatcher struct {
	*payload.Walk
	energies [][]zoneEnergy // by source and zone, in the present frame
	quiet    []float64      // by zone: the power of a bin at the threshold in quiet
	worth    float64        // see envelopeBits
}

type zoneEnergy struct{ truth, decoded, fill float64 }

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

// envelopeShare returns how much of envelopeBits the levels of the fill may be worth. That falls
// at low rates, and where a step of over twice the planned one shows that the bytes are short.
func (p *passes) envelopeShare() float64 {
	rate := 8 * float64(p.bytes) * float64(p.SampleRate) / float64(p.Length*p.Sources)
	octavesCoarser := float64(p.head.Lattice.Exponent-p.firstExponent) / payload.StepSteps
	return min(rate/envelopeRate, 1) * min(math.Exp2(2*(1-octavesCoarser)), 1)
}

// newEnergyMatcher takes the share of envelopeBits that the payload can afford.
func newEnergyMatcher(w *payload.Walk, share float64) *energyMatcher {
	m := &energyMatcher{Walk: w, worth: share * envelopeBits, energies: num.Grid[zoneEnergy](w.Sources, len(w.Fill.Zones)-1)}
	for _, b := range payload.NewMasker(w.Shape, w.Fill.Zones, w.Masking).Bands {
		m.quiet = append(m.quiet, float64(b.Quiet*b.Density))
	}
	return m
}

func (m *energyMatcher) observe(truth, decoded [][]float32) {
	for source, energies := range m.energies {
		for zone := range energies {
			x, y := m.Fill.ZoneOf(truth[source], zone), m.Fill.ZoneOf(decoded[source], zone)
			energies[zone].truth += float64(kernel.Dot(x, x))
			energies[zone].decoded += float64(kernel.Dot(y, y))
		}
		zone, octave, missing := 0, 0, m.Fill.Missing[m.Channel][source]
		for i, cell := range m.FrameCells() {
			for m.Fill.Zones[zone+1] < m.Edges[cell.EndBand] {
				zone++
			}
			for payload.LowestOctave<<octave < m.Edges[cell.EndBand] {
				octave++
			}
			energy := float64(cell.EndBin-cell.Bin) * float64(missing[i])
			if m.Channel+1 < m.Channels { // a pan repeats the noise there
				energy *= 1 + num.Square(float64(m.Pans[source*m.Channels+m.Channel+1][octave])*payload.PanUnit)
			}
			energies[zone].fill += energy
		}
	}
}

func (m *energyMatcher) choose() {
	for source, energies := range m.energies {
		if m.Sounds(source, m.Frame) {
			for zone := range energies {
				m.Fill.Wanted[source][zone] = m.bestLevel(source, zone)
			}
		}
		clear(energies)
	}
}

// bestLevel weighs a zone's error in log energy against the bits of a change.
func (m *energyMatcher) bestLevel(source, zone int) int {
	size, zones := float64(m.Tile.Size), m.Fill.Zones
	weight := m.worth * size / float64(m.SampleRate)
	e, before := m.energies[source][zone], m.Fill.Levels[source][zone]
	masked := m.quiet[zone] * float64((zones[zone+1]-zones[zone])*m.Channels) * size / float64(m.Unit()<<payload.TopLevel)
	if zone > 0 {
		masked += zoneMasking * m.energies[source][zone-1].truth
	}
	aim := e.truth - (1-fillShare)*max(e.truth-e.decoded, 0) + masked
	cost := func(level int) float64 {
		miss := math.Log((e.decoded + num.Square(float64(payload.FillGains[level]))*e.fill + masked) / aim)
		return weight*miss*miss + float64(changeBits*num.Count(level != before)+num.Abs(level-before))
	}
	best, least := before, cost(before)
	for level := 0; level <= payload.MostFillLevel && least > changeBits; level++ {
		if bits := cost(level); bits < least {
			best, least = level, bits
		}
	}
	return best
}
