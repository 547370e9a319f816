package main

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/csiss/csiss/bitstream"
)

// newHeader returns a cs header whose sources all have the stream's shape.
func newHeader(sampleRate, channels int, frames int64, segments int, names ...string) *bitstream.Header {
	h := &bitstream.Header{SampleRate: sampleRate, Channels: channels, Frames: frames, Segments: segments}
	for _, name := range names {
		h.Sources = append(h.Sources, bitstream.Source{Name: name, SampleRate: sampleRate, Channels: channels, Frames: frames})
	}
	return h
}

// craft returns a stream's header, and then each segment as fill leaves it.
func craft(h *bitstream.Header, fill func(*bitstream.Segment)) (pieces [][]byte) {
	var out bytes.Buffer
	writer := must(bitstream.NewWriter(&out, h))
	for index := range h.Segments {
		pieces = append(pieces, bytes.Clone(out.Next(out.Len())))
		segment := h.NewSegment(index)
		fill(segment)
		check(writer.Write(segment))
	}
	return append(pieces, out.Bytes())
}

// pack sets a payload. A track that is not among draws has no samples; value gives the others' samples, in steps.
func pack(s *bitstream.Segment, draws map[int]bitstream.Draw, value func(track int, time int32) float64) {
	all := make([]bitstream.Draw, s.Header.Tracks())
	for track := range all {
		if draw, has := draws[track]; has {
			draw.Times = s.Positions(nil, track, draw.Layout)
			for _, time := range draw.Times {
				draw.Values = append(draw.Values, float32(value(track, time)*draw.Step.Size()))
			}
			all[track] = draw
		}
	}
	s.Payload = s.PackSamples(nil, all)
}

// addProbe gives a segment a probe of about count samples.
func addProbe(s *bitstream.Segment, count, precision int, value func(channel int, time int32) float32) {
	times := s.ProbeTimes(count)
	values := make([][]float32, len(times))
	for channel := range times {
		for _, time := range times[channel] {
			values[channel] = append(values[channel], value(channel, time))
		}
	}
	s.Probe = bitstream.NewProbe(times, values, precision)
}

func even(count int, step bitstream.Step) bitstream.Draw {
	return bitstream.Draw{Layout: bitstream.Layout{Count: count}, Step: step, ScaleCells: 2}
}

// usualStep is 2^-8.
const usualStep = 72 * bitstream.StepsPerOctave

