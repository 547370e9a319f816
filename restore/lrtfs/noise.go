package lrtfs

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// The noise is measured on tiles of the spectrogram, large enough that those
// which hold nothing else agree to about half a decibel. A band's quiet tiles
// give its floor, and white noise is the floor that the quietest bands share.
const (
	meterWindow = 1024
	tileFrames  = 8
	tileBins    = 16
	tileSamples = tileFrames * meterWindow / 2 // from one row of tiles to the next
	bands       = meterWindow / 2 / tileBins

	quietShare = 0.2 // of a band's tiles lie under its floor
	quietBias  = 0.5 // dB from that floor up to the mean of the noise
	quietBands = 5   // the ones below may be a filter's edge

	cellsPerDB = 4 // of the histograms
	quietestDB = -400
	levelCells = -2 * quietestDB * cellsPerDB

	leastNoise = 1e-5 // of the signal's RMS: λ must be above zero
)

var errNotFinite = errors.New("the signal holds samples that are not finite numbers")

// levelCell returns the cell of a histogram in which a variance counts, if any.
func levelCell(variance float64) (cell int, ok bool) {
	position := math.Round((10*math.Log10(variance) - quietestDB) * cellsPerDB)
	return int(position), position >= 0 && position < levelCells
}

// cellLevel returns a cell's level in dB.
func cellLevel(cell int) float64 { return float64(cell)/cellsPerDB + quietestDB }

// meter measures the white noise in one channel.
type meter struct {
	stft          *tf.STFT[float64]
	re, im, power []float64
	span          []float64
	tiles         [bands][levelCells]int32 // histograms of their levels
	energy        float64
	samples       int64
}

func newMeter() *meter {
	stft := tf.NewSTFT(tf.Hann[float64](meterWindow), meterWindow/2)
	bins := stft.Bins()
	return &meter{
		stft: stft, re: make([]float64, bins), im: make([]float64, bins), power: make([]float64, bins),
		span: make([]float64, tileSamples+meterWindow/2),
	}
}

// add takes in a stretch of the channel. A remainder shorter than a tile counts only towards the RMS.
func (m *meter) add(signal []float32) {
	for _, x := range signal {
		m.energy += float64(x) * float64(x)
	}
	m.samples += int64(len(signal))
	for ; len(signal) >= len(m.span); signal = signal[tileSamples:] {
		for t := range m.span {
			m.span[t] = float64(signal[t])
		}
		clear(m.power)
		for frame := range tileFrames {
			m.stft.Analyze(m.re, m.im, m.span, frame+1)
			kernel.MulAdd(m.power, m.re, m.re)
			kernel.MulAdd(m.power, m.im, m.im)
		}
		for band := range bands {
			tile := m.power[1+band*tileBins:][:tileBins]
			// An atom's squared norm is a half.
			if cell, ok := levelCell(2 * kernel.Sum(tile) / (tileFrames * tileBins)); ok {
				m.tiles[band][cell]++
			}
		}
	}
}

// noise returns the noise's RMS, or about 0 if there was no tile but of digital silence.
func (m *meter) noise() float64 {
	floors := make([]float64, bands) // in dB
	for band := range floors {
		var total, below int32
		for _, count := range m.tiles[band] {
			total += count
		}
		for cell, count := range m.tiles[band] {
			if below += count; float64(below) >= quietShare*float64(total) {
				floors[band] = cellLevel(cell)
				break
			}
		}
	}
	floors = slices.Sorted(slices.Values(belowLowPass(floors)))
	return math.Pow(10, (floors[quietBands-1]+quietBias)/20)
}

// belowLowPass leaves out the empty bands above a codec's or a resampler's
// low-pass: those past a cliff at the end of a level stretch.
func belowLowPass(floors []float64) []float64 {
	const (
		levelDB, cliffDB = 1.5, 15
		cliffBands       = 2
	)
	for end := bands - cliffBands - 1; end >= bands/4; end-- {
		stretch := floors[end-quietBands : end]
		if low := slices.Min(stretch); slices.Max(stretch)-low <= levelDB && low-slices.Max(floors[end+cliffBands:]) >= cliffDB {
			return floors[:end]
		}
	}
	return floors
}

// levels is the RMS of the noise in each channel.
type levels []float64

// readLevels returns the given noise, or else what the meters found, but no less
// than the share least of the signal's RMS.
func readLevels(meters []*meter, given, least float64) (levels, error) {
	var rms float64 // of the loudest channel
	for _, m := range meters {
		rms = max(rms, math.Sqrt(m.energy/float64(max(m.samples, 1))))
	}
	if math.IsNaN(rms) || math.IsInf(rms, 0) {
		return nil, errNotFinite
	}
	noise := make(levels, len(meters))
	for channel, m := range meters {
		if noise[channel] = given; given == 0 {
			noise[channel] = max(m.noise(), least*rms)
		}
		noise[channel] = max(noise[channel], leastNoise*rms, 1e-30)
	}
	return noise, nil
}

// measureClip reads a whole recording for its levels.
func measureClip(ctx context.Context, clip *audio.Clip, given, least float64) (levels, error) {
	const stretch = 16*tileSamples + meterWindow/2
	info := clip.Info
	meters := make([]*meter, info.Channels)
	for channel := range meters {
		meters[channel] = newMeter()
	}
	for at := int64(0); at < info.Frames; at += stretch {
		signal, err := read(clip, at, min(at+stretch, info.Frames))
		if err := errors.Join(err, ctx.Err()); err != nil {
			return nil, err
		}
		for channel, m := range meters {
			m.add(signal[channel])
		}
	}
	return readLevels(meters, given, least)
}

// toWorking returns a copy of the signal with the noise of each channel at the working level.
func (l levels) toWorking(signal [][]float32) [][]float32 {
	scaled := realShape(signal).NewSignal()
	for channel := range signal {
		kernel.Scale(scaled[channel], signal[channel], float32(workingNoise/l[channel]))
	}
	return scaled
}

// fromWorking undoes toWorking, in place.
func (l levels) fromWorking(signals ...[][]float32) {
	for _, signal := range signals {
		for channel, samples := range signal {
			kernel.Scale(samples, samples, float32(l[channel]/workingNoise))
		}
	}
}
