package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	songSeconds   = 6
	mostStems     = 6
	recordingRate = 48000
)

// recording is a stereo track with its pauses cut out.
type recording [][]float32

func loadRecordings(ctx context.Context, paths []string) (recordings []recording, err error) {
	const piece, leastPower = recordingRate, 1e-5
	for _, path := range paths {
		raw, err := exec.CommandContext(ctx, "ffmpeg", "-v", "error", "-i", "file:"+path, "-ac", "2", "-ar", fmt.Sprint(recordingRate), "-f", "s16le", "-").Output()
		if err != nil {
			return nil, fmt.Errorf("ffmpeg, on %s: %w", path, err)
		}
		kept, second := make(recording, 2), audio.NewBuffer(2, piece)
		for ; len(raw) >= 4*piece; raw = raw[4*piece:] {
			for i := range 2 * piece {
				second[i%2][i/2] = float32(int16(raw[2*i])|int16(raw[2*i+1])<<8) / (1 << 15)
			}
			if meanSquare(second) > leastPower {
				kept[0], kept[1] = append(kept[0], second[0]...), append(kept[1], second[1]...)
			}
		}
		if len(kept[0]) >= songSeconds*recordingRate {
			recordings = append(recordings, kept)
		}
	}
	if len(recordings) == 0 {
		return nil, fmt.Errorf("no track sounds for %d s", songSeconds)
	}
	return recordings, nil
}

// song is stems to train on, as [stem][channel][time].
type song struct {
	stems      [][][]float32
	sampleRate int
	rate       float64 // kbps a stem
}

// arranger makes the parts of one song.
type arranger struct {
	*rand.Rand
	recordings []recording
	sampleRate float64
	frames     int
	beat       float64     // seconds
	chords     [][]float64 // for each bar, as MIDI notes
}

func (a *arranger) between(low, high float64) float64 { return low + (high-low)*a.Float64() }
func (a *arranger) chance(p float64) bool             { return a.Float64() < p }

// spread returns a number between two that is even on a logarithmic scale.
func (a *arranger) spread(low, high float64) float64 { return low * math.Pow(high/low, a.Float64()) }

func newSong(recordings []recording, random *rand.Rand) *song {
	// Low sample rates decode sooner, and the network's inputs hardly depend on them.
	s := &song{sampleRate: []int{16000, 22050, 22050, 22050, 24000, 44100}[random.IntN(6)]}
	a := &arranger{Rand: random, recordings: recordings, sampleRate: float64(s.sampleRate), frames: songSeconds * s.sampleRate}
	a.compose()
	kinds := []func() [][]float32{a.bassStem, a.drumStem, a.chordStem, a.leadStem, a.chordStem, a.leadStem}
	count := []int{2, 3, 3, 4, 4, 4, 4, 4, 5, mostStems}[a.IntN(10)]
	if count < 4 {
		a.Shuffle(4, func(i, j int) { kinds[i], kinds[j] = kinds[j], kinds[i] })
	}
	for _, kind := range kinds[:count] {
		stem := audio.NewBuffer(2, a.frames)
		a.addPart(stem, kind(), 0.05*a.spread(0.4, 1.5))
		s.stems = append(s.stems, stem)
	}
	s.rate = a.spread(3, 14)
	if a.chance(0.15) {
		s.rate = a.spread(1, 40)
	}
	return s
}

func (a *arranger) bassStem() [][]float32 { return a.place(a.bass(), 0.1, 0.05) }

func (a *arranger) drumStem() [][]float32 {
	stem := audio.NewBuffer(2, a.frames)
	for _, drum := range a.drums() {
		a.addPart(stem, a.place(drum, 0.6, 0.5), a.spread(0.25, 1))
	}
	if a.chance(0.4) {
		a.addPart(stem, a.excerpt(), a.spread(0.5, 2))
	}
	return stem
}

func (a *arranger) chordStem() [][]float32 {
	return a.section(1+a.IntN(3), 0.25, a.guitar, a.guitar, a.keys, a.melody)
}

func (a *arranger) leadStem() [][]float32 { return a.section(1+a.IntN(5)/3, 0.8, a.melody) }

// section returns a stem of some parts, each a recording with a chance, or else one of the instruments.
func (a *arranger) section(parts int, recorded float64, instruments ...func() []float32) [][]float32 {
	stem := audio.NewBuffer(2, a.frames)
	for range parts {
		var part [][]float32
		if !a.chance(recorded) {
			part = a.place(instruments[a.IntN(len(instruments))](), 1, 0.35)
		} else if part = a.excerpt(); a.chance(0.6) {
			part = a.place(part[0], 0.8, 0.2)
		}
		a.addPart(stem, part, a.spread(0.4, 1))
	}
	return stem
}

// excerpt returns part of a recording, played at another speed.
func (a *arranger) excerpt() [][]float32 {
	from, part := a.recordings[a.IntN(len(a.recordings))], audio.NewBuffer(2, a.frames)
	start, step := a.between(0, float64(len(from[0]))), a.spread(0.55, 1.15)*recordingRate/a.sampleRate
	for c, channel := range part {
		at := start
		for i := range channel {
			if at += step; at >= float64(len(from[c])-1) {
				at = 0
			}
			before := int(at)
			channel[i] = from[c][before] + float32(at-float64(before))*(from[c][before+1]-from[c][before])
		}
	}
	return part
}

// place colours a mono part and pans it, at most by a width from 0 to 1. With a chance it stands in a room.
func (a *arranger) place(mono []float32, width, inRoom float64) [][]float32 {
	for range 3 {
		a.addResonance(mono, a.spread(80, 5000), a.spread(0.7, 4), a.spread(0.3, 4)-1)
	}
	hiss := math.Sqrt(meanSquare([][]float32{mono})) * a.spread(1e-4, 1e-2)
	for i := range mono {
		mono[i] += float32(hiss * (a.Float64() - 0.5))
	}
	if a.chance(0.3) {
		width = 0
	}
	right, left := math.Sincos((1 + width*a.between(-1, 1)) * math.Pi / 4)
	part := [][]float32{mono, slices.Clone(mono)}
	if a.chance(inRoom) {
		wet, seconds := a.spread(0.08, 0.8), a.spread(0.2, 1.5)
		a.addRoom(part[0], wet, seconds)
		a.addRoom(part[1], wet, seconds)
	} else if a.chance(0.6) { // before one microphone
		a.addRoom(mono, a.spread(0.05, 0.5), a.spread(0.15, 0.6))
		copy(part[1], mono)
	}
	kernel.Scale(part[0], part[0], float32(left))
	kernel.Scale(part[1], part[1], float32(right))
	return part
}

// addPart adds a part at a root mean square.
func (a *arranger) addPart(stem, part [][]float32, level float64) {
	addTo(stem, part, level/math.Sqrt(meanSquare(part)+1e-20))
}

func addTo(sum, part [][]float32, gain float64) {
	for c := range sum {
		kernel.AddScaled(sum[c], part[c], float32(gain))
	}
}

func meanSquare(channels [][]float32) (mean float64) {
	for _, channel := range channels {
		mean += float64(kernel.Dot(channel, channel)) / float64(len(channel)*len(channels))
	}
	return mean
}
