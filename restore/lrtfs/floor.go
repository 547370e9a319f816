package lrtfs

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// The floor of the spectrogram is measured on tiles that fit between partials
// and into pauses. Tiles of noise alone agree to about a decibel, so in a band's
// histogram they make a narrow peak with next to nothing under it.
//
// A bed of cymbals or distorted guitars can do the same, but it dips from moment
// to moment, and noise does not. So a floor is trusted only in a zone, a wide
// band, whose single frames pass the same test at half a decibel.
//
// The limits were set on clean and noisy stems and mixes.
const (
	floorTileBins, floorTileFrames = 3, 6
	// A band is a sixth of its frequency wide, within these numbers of tiles.
	narrowestBand, widestBand = 2, 16
	zoneBins                  = 256
	// The deviations of noise's levels in a tile and in a zone's frame, in cells.
	tileDeviation, zoneDeviation = 5, 2

	// mostUnder is what may lie well under a peak, as a share of it. Noise alone gives 0.03.
	mostUnder = 0.1
	// deepCells under a peak lies a fade or an edit.
	deepCells = 48
	// A peak needs a share of the histogram, and this many times the root of its
	// count, so that chance makes none in a short recording.
	leastPeakShare, leastPeakRoots = 0.1, 2.2
	// A band whose peak has pureShare of its tiles is trusted by itself. Noise alone gives 0.7.
	pureShare = 0.6
	// A tile's power fluctuates from frame to frame by 0.5 if it is noise, by
	// less if it is a held tone, and by more if it is a drum.
	leastFluctuation, mostFluctuation = 0.3, 0.65
	// Any other needs leastTrustedShare, and half the share of its zone's peak:
	// the many lines of a buzzing tone are steady, but leave few tiles between them.
	leastTrustedShare = 0.15
	// Noise is wide, so fewer trusted bands in a row are chance.
	leastTrustedRun = 3
	// Below the trusted bands the noise may go on rising as it does among them, by
	// a number of dB an octave between these: those of pink and brown noise, and a little.
	leastRise, mostRise = 3.5, 6.3
)

// floorMeter measures the spectrum of the noise in one channel.
type floorMeter struct {
	bands  []floorBand
	zones  []histogram
	recent [floorTileFrames][]float32
	logs   []float32
	frames int
}

type floorBand struct {
	first, end int       // bins
	all, noisy histogram // of all tiles, and of those that fluctuate as noise does
}

// histogram counts levels, by [levelCell].
type histogram [levelCells]int32

// cumulative returns the count under each cell.
func (h *histogram) cumulative() []float64 {
	under := make([]float64, levelCells+1)
	for cell, count := range h {
		under[cell+1] = under[cell] + float64(count)
	}
	return under
}

// lowestPeak returns the level in dB of the lowest peak of some values that has
// a deviation, in cells, and few of all values under it; and its share of all, 0 if there is none.
func lowestPeak(some, all []float64, deviation int) (level, share float64) {
	total := all[levelCells]
	needed := max(leastPeakShare*total, leastPeakRoots*math.Sqrt(total), 8)
	for cell := deepCells; cell < levelCells-deviation && (share == 0 || cellLevel(cell) < level+3); cell++ {
		count, deep := some[cell+deviation+1]-some[cell-deviation], all[cell-deepCells]
		if count >= needed && count/total > share && all[cell-deviation*5/2]-deep <= mostUnder*count && deep <= total/4 {
			level, share = cellLevel(cell), count/total
		}
	}
	return level, share
}

func newFloorMeter(bins int) *floorMeter {
	m := &floorMeter{logs: make([]float32, bins), zones: make([]histogram, max(bins/zoneBins, 1))}
	for first := 0; first+narrowestBand*floorTileBins <= bins; {
		tiles := min(max(first/6/floorTileBins, narrowestBand), widestBand, (bins-first)/floorTileBins)
		m.bands = append(m.bands, floorBand{first: first, end: first + tiles*floorTileBins})
		first += tiles * floorTileBins
	}
	for i := range m.recent {
		m.recent[i] = make([]float32, bins)
	}
	return m
}

// add takes the next frame's power spectrum.
func (m *floorMeter) add(power []float32) {
	kernel.AddConst(m.logs, power, 1e-37)
	kernel.Log(m.logs, m.logs)
	for z := range m.zones {
		// The mean of logarithms hardly sees the partials.
		logs := m.logs[z*zoneBins : min((z+1)*zoneBins, len(power))]
		if cell, ok := levelCell(math.Exp(float64(kernel.Sum(logs)) / float64(len(logs)))); ok && kernel.Max(power) > 0 {
			m.zones[z][cell]++
		}
	}
	copy(m.recent[m.frames%floorTileFrames], power)
	if m.frames++; m.frames < floorTileFrames || m.frames%(floorTileFrames/2) != 0 {
		return
	}
	for b := range m.bands {
		band := &m.bands[b]
		for first := band.first; first < band.end; first += floorTileBins {
			var sum, change float64
			for i, frame := range m.recent {
				for f := first; f < first+floorTileBins; f++ {
					sum, change = sum+float64(frame[f]), change+math.Abs(float64(frame[f]-m.recent[(i+1)%floorTileFrames][f]))
				}
			}
			if cell, ok := levelCell(sum / (floorTileBins * floorTileFrames)); ok {
				if band.all[cell]++; change > leastFluctuation*2*sum && change < mostFluctuation*2*sum {
					band.noisy[cell]++
				}
			}
		}
	}
}

