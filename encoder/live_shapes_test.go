package encoder

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
)

func TestLiveTakesOfOddShapes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
	for trial := range 30 {
		channels, stems := int(pick(1, 2, 2, 3, 32)), make([][][]float32, int(pick(1, 2, 5, 64)))
		seconds := min(pick(0.01, 0.5, 4), 20/float64(channels*len(stems)))
		for i := range stems {
			stems[i] = muted(sound(uint64(i), channels, seconds, pick(0, 1e-38, 1e-5, 1, 1, 1e9)), 0, seconds*pick(0, 0, 0.7))
		}
		take, rate := takeOf(stems...), pick(0, 1, 30, 500, MaxRate)
		take.SampleRate = int(pick(1, 50, 8000, 44101, 384000))
		var out bytes.Buffer
		w, err := NewLiveWriter(&out, take, Options{Rate: rate})
		if small, ok := errors.AsType[*RateError](err); ok {
			rate = small.Least
			w, err = NewLiveWriter(&out, take, Options{Rate: rate})
		}
		frames := min(len(stems[0][0]), 200*take.SampleRate)
		if err == nil {
			err = errors.Join(w.Write(audio.Slice(slices.Concat(stems...), 0, frames)), w.Close())
		}
		if err != nil {
			t.Fatalf("trial %d: %v", trial, err)
		}
		e := readBack(t, out.Bytes())
		if rate == 0 {
			rate = defaultRatePerChannel * float64(channels)
		}
		if e.Frames != int64(frames) || frames >= e.SegmentFrames && e.rate() > rate {
			t.Errorf("trial %d: %d frames of %d, at %g kbps of %g", trial, e.Frames, frames, e.rate(), rate)
		}
		for index, tracks := range e.tracks {
			for track, samples := range tracks {
				for i, time := range samples.Times {
					stem, frame := stems[track/channels], e.segments[index].Start+int64(time)
					want := e.at(stem, track%channels, frame)
					if size := math.Abs(want) + math.Abs(float64(stem[0][frame])); math.Abs(float64(samples.Values[i])-want) > float64(samples.Steps[i])/2+1e-6*size {
						t.Fatalf("trial %d, track %d, frame %d: %g, want %g", trial, track, frame, samples.Values[i], want)
					}
				}
			}
		}
	}
}
