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

// octaveIn returns an octave's bins in a frame of a size. The lowest octaves of a short frame are empty.
func (s shape) octaveIn(size, index int) (first, end int) {
	first, end = octave(index)
	ratio := s.unit() << topLevel / size
	return first / ratio, end / ratio
}

func (s shape) octaveOf(bins []float32, index int) []float32 {
	first, end := s.octaveIn(len(bins), index)
	return bins[first:end]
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
// In version 2 the model need not describe that loss, so it is left out.
func (d *description) asDecoded(dst, bins []float32) []float32 {
	if d.version2 {
		return bins
	}
	dst = dst[:len(bins)]
	for i, x := range bins {
		dst[i] = x - x/(1+x*x)
	}
	return dst
}

// channelPair is the mean products of two channels, in one octave of one frame.
type channelPair struct{ bins, before, cross, own float64 }

// left returns the power that a pan leaves, with the noise of coding.
func (c channelPair) left(pan float64) float64 {
	return max(c.own-2*pan*c.cross+pan*pan*c.before, 0) + codingNoise
}

// choosePans finds the pans of transformed tracks.
func (d *description) choosePans(spectra [][]float32, tiles []tf.Tile) {
	scratch := make([]float32, d.unit()<<topLevel)
	for track, row := range d.pans {
		if track%d.channels == 0 {
			continue
		}
		pairs := make([][]channelPair, len(row))
		for frame, tile := range tiles {
			before := d.asDecoded(scratch, spectra[track-1][tile.Start:][:tile.Size])
			for index := range row {
				x, y := d.octaveOf(before, index), d.octaveOf(spectra[track][tile.Start:][:tile.Size], index)
				if n := float64(len(x)); n > 0 && d.live[frame][track] {
					pairs[index] = append(pairs[index], channelPair{n, float64(kernel.Dot(x, x)) / n, float64(kernel.Dot(x, y)) / n, float64(kernel.Dot(y, y)) / n})
				}
			}
		}
		for index := range row {
			row[index] = bestPan(pairs[index])
		}
	}
}

// bestPan lowers the logarithm of what is left, which is about the bits, by
// reweighted least squares. It returns 0 unless that is clearly worth it.
func bestPan(pairs []channelPair) int {
	const rounds = 6
	var pan float64
	for round := range rounds {
		var cross, power float64
		for _, c := range pairs {
			weight := c.bins / (c.left(pan) + float64(count(round == 0))*c.before)
			cross, power = cross+weight*c.cross, power+weight*c.before
		}
		pan = min(max(cross/(power+1), -mostPan*panUnit), mostPan*panUnit)
	}
	rounded := math.Round(pan / panUnit)
	var with, without float64
	for _, c := range pairs {
		with, without = with+c.bins*math.Log2(c.left(rounded*panUnit))/2, without+c.bins*math.Log2(c.left(0))/2
	}
	if !(with < panGain*without-panBits) {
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
			d.addPanned(spectra[track][start:end], d.asDecoded(scratch, spectra[track-1][start:end]), frame, track, gain)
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
