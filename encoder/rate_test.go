package encoder

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
)

func TestRateIsMet(t *testing.T) {
	long := songOf(muted(sound(1, 1, 100, 1), 20, 70), muted(sound(2, 1, 100, 0.1), 40, 60))
	short := songOf(sound(1, 2, 7, 1), muted(sound(2, 2, 7, 0.3), 1, 4))
	var many [][][]float32
	for i := range uint64(12) {
		many = append(many, muted(sound(i, 1, 20, 1/float64(1+i)), float64(i), float64(i+5)))
	}
	// Signals of few values, whose size jumps with the step.
	square, dither := sound(1, 1, 7, 1), sound(2, 1, 7, 7)
	for i, value := range dither[0] {
		square[0][i], dither[0][i] = float32(i/40%2)-0.5, float32(math.Round(float64(value)))/32768
	}
	for _, test := range []struct {
		song   Song
		method CS
		rates  []float64
	}{
		{short, CS{}, []float64{0.25, 0.5, 2, 16, 64, 200}},
		{songOf(square), CS{}, []float64{1, 2, 4}},
		{songOf(dither), CS{}, []float64{1, 2, 4}},
		{long, CS{}, []float64{0.2, 4}},
		{songOf(many...), CS{}, []float64{0.3, 8}},
		{long, CS{}, []float64{90}}, // more than is held back
		{short, CS{Bits: 1}, []float64{0.64, 5}},
		{short, CS{Bits: 6}, []float64{1, 8}},
		{short, CS{Bits: 11}, []float64{0.5, 4}},
		{long, CS{Bits: 16}, []float64{2}},
	} {
		for _, rate := range test.rates {
			for _, version := range []bitstream.FormatVersion{bitstream.Version1, bitstream.Version2} {
				e := encode(t, test.song, Options{Rate: rate, Method: test.method, Version: version})
				if off := e.rate()/rate - 1; off < -0.03 || off > 0 || e.notices != "" {
					t.Errorf("%+v at %g kbps, version %d: %.4f; %s", test.method, rate, version.Number(), e.rate(), e.notices)
				}
			}
		}
	}
}

func TestPastEverySampleTheStepGetsFiner(t *testing.T) {
	stem, last := sound(1, 1, 1, 1), float32(1)
	for _, rate := range []float64{80, 120, 1000} {
		e := encode(t, songOf(stem), Options{Rate: rate})
		e.check(t, stem)
		step := e.tracks[0][0].Steps[0]
		if e.samples(0) != testRate || step > last/8 || strings.Contains(e.notices, "would not help") != (rate == 1000) {
			t.Errorf("%g kbps: %d samples with a step of %g; %s", rate, e.samples(0), step, e.notices)
		}
		last = step
	}
}

func TestPapersSettings(t *testing.T) {
	stems := [][][]float32{sound(1, 1, 5, 1), sound(2, 1, 5, 0.01)}
	for _, bits := range []int{1, 6, 11, 16} {
		e := encode(t, songOf(stems...), Options{Method: CS{Bits: bits, SamplesPerSecond: 320}})
		e.check(t, stems...)
		for _, track := range e.tracks[0] {
			// On a jittered grid no gap is longer than two cells.
			gap := int32(0)
			for i := range track.Times[1:] {
				gap = max(gap, track.Times[i+1]-track.Times[i])
			}
			if len(track.Times) != 1600 || track.Steps[0] != 2/float32(int(1)<<bits) || gap < 4*testRate/320 {
				t.Errorf("%d bits: %d samples, a step of %g, gaps up to %d", bits, len(track.Times), track.Steps[0], gap)
			}
		}
	}
}

func TestTooSmallARateNamesOneThatDoes(t *testing.T) {
	for _, seconds := range []float64{1.0 / testRate, 0.01, 0.3, 20} {
		song := songOf(sound(1, 2, seconds, 1), sound(2, 2, seconds, 1))
		var out bytes.Buffer
		_, err := Encode(t.Context(), &out, song, Options{Rate: 0.01})
		small, ok := errors.AsType[*RateError](err)
		if !ok || out.Len() > 0 {
			t.Fatalf("%g s: %v, after %d bytes", seconds, err, out.Len())
		}
		if e := encode(t, song, Options{Rate: small.Least}); e.rate() > small.Least || e.samples(0) == 0 {
			t.Errorf("%g s: %g kbps and %d samples, at a rate of %g", seconds, e.rate(), e.samples(0), small.Least)
		}
		// With no rate asked for, any clip will do.
		if e := encode(t, song, Options{}); e.samples(0) == 0 || strings.Contains(e.notices, "too short") != (e.rate() > 8) {
			t.Errorf("%g s by default: %g kbps; %s", seconds, e.rate(), e.notices)
		}
	}
}

func TestSilentSongIsTiny(t *testing.T) {
	stem := audio.NewBuffer(2, 20*testRate)
	e := encode(t, songOf(stem, stem), Options{})
	if e.check(t, stem, stem); len(e.data) > 100 {
		t.Errorf("%d bytes", len(e.data))
	}
}

func TestFaintStemCostsTheOthersNothing(t *testing.T) {
	stems := [][][]float32{sound(1, 2, 5, 1), sound(2, 2, 5, 0.5)}
	alone := encode(t, songOf(stems...), Options{Rate: 6})
	for _, gain := range []float64{0, 1e-5, 3e-3} {
		e := encode(t, songOf(stems[0], stems[1], sound(3, 2, 5, gain)), Options{Rate: 6})
		ratio := e.tracks[0][0].Steps[0] / alone.tracks[0][0].Steps[0]
		if float64(e.samples(0)) < 1.35*float64(alone.samples(0)) || ratio < 0.8 || ratio > 1.2 {
			t.Errorf("gain %g: %d samples against %d, with %.2f times the step", gain, e.samples(0), alone.samples(0), ratio)
		}
		// Its own samples must still tell how loud it is.
		if gain > 0 && slices.Max(e.tracks[0][4].Values) == 0 {
			t.Errorf("gain %g: its samples are all zero", gain)
		}
	}
}

func TestSilentStretchesGiveTheirBytesAway(t *testing.T) {
	e := encode(t, songOf(muted(sound(1, 1, 18, 1), 0, 9)), Options{})
	none, half, whole := len(e.segments[0].Payload), float64(len(e.segments[1].Payload)), float64(len(e.segments[2].Payload))
	if none != 0 || math.Abs(half/whole-0.5) > 0.07 {
		t.Errorf("payloads of %d, %g and %g bytes", none, half, whole)
	}
}