// steadyZones returns the share of each zone's frames that lie on a floor, or 0 if it has none.
func (m *floorMeter) steadyZones() []float64 {
	shares := make([]float64, len(m.zones))
	for z := range m.zones {
		frames := m.zones[z].cumulative()
		_, shares[z] = lowestPeak(frames, frames, zoneDeviation)
	}
	// A sustained chord can fill the lowest zone, or any one, evenly for seconds
	// on end. Those need a plainer peak, in all but the narrowest spectra.
	for z, share := range shares {
		beside := z > 0 && shares[z-1] > 0 || z+1 < len(shares) && shares[z+1] > 0
		if len(shares) > 2 && share < pureShare && (z == 0 || !beside) {
			shares[z] = 0
		}
	}
	return shares
}

// spectrum returns the noise's variance in each bin, or nil if no floor shows.
// Where the music hides the floor it is drawn straight, in dB over octaves.
func (m *floorMeter) spectrum() []float32 {
	steady := m.steadyZones()
	var octaves, levels, shares []float64 // of every band; a level is at first the most that its noise can be
	var found, trusted, run polyline
	var floors []bandFloor
	for i := range m.bands {
		band := &m.bands[i]
		all, centre := band.all.cumulative(), (band.first+band.end)/2
		octave := math.Log2(float64(centre))
		level, share := lowestPeak(band.noisy.cumulative(), all, tileDeviation)
		if share == 0 {
			tenth, _ := slices.BinarySearch(all, all[levelCells]/10)
			level = cellLevel(tenth + tileDeviation + 1) // noise alone has its mean so far above its tenth
		} else {
			found.add(octave, level)
		}
		if zone := steady[min(centre/zoneBins, len(steady)-1)]; share >= pureShare || zone > 0 && share >= max(leastTrustedShare, zone/2) {
			run.add(octave, level)
			floors = append(floors, bandFloor{octave, level, share})
		} else {
			run = polyline{}
		}
		if len(run.xs) == leastTrustedRun {
			trusted.xs, trusted.ys = append(trusted.xs, run.xs...), append(trusted.ys, run.ys...)
		} else if len(run.xs) > leastTrustedRun {
			trusted.add(octave, level)
		}
		octaves, levels, shares = append(octaves, octave), append(levels, level), append(shares, share)
	}
	if trusted.xs == nil {
		return nil
	}
	found, trusted = found.despiked(), trusted.despiked()
	lowest := trusted.xs[0]
	span := min(trusted.xs[len(trusted.xs)-1]-lowest, 1)
	rise := min(max((trusted.ys[0]-trusted.at(lowest+span))/span, leastRise), mostRise)
	for i, octave := range octaves {
		levels[i] = min(levels[i], found.at(octave), trusted.at(octave)+rise*max(lowest-octave, 0))
	}
	lowerHiddenBands(levels, shares)
	ceiling := noiseCeiling(floors)
	for i, octave := range octaves {
		levels[i] = min(levels[i], ceiling(octave))
	}
	spectrum := make([]float32, len(m.logs))
	for f := range spectrum {
		spectrum[f] = float32(math.Pow(10, polyline{octaves, levels}.at(math.Log2(float64(f)+0.5))/10))
	}
	return spectrum
}

// lowerHiddenBands corrects the levels where few tiles lie on the floor. Music is
// in those tiles too, and it costs more to take music for noise than to leave noise in.
// So the noise is given no hump there, and the less of the floor shows, the lower it is put.
func lowerHiddenBands(levels, shares []float64) {
	const (
		plainShare = pureShare / 2
		mostBias   = 2 // dB; by trial: the tuning mixes gain from about 3, and the solos lose from any
	)
	above, highest := make([]float64, len(levels)), math.Inf(-1) // of the plain bands
	for i := len(levels) - 1; i >= 0; i-- {
		if shares[i] >= plainShare {
			highest = max(highest, levels[i])
		}
		above[i] = highest
	}
	lowest := math.Inf(1)
	for i, level := range levels {
		if lowest = min(lowest, level); !math.IsInf(above[i], -1) {
			level = min(level, max(lowest, above[i]))
		}
		levels[i] = level - mostBias*max(1-shares[i]/pureShare, 0)
	}
}
