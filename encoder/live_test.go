package encoder

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
)

func takeOf(stems ...[][]float32) Take {
	take := Take{SampleRate: testRate, Channels: len(stems[0])}
	for i := range stems {
		take.Stems = append(take.Stems, fmt.Sprint("stem", i))
	}
	return take
}

// encodeLive writes the stems in blocks of random lengths.
func encodeLive(t *testing.T, options Options, stems ...[][]float32) encoded {
	t.Helper()
	var out bytes.Buffer
	var notices strings.Builder
	options.Notice = func(message string) { fmt.Fprintln(&notices, message) }
	w, err := NewLiveWriter(&out, takeOf(stems...), options)
	if err != nil {
		t.Fatal(err)
	}
	all := slices.Concat(stems...)
	for from := 0; from < len(all[0]) && err == nil; {
		to := min(from+rand.IntN(3*testRate), len(all[0]))
		err, from = w.Write(audio.Slice(all, from, to)), to
	}
	if err := errors.Join(err, w.Close()); err != nil || w.Result().Bytes != int64(out.Len()) {
		t.Fatalf("%d bytes, but %+v, %v", out.Len(), w.Result(), err)
	}
	e := readBack(t, out.Bytes())
	if e.notices = notices.String(); e.Frames != int64(len(all[0])) {
		t.Fatalf("%d frames of %d", e.Frames, len(all[0]))
	}
	return e
}

func TestLiveStreamHoldsTheStems(t *testing.T) {
	twins := sound(3, 2, 9, 0.3)
	copy(twins[1], twins[0])
	stems := [][][]float32{muted(sound(1, 2, 9, 1), 0, 3.1), muted(sound(2, 2, 9, 0.5), 5, 5.4), twins}
	e := encodeLive(t, Options{Seed: 5}, stems...)
	if e.check(t, stems...); !e.OpenEnded() || e.Basis != bitstream.MidSide || e.Seed != 5 || e.rate() < 7.8 || e.notices != "" {
		t.Errorf("%+v at %.2f kbps; %s", e.Header, e.rate(), e.notices)
	}
	if again := encodeLive(t, Options{Seed: 5}, stems...); !bytes.Equal(again.data, e.data) {
		t.Error("the lengths of the blocks changed the stream")
	}

	var wav, recorded bytes.Buffer
	if _, err := audio.Write(&wav, audio.Format{SampleRate: testRate}, slices.Concat(stems...)); err != nil {
		t.Fatal(err)
	}
	in, err := audio.NewReader(t.Context(), "the pipe", &wav)
	take, mixture := takeOf(stems...), audio.NewBuffer(2, 0)
	take.Mixture = func(samples [][]float32) error {
		mixture[0], mixture[1] = append(mixture[0], samples[0]...), append(mixture[1], samples[1]...)
		return nil
	}
	if err == nil {
		_, err = Record(&recorded, in, take, Options{Seed: 5})
	}
	if err != nil || !bytes.Equal(recorded.Bytes(), e.data) || !slices.EqualFunc(mixture, sum(stems...), slices.Equal) {
		t.Errorf("Record gives another stream or mixture: %v", err)
	}
}

func TestLiveBasisFollowsTheFirstSegment(t *testing.T) {
	left, right := sound(1, 2, 3, 1), sound(2, 2, 3, 1)
	clear(left[1])
	clear(right[0])
	e := encodeLive(t, Options{}, left, right)
	if e.check(t, left, right); e.Basis != bitstream.LeftRight {
		t.Error("hard-panned stems are in mid and side")
	}
	late := muted(sound(3, 2, 3, 1), 0, 2)
	if e := encodeLive(t, Options{}, left, late, late); e.Basis != bitstream.MidSide {
		t.Error("one hard-panned stem decided for those that had yet to come in")
	}
}

// mostIn30Seconds returns the highest rate of any 30 s, with each segment's bytes spread over its frames.
func (e encoded) mostIn30Seconds() (most float64) {
	const window = 30 * testRate
	for _, edge := range e.segments {
		for _, start := range []int64{edge.Start, edge.Start + int64(edge.Frames) - window} {
			size := 0.0
			for _, s := range e.segments {
				inside := min(s.Start+int64(s.Frames), start+window) - max(s.Start, start)
				size += float64(sizeOf(s)) * float64(max(inside, 0)) / float64(s.Frames)
			}
			most = max(most, size*8/1000/30/float64(e.Stems()))
		}
	}
	return most
}

func TestLiveRateIsACeiling(t *testing.T) {
	const seconds = 80
	clicks, square := audio.NewBuffer(1, seconds*testRate), sound(1, 1, seconds, 1)
	for i := range square[0] {
		if square[0][i] = float32(i/40%2) - 0.5; i%3001 == 0 {
			clicks[0][i] = 1
		}
	}
	stutter := sound(4, 1, seconds, 1)
	for at := 0.0; at < seconds-1; at += 0.5 {
		muted(stutter, at, at+0.26)
	}
	for name, stems := range map[string][][][]float32{
		"a loud entry": {sound(1, 1, seconds, 0.01), muted(sound(2, 1, seconds, 1), 0, 41)},
		"a long pause": {muted(sound(1, 1, seconds, 1), 3, 40), muted(sound(2, 1, seconds, 1), 3, 44)},
		"few values":   {clicks, square},
		"many pauses":  {stutter, clicks},
	} {
		for _, rate := range []float64{0.8, 4, 100} {
			// The take ends with a segment, a frame after one, and inside one.
			for _, frames := range []int{40 * 15000, 40*15000 + 1, seconds * testRate} {
				if rate > 4 && frames < seconds*testRate {
					continue
				}
				cut := [][][]float32{audio.Slice(stems[0], 0, frames), audio.Slice(stems[1], 0, frames)}
				e := encodeLive(t, Options{Rate: rate}, cut...)
				if e.check(t, cut...); e.rate() > rate || e.mostIn30Seconds() > rate || e.notices != "" {
					t.Errorf("%s at %g kbps: %.4f in all, and %.4f in 30 s; %s", name, rate, e.rate(), e.mostIn30Seconds(), e.notices)
				}
				if last := e.segments[38]; name != "few values" && rate < 100 && e.Rate(int64(sizeOf(last)))*e.Seconds()/1.875 < 0.7*rate {
					t.Errorf("%s at %g kbps: a segment is starved, with %d bytes", name, rate, sizeOf(last))
				}
			}
		}
	}
}

