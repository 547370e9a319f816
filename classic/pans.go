package classic

import (
	"math"
	"slices"

	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

const (
	panUnit = 1.0 / 128
	mostPan = 255
	// A pan must bring an octave's bits down to this share, and pay its own.
	panGain, panBits = 0.97, 24
)

// pans say, for each track and octave, how much of the source's decoded channel
// before is in this one. The model describes what is left, so a panned source
// costs little more than a mono one. Only coded has them.
type pans [][]int

func (d *description) codePans(c *coder) {
	if c.reader != nil {
		d.pans = newGrid[int](d.tracks(), d.octaves())
	}
	var changes entropy.Adaptive
	for track, row := range d.pans {
		before := 0
		for index := 0; index < len(row) && track%d.channels > 0; index++ {
			row[index] = c.within("a pan", before+c.integer(&changes, row[index]-before), -mostPan, mostPan)
			before = row[index]
		}
	}
}

// octaveOf returns an octave's part of a frame's bins. The lowest octaves of a short frame are empty.
func (s shape) octaveOf(bins []float32, index int) []float32 {
	first, end := octave(index)
	ratio := s.unit() << topLevel / len(bins)
	return bins[first/ratio : end/ratio]
}

// addPanned adds to bins what a track has of the channel before, times gain.
func (d *description) addPanned(bins, before []float32, frame, track int, gain float32) {
	for index, pan := range d.pans[track] {
		if pan != 0 && d.live[frame][track] {
			kernel.AddScaled(d.octaveOf(bins, index), d.octaveOf(before, index), gain*float32(pan)*panUnit)
		}
	}
}

// asDecoded guesses what coding will leave of bins: little of those under the coding noise.
func asDecoded(dst, bins []float32) []float32 {
	dst = dst[:len(bins)]
	for i, x := range bins {
		dst[i] = x - x/(1+x*x)
	}
	return dst
}

// choosePans finds the pans of transformed tracks.
func (d *description) choosePans(spectra [][]float32, tiles []tf.Tile) {
	var before, own []float32
	for track, row := range d.pans {
		for index := 0; index < len(row) && track%d.channels > 0; index++ {
			before, own = before[:0], own[:0]
			for frame, tile := range tiles {
				bins := d.octaveOf(spectra[track][tile.Start:][:tile.Size], index)
				for i, x := range d.octaveOf(spectra[track-1][tile.Start:][:tile.Size], index) {
					if x*x > 1 && d.live[frame][track] {
						before, own = append(before, x), append(own, bins[i])
					}
				}
			}
			row[index] = bestPan(asDecoded(before, before), own)
		}
	}
}

// bestPan lowers Σ log(1 + (own − pan·before)²), which is about the bits, by
// reweighted least squares. It returns 0 unless that is clearly worth it.
func bestPan(before, own []float32) int {
	var pan float32
	for round := range 6 {
		var tie, power float32
		for i, x := range before {
			left := own[i] - pan*x
			weight := x / (1 + left*left + float32(count(round == 0))*x*x)
			tie, power = tie+weight*own[i], power+weight*x
		}
		pan = min(max(tie/(power+1), -mostPan*panUnit), mostPan*panUnit)
	}
	rounded := math.Round(float64(pan / panUnit))
	scratch := make([]float32, len(own))
	bits := func() float32 { return kernel.AddLogPower(scratch, own, 0) / (2 * math.Ln2) }
	without := bits()
	kernel.AddScaled(own, before, -float32(rounded)*panUnit)
	if !(bits() < panGain*without-panBits) {
		return 0
	}
	return int(rounded)
}

// unpan calls use while the spectra hold what the pans leave of them.
func (d *description) unpan(spectra [][]float32, tiles []tf.Tile, use func()) {
	scratch := make([]float32, d.unit()<<topLevel)
	add := func(track int, gain float32) {
		for frame := 0; frame < len(tiles) && slices.ContainsFunc(d.pans[track], func(pan int) bool { return pan != 0 }); frame++ {
			start, end := tiles[frame].Start, tiles[frame].Start+tiles[frame].Size
			d.addPanned(spectra[track][start:end], asDecoded(scratch, spectra[track-1][start:end]), frame, track, gain)
		}
	}
	for track := len(spectra) - 1; track >= 0; track-- {
		add(track, -1)
	}
	use()
	for track := range spectra {
		add(track, 1)
	}
}
