package classic

import "github.com/csiss/csiss/internal/dsp/kernel"

// What a posterior does to spectra. No odds depend on it, so it may round as it likes.

// vectorBins is where a kernel starts to repay its call.
const vectorBins = 16

// addMean adds to a source's bins its mean, given the mixture's bins, times sign.
func (p *posterior) addMean(bins, mixture []float32, source int, sign float32) {
	for i, cell := range p.cells {
		gain := sign * p.gains[source][i]
		if cell.endBin-cell.bin >= vectorBins {
			kernel.AddScaled(bins[cell.bin:cell.endBin], mixture[cell.bin:], gain)
			continue
		}
		for bin := cell.bin; bin < cell.endBin; bin++ {
			bins[bin] += gain * mixture[bin]
		}
	}
}

// project appends the sources' coordinates along the axes, in the order of coding.
func (p *posterior) project(coordinates []float32, sources [][]float32) []float32 {
	for i, cell := range p.coded {
		first, axes := len(coordinates), cell.endAxis-cell.axis
		coordinates = append(coordinates, make([]float32, axes*(cell.endBin-cell.bin))...)
		for n := range axes {
			along := coordinates[first+n:]
			for source, part := range p.direction(cell.axis + n) {
				if part == 0 {
					continue
				}
				scale := float32(part) / p.unitsByCell[i*p.sources+source]
				for bin, x := range sources[source][cell.bin:cell.endBin] {
					along[bin*axes] += scale * x
				}
			}
		}
	}
	return coordinates
}

// addAlong adds to the sources the points with the given indices, times sign.
func (p *posterior) addAlong(sources [][]float32, indices []int32, lattice *lattice, sign float64) {
	for i, cell := range p.coded {
		units := p.unitsByCell[i*p.sources:][:p.sources]
		for bin := cell.bin; bin < cell.endBin; bin++ {
			for axis := cell.axis; axis < cell.endAxis; axis++ {
				if index := indices[0]; index != 0 {
					value := sign * lattice.value(index)
					for source, part := range p.direction(axis) {
						sources[source][bin] += float32(part*value) * units[source]
					}
				}
				indices = indices[1:]
			}
		}
	}
}
