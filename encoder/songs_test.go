package encoder

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
)

const testRate = 8000

// sound is noise that swells and fades, in every channel a little different.
func sound(seed uint64, channels int, seconds, gain float64) [][]float32 {
	random := rand.New(rand.NewPCG(seed, 1))
	samples := audio.NewBuffer(channels, int(seconds*testRate))
	for i := range samples[0] {
		swell := 0.1 * gain * (1.2 + math.Sin(float64(i)/(1500+100*float64(seed))))
		common := random.NormFloat64()
		for c := range samples {
			samples[c][i] = float32(swell * (common + 0.3*random.NormFloat64()))
		}
	}
	return samples
}

// muted silences some seconds of all channels.
func muted(samples [][]float32, from, to float64) [][]float32 {
	for _, channel := range samples {
		clear(channel[int(from*testRate):int(to*testRate)])
	}
	return samples
}

func songOf(stems ...[][]float32) Song {
	var song Song
	for i, samples := range stems {
		song.Stems = append(song.Stems, Stem{fmt.Sprint("stem", i), audio.NewClip(testRate, samples)})
	}
	return song
}

func sum(stems ...[][]float32) [][]float32 {
	total := audio.NewBuffer(len(stems[0]), len(stems[0][0]))
	for _, stem := range stems {
		for c := range total {
			for i := range total[c] {
				total[c][i] += stem[c][i]
			}
		}
	}
	return total
}

// encoded is a stream, read back.
type encoded struct {
	*bitstream.Header
	data     []byte
	segments []*bitstream.Segment
	tracks   [][]bitstream.Track // of each segment
	notices  string
}

func encode(t *testing.T, song Song, options Options) encoded {
	t.Helper()
	var out bytes.Buffer
	var notices strings.Builder
	options.Notice = func(message string) { fmt.Fprintln(&notices, message) }
	result, err := Encode(t.Context(), &out, song, options)
	if err != nil || result.Bytes != int64(out.Len()) {
		t.Fatalf("%d bytes, but %+v, %v", out.Len(), result, err)
	}
	e := readBack(t, out.Bytes())
	e.notices = notices.String()
	return e
}

func readBack(t *testing.T, data []byte) encoded {
	t.Helper()
	e := encoded{data: data}
	reader, err := bitstream.NewReader(bytes.NewReader(data))
	for err == nil {
		var segment *bitstream.Segment
		var tracks []bitstream.Track
		if segment, err = reader.Next(); err == nil {
			tracks, err = segment.Samples()
			e.segments, e.tracks = append(e.segments, segment), append(e.tracks, tracks)
		}
	}
	if err != io.EOF || reader.Unfinished() {
		t.Fatalf("the stream is not whole: %v", err)
	}
	e.Header = reader.Header
	return e
}

func (e encoded) rate() float64 {
	return float64(len(e.data)) * 8 / 1000 / (float64(e.Frames) / float64(e.SampleRate)) / float64(e.Stems())
}

func (e encoded) samples(source int) (count int) {
	for _, tracks := range e.tracks {
		for _, track := range tracks[source*e.Channels:][:e.Channels] {
			count += len(track.Times)
		}
	}
	return count
}

// at returns a sample of a signal in the stream's channels, as docs/format.md defines them.
func (e encoded) at(signal [][]float32, channel int, frame int64) float64 {
	plain := func(channel int) float64 {
		if len(signal) == 1 && channel == 1 {
			channel = 0
		}
		if channel >= len(signal) || frame >= int64(len(signal[channel])) {
			return 0
		}
		return float64(signal[channel][frame])
	}
	if e.Basis == bitstream.MidSide && channel < 2 {
		return (plain(0) + float64(1-2*channel)*plain(1)) / math.Sqrt2
	}
	return plain(channel)
}

// check compares the stream's samples, silence and probe with the sources.
func (e encoded) check(t *testing.T, sources ...[][]float32) {
	t.Helper()
	for index, segment := range e.segments {
		// compare returns the true samples' energy.
		compare := func(samples bitstream.Samples, channel int, parts [][][]float32) (energy float64) {
			for i, time := range samples.Times {
				want, size := 0.0, 0.0
				for _, part := range parts {
					want += e.at(part, channel, segment.Start+int64(time))
					size += math.Abs(e.at(part, 0, segment.Start+int64(time)))
				}
				if energy += want * want; math.Abs(float64(samples.Values[i])-want) > float64(samples.Steps[i])/2+1e-6*(size+math.Abs(want)) {
					t.Fatalf("segment %d, frame %d: %g with a step of %g, want %g", index, time, samples.Values[i], samples.Steps[i], want)
				}
			}
			return energy
		}
		for track, samples := range e.tracks[index] {
			source, channel := track/e.Channels, track%e.Channels
			compare(samples.Samples, channel, sources[source:][:1])
			for block, marked := range segment.Silent[track] {
				span, zero := segment.Block(block), true
				for frame := span.Start; frame < span.End && zero; frame++ {
					zero = e.at(sources[source], channel, segment.Start+int64(frame)) == 0
				}
				if marked != zero {
					t.Fatalf("segment %d, track %d, block %d: silent is %v", index, track, block, marked)
				}
			}
		}
		energy := 0.0
		for channel, samples := range segment.Probe.Channels {
			energy += compare(samples, channel, sources)
		}
		if norm := float64(segment.Probe.Norm); math.Abs(norm-math.Sqrt(energy)) > 1e-6*norm {
			t.Fatalf("segment %d: a norm of %g, want %g", index, norm, math.Sqrt(energy))
		}
	}
}