func TestLiveTakeOfAnyLength(t *testing.T) {
	stem := sound(1, 2, 2, 1)
	for _, frames := range []int{0, 1, 2, 63, 700, 4000, 14999, 15000, 15001} {
		cut := audio.Slice(stem, 0, frames)
		e := encodeLive(t, Options{}, cut, cut)
		if e.check(t, cut, cut); frames > 0 && (e.rate() > 8) != strings.Contains(e.notices, "too short") || frames >= 700 && e.rate() > 8 {
			t.Errorf("%d frames: %.2f kbps; %s", frames, e.rate(), e.notices)
		}
	}
}

func TestLiveWriterKeepsUpInFixedMemory(t *testing.T) {
	var stems [][][]float32
	for i := range uint64(8) {
		stems = append(stems, muted(sound(i, 2, 24, 1/float64(1+i)), 0, 3+float64(2*i))) // they come in by turns, after silence
	}
	all, take := slices.Concat(stems...), takeOf(stems...)
	take.Mixture = func([][]float32) error { return nil }
	for _, take.SampleRate = range []int{testRate, 192000} {
		var allocations, size uint64
		for range 5 { // the runtime allocates a little by itself, now and then
			if allocations, size = allocationsOfTake(t, take, all); allocations == 0 {
				break
			}
		}
		if allocations > 0 || size > 10e6 {
			t.Errorf("%d Hz: %d allocations after the first segment, and %d bytes in all", take.SampleRate, allocations, size)
		}
	}
}

// allocationsOfTake plays the samples three times over, and checks that the writer keeps up.
func allocationsOfTake(t *testing.T, take Take, samples [][]float32) (whileRunning, bytes uint64) {
	var fresh, running, done runtime.MemStats
	runtime.ReadMemStats(&fresh)
	w, err := NewLiveWriter(io.Discard, take, Options{})
	block, given := make([][]float32, len(samples)), int64(0)
	for from := 0; from < 3*len(samples[0]) && err == nil; from += 500 {
		for c := range block {
			block[c] = samples[c][from%len(samples[0]):][:500]
		}
		err, given = w.Write(block), given+500
		if behind := given - w.Result().Header.Frames; behind > 2*int64(take.SampleRate) {
			t.Fatalf("%d Hz: %d frames behind", take.SampleRate, behind)
		} else if behind < given && running.Mallocs == 0 {
			runtime.ReadMemStats(&running)
		}
	}
	if runtime.ReadMemStats(&done); err != nil {
		t.Fatal(err)
	}
	return done.Mallocs - running.Mallocs, done.TotalAlloc - fresh.TotalAlloc
}

func TestLiveRefusals(t *testing.T) {
	good := takeOf(sound(1, 2, 0, 1), sound(2, 2, 0, 1))
	for want, call := range map[string]struct {
		Take
		Options
	}{
		"0 stems":         {Take{SampleRate: 8000, Channels: 1}, Options{}},
		"two stems have":  {Take{Stems: []string{"a", "A"}, SampleRate: 8000, Channels: 1}, Options{}},
		"sample rate":     {Take{Stems: []string{"a"}, Channels: 1}, Options{}},
		"0 channels":      {Take{Stems: []string{"a"}, SampleRate: 8000}, Options{}},
		"must be above":   {good, Options{Rate: -1}},
		"only the method": {good, Options{Method: CS{Bits: 6}}},
	} {
		if _, err := NewLiveWriter(io.Discard, call.Take, call.Options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	_, err := NewLiveWriter(io.Discard, good, Options{Rate: 0.01})
	small, ok := errors.AsType[*RateError](err)
	if !ok {
		t.Fatal(err)
	}
	if e := encodeLive(t, Options{Rate: small.Least}, sound(1, 2, 5, 1), sound(2, 2, 5, 1)); e.rate() > small.Least || e.samples(0) == 0 {
		t.Errorf("%g kbps and %d samples, at a rate of %g", e.rate(), e.samples(0), small.Least)
	}
}

func TestLiveErrorKeepsWhatCameBefore(t *testing.T) {
	stem := sound(1, 1, 6, 1)
	for i := 4 * testRate; i < 5*testRate; i++ {
		stem[0][i] = float32(math.NaN())
	}
	var out bytes.Buffer
	w, _ := NewLiveWriter(&out, takeOf(stem), Options{})
	if err := w.Write([][]float32{stem[0], stem[0]}); err == nil {
		t.Error("a block of two channels was taken")
	}
	if err := w.Write(stem); err == nil || !strings.Contains(err.Error(), "is NaN") || w.Close() != err || !errors.Is(w.Write(stem), fs.ErrClosed) {
		t.Errorf("got %v", err)
	}
	if e := readBack(t, out.Bytes()); e.Frames != 30000 {
		t.Errorf("%d frames are left", e.Frames)
	}
}