// crafted returns valid streams that hold what no encoder of ours writes. They have no audio.
func crafted() []recipe {
	random := rand.New(rand.NewPCG(3, 4))
	small := func(int, int32) float64 { return 3 * random.NormFloat64() }
	join := func(pieces [][]byte) []byte { return bytes.Join(pieces, nil) }

	fields := newHeader(44100, 2, 44101, 3, "Stimme – Gesang ♪", "<b>x", "=1+1", strings.Repeat("é", 125))
	fields.Seed = math.MaxUint64
	fields.Sources[1] = bitstream.Source{Name: "<b>x", SampleRate: 22050, Channels: 1, Frames: 22051}
	fields.Sources[2].Frames = 0
	fields.Extensions = []bitstream.Extension{{Kind: 0}, {Kind: math.MaxUint32, Data: []byte("to be skipped")}}

	widest := newHeader(bitstream.MaxSampleRate, bitstream.MaxChannels, 100, 1)
	for i := range bitstream.MaxStems + 1 {
		widest.Sources = append(widest.Sources, bitstream.Source{Name: fmt.Sprint(i), SampleRate: widest.SampleRate, Channels: widest.Channels, Frames: 100, Residual: i == bitstream.MaxStems})
	}

	empty := func(method bitstream.Method) []byte {
		h := newHeader(sampleRate, 1, 100, 1, "a", "b")
		h.Method = method
		return join(craft(h, func(*bitstream.Segment) {}))
	}

	return []recipe{
		{name: "format-header", about: "a 64-bit seed, names of any text and length, sources of their own shapes, unknown extensions, uneven segments",
			stream: join(craft(fields, func(s *bitstream.Segment) {
				pack(s, map[int]bitstream.Draw{0: even(5, usualStep), 7: even(3, usualStep)}, small)
			}))},
		{name: "format-widest", about: "64 stems and a residual, 32 channels, 384 kHz: so many flags that the adaptive models halve their counts",
			stream: join(craft(widest, func(s *bitstream.Segment) {
				for track := range s.Silent {
					s.Silent[track][0] = track%7 != 1
				}
				addProbe(s, 32, 2, func(int, int32) float32 { return random.Float32() })
				pack(s, map[int]bitstream.Draw{1: even(4, usualStep), 2073: even(4, usualStep)}, small)
			}))},
		{name: "format-long", about: "one frame a second in 130 segments, so that an index takes two bytes",
			stream: join(craft(newHeader(1, 1, 8000, 130, "a"), func(s *bitstream.Segment) {
				if s.Index >= 127 {
					pack(s, map[int]bitstream.Draw{0: even(2, usualStep)}, small)
				}
			}))},
		{name: "format-layouts", about: "every pattern around silence; every frame sampled; grades that ask more samples of a stretch than it has frames",
			stream: join(craft(newHeader(100, 2, 333, 1, "a", "b", "c", "d"), func(s *bitstream.Segment) { fillLayouts(s, small) }))},
		{name: "format-values", about: "the least and greatest steps, every Gaussian table, wide scales, escapes, and signs between Gaussians",
			stream: join(craft(newHeader(sampleRate, 1, 40000, 1, "a", "b", "c", "d", "e"), func(s *bitstream.Segment) { fillValues(s, random) }))},
		{name: "format-empty-cs", about: "an empty payload and no probe", stream: empty(bitstream.CS)},
		{name: "format-empty-coded", about: "an empty payload and no probe", stream: empty(bitstream.Coded)},
	}
}

func fillLayouts(s *bitstream.Segment, value func(int, int32) float64) {
	for track, blocks := range []string{"010110", "100001", "011110", "001100", "111110", "000000", "111111", "101010"} {
		for block, flag := range blocks {
			s.Silent[track][block] = flag == '1'
		}
	}
	addProbe(s, 40, 3, func(channel int, time int32) float32 {
		return float32(value(channel, time) * math.Exp2(-float64(time)/20))
	})
	draws := map[int]bitstream.Draw{}
	for track, layout := range map[int]bitstream.Layout{
		0: {Count: 17},
		1: {Count: 23, Pattern: bitstream.Random},
		2: {Count: s.ActiveFrames(2)},
		3: {Count: 40, GradeCells: 3, Grades: []int{15, 9, 12, 14}},
		4: {Count: s.ActiveFrames(4), Pattern: bitstream.Random},
		5: {Count: 100, GradeCells: 1, Grades: []int{0, 1, 2, 3, 4, 15, 5, 6, 7, 8, 0, 10}},
		7: {Count: 1},
	} {
		draws[track] = bitstream.Draw{Layout: layout, Step: usualStep, ScaleCells: []int{1, 3, 5, s.Cells()}[track%4]}
	}
	pack(s, draws, value)
}

func fillValues(s *bitstream.Segment, random *rand.Rand) {
	signs, ramp, spiky := even(9, usualStep+5), even(6*s.Cells(), usualStep+63), even(300, usualStep)
	signs.Signs, ramp.ScaleCells, spiky.ScaleCells = true, 1, s.Cells()
	seen := map[int]int{}
	pack(s, map[int]bitstream.Draw{0: even(8, 0), 1: signs, 2: ramp, 3: spiky, 4: even(8, bitstream.MaxStep)}, func(track int, time int32) float64 {
		seen[track]++
		switch track {
		case 2: // the level climbs by less than a scale in each cell
			level := math.Exp2(-3 + 18*float64(time)/float64(s.Frames))
			return math.Floor(level*[]float64{1, -1.3, 0.6, -1, 1.3, -0.6}[seen[track]%6] + random.Float64())
		case 3: // far outside the tables of the others' scale
			return map[int]float64{50: 40, 100: -45, 150: 1, 200: -1}[seen[track]]
		}
		return 3 * random.NormFloat64()
	})
}
