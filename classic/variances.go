package classic

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// variances computes the model's variances a frame at a time. Probabilities
// follow from them, so every operation is rounded on its own and in a set order.
type variances struct {
	*description
	step    float64     // of the lattice
	q, h    []float32   // by level
	spectra [][]float32 // W over its peak, from each row's first nonzero band to its last
	first   []int

	// By band, in the present frame.
	modelled [][]float32 // for each track, as the factors give it
	byBand   [][]float32 // the same, and in version 2 with the error that a pan carries over
	masks    [][]float32 // for each source, the amplitude of its noise of coding; nil unless tuned for the ear
	masker   *masker
	scratch  []float32
}

func newVariances(d *description, step float64) *variances {
	v := &variances{description: d, step: step, q: d.q.values(), h: d.h.values(), scratch: make([]float32, d.bands())}
	v.modelled = newGrid[float32](d.tracks(), d.bands())
	v.byBand = slices.Clone(v.modelled)
	for track, pans := range d.pans {
		if d.version2 && slices.ContainsFunc(pans, func(pan int) bool { return pan != 0 }) {
			v.byBand[track] = make([]float32, d.bands())
		}
	}
	if d.ear != nil {
		v.masks, v.masker = newGrid[float32](d.sources, d.bands()), newMasker(d.shape, d.edges, d.ear.exponent)
	}
	values := d.w.values()
	for _, row := range d.w.levels {
		first := max(slices.IndexFunc(row, func(level int16) bool { return level > 0 }), 0)
		for row = row[first:]; len(row) > 0 && row[len(row)-1] == 0; {
			row = row[:len(row)-1]
		}
		spectrum := make([]float32, len(row))
		if len(row) > 0 {
			peak := values[slices.Max(row)]
			for band, level := range row {
				spectrum[band] = values[level] / peak
			}
		}
		v.spectra, v.first = append(v.spectra, spectrum), append(v.first, first)
	}
	return v
}

// set fills the rows of the tracks that are live in a frame.
func (v *variances) set(frame int) {
	for source := range v.sources {
		first := source * v.channels
		live := v.live[frame][first:][:v.channels]
		for channel := range live {
			if live[channel] {
				v.setModelled(first+channel, frame)
			}
		}
		if v.ear != nil && v.sounds(source, frame) {
			clear(v.scratch)
			for channel := range live {
				if live[channel] {
					kernel.Add(v.scratch, v.scratch, v.modelled[first+channel])
				}
			}
			v.masker.set(v.masks[source], v.scratch)
		}
		for channel := 1; channel < len(live); channel++ {
			if track := first + channel; live[channel] && &v.byBand[track][0] != &v.modelled[track][0] {
				if copy(v.byBand[track], v.modelled[track]); live[channel-1] {
					v.addPanError(source, track)
				}
			}
		}
	}
}

func (v *variances) setModelled(track, frame int) {
	row := v.modelled[track]
	kernel.Fill(row, float32(math.Ldexp(1, -v.floors[track])))
	for k, spectrum := range v.spectra {
		gain := v.q[v.factors.q.levels[k][track]] * v.h[v.factors.h.levels[k][frame]]
		if gain == 0 {
			continue
		}
		if gain > 1<<mostOctaves {
			gain = 1 << mostOctaves
		}
		part := row[v.first[k]:][:len(spectrum)]
		for band, w := range spectrum {
			part[band] += float32(gain * w)
		}
	}
}

// panErrorShare of the squared step is about the error that coding leaves in a loud bin.
const panErrorShare = 1.0 / 8

// addPanError adds to a track's variances what its pans bring along of the error in the channel before.
func (v *variances) addPanError(source, track int) {
	row, before := v.byBand[track], v.byBand[track-1]
	squaredStep := float32(v.step * v.step * panErrorShare)
	band := 0
	for index, pan := range v.pans[track] {
		_, end := octave(index)
		for gain := float32(pan*pan) * (panUnit * panUnit); v.edges[band] < end; band++ {
			noise := squaredStep
			if v.ear != nil {
				noise = float32(noise*v.masks[source][band]) * v.masks[source][band]
			}
			row[band] += float32(gain * lesser(before[band], noise))
		}
	}
}
