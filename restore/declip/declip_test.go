package declip_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/clipper"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/model"
	"github.com/csiss/csiss/restore/declip"
	"github.com/csiss/csiss/restore/dictionary"
)

func Example() {
	// A fading chord, cut off at 0.8.
	signal := make([]float32, 8000)
	for t := range signal {
		phase := float64(t) * 2 * math.Pi / 8000
		signal[t] = float32(min((math.Sin(220*phase)+math.Sin(277*phase))*math.Sin(phase/2)*0.6, 0.8))
	}
	ctx, clip := context.Background(), audio.NewClip(8000, [][]float32{signal})

	clipping, err := declip.Detect(ctx, clip)
	if err != nil {
		log.Fatal(err)
	}
	var restored []float32
	err = declip.Restore(ctx, clip, clipping, declip.Options{}, func(samples [][]float32) error {
		restored = append(restored, samples[0]...)
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("clipped at %.1f, restored to %.1f\n", clipping[0].Above.Level, slices.Max(restored))
	// Output: clipped at 0.8, restored to 1.2
}

// restore clips a recording at a level, restores it, and checks what must
// always hold. It returns the result and its gain in SDR.
func restore(t *testing.T, sampleRate int, clean [][]float32, level float64, options declip.Options) ([][]float32, float64) {
	t.Helper()
	var clipped [][]float32
	for _, channel := range clean {
		clipped = append(clipped, clipAt(channel, level, level))
	}
	clip := audio.NewClip(sampleRate, clipped)
	clipping, err := declip.Beyond(t.Context(), clip, level, level)
	if err != nil {
		t.Fatal(err)
	}
	var done float64
	options.Progress = func(now float64) {
		if now < done-1e-9 || now > 1 {
			t.Errorf("progress went from %g to %g", done, now)
		}
		done = now
	}
	restored := make([][]float32, len(clean))
	err = declip.Restore(t.Context(), clip, clipping, options, func(samples [][]float32) error {
		for c := range samples {
			restored[c] = append(restored[c], samples[c]...)
		}
		return nil
	})
	if err != nil || done != 1 {
		t.Fatalf("stopped at %g: %v", done, err)
	}
	for c, channel := range clipped {
		if len(restored[c]) != len(channel) {
			t.Fatalf("%d frames became %d", len(channel), len(restored[c]))
		}
		for at, x := range channel {
			got, intact := restored[c][at], max(x, -x) < float32(level)
			if got-got != 0 || intact && got != x || !intact && got/x < 1 && options.Constraint != model.Unconstrained {
				t.Fatalf("channel %d at %d: %g became %g", c, at, x, got)
			}
		}
	}
	return restored, metrics.SDR(clean, restored) - metrics.SDR(clean, clipped)
}

func TestEveryPresetAndConstraintRestores(t *testing.T) {
	song := music(1, 8000)
	var results [][][]float32
	for _, options := range []declip.Options{
		{}, {Preset: declip.Fast}, {Preset: declip.Best}, {Preset: declip.Paper},
		{Constraint: model.SignalProjection}, {Constraint: model.IgnoredProjection}, {Constraint: model.Unconstrained},
	} {
		restored, gain := restore(t, 8000, song, 0.5, options)
		if gain < 6 {
			t.Errorf("%v, %v: gains %.1f dB", options.Preset, options.Constraint, gain)
		}
		if slices.ContainsFunc(results, func(other [][]float32) bool { return reflect.DeepEqual(other, restored) }) {
			t.Errorf("%v, %v: the same as other options", options.Preset, options.Constraint)
		}
		results = append(results, restored)
	}
}

func TestSevereClipping(t *testing.T) {
	chord := [][]float32{wave(8000, func(s float64) float64 { return math.Sin(9000*s) + math.Sin(11317*s) })}
	if _, gain := restore(t, 4000, chord, 0.04, declip.Options{}); gain < 6 {
		t.Errorf("gains %.1f dB", gain)
	}
}

func TestResultIgnoresThreadsAndScale(t *testing.T) {
	song := music(2, 8000)
	want, _ := restore(t, 8000, song, 0.5, declip.Options{Threads: 1})
	if got, _ := restore(t, 8000, song, 0.5, declip.Options{Threads: 5}); !reflect.DeepEqual(got, want) {
		t.Error("one thread and five differ")
	}
	for _, scale := range []float64{0x1p-40, 0x1p40} {
		times := func(x float64) float64 { return scale * x }
		got, _ := restore(t, 8000, [][]float32{mapped(song[0], times), mapped(song[1], times)}, 0.5*scale, declip.Options{})
		if !slices.Equal(got[0], mapped(want[0], times)) {
			t.Errorf("a scale of %g changes the result", scale)
		}
	}
}

func TestBlocksJoinWithoutASeam(t *testing.T) {
	const slowRate = 2000 // keeps 25 s cheap
	chord := wave(25*slowRate, func(s float64) float64 { return math.Sin(9000*s) + math.Sin(11317*s) })
	restored, _ := restore(t, slowRate, [][]float32{chord}, 1.4, declip.Options{})
	for at := slowRate; at < len(chord)-slowRate; at++ {
		if got := restored[0][at]; math.Abs(float64(got-chord[at])) > 0.01 {
			t.Fatalf("at %d: %g, want %g", at, got, chord[at])
		}
	}
}

func TestOddRecordings(t *testing.T) {
	song := music(0.5, 8000)
	silence := make([]float32, len(song[0]))
	for name, clean := range map[string][][]float32{
		"one sample":     {{1}},
		"all clipped":    {slices.Repeat([]float32{1, 1, 1, 1, -1, -1, -1, -1}, 375)}, // a sine of 1.3 would clip to this
		"constant":       {wave(3000, func(float64) float64 { return 1 })},
		"a lone click":   {slices.Concat(silence, []float32{1, 1, 1}, silence)},
		"a dead channel": {silence, song[0]},
		"dual mono":      {song[0], song[0]},
		"three channels": {song[0], silence, song[1]},
	} {
		t.Run(name, func(t *testing.T) {
			restored, _ := restore(t, 8000, clean, 0.5, declip.Options{})
			for _, channel := range restored {
				if peak := max(slices.Max(channel), -slices.Min(channel)); peak > 4 {
					t.Errorf("a peak of %g", peak)
				}
			}
		})
	}
}

func TestADictionaryHelps(t *testing.T) {
	song := music(1, 8000)[:1]
	learnt, err := dictionary.Learn(t.Context(), []*audio.Clip{audio.NewClip(8000, song)}, dictionary.Options{Spectra: 8})
	if err != nil {
		t.Fatal(err)
	}
	_, without := restore(t, 8000, song, 0.3, declip.Options{Preset: declip.Paper})
	if _, with := restore(t, 8000, song, 0.3, declip.Options{Preset: declip.Paper, Dictionary: learnt}); with < without+0.1 {
		t.Errorf("gains %.2f dB with the clean song's spectra, and %.2f dB without", with, without)
	}
}

func TestRestoreStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	clip := audio.NewClip(8000, music(1, 8000))
	clipping, err := declip.Beyond(ctx, clip, 0.3, 0.3)
	if err != nil {
		t.Fatal(err)
	}
	reports := 0
	options := declip.Options{Progress: func(float64) { reports++; cancel() }}
	if err := declip.Restore(ctx, clip, clipping, options, nil); !errors.Is(err, context.Canceled) || reports != 1 {
		t.Errorf("went on for %d steps, and returned %v", reports, err)
	}
}

// The bar is each recording's own published figure for NMF, at 10 dB of input SDR.
func TestDefaultPassesThePublishedNMF(t *testing.T) {
	testenv.Slow(t)
	for name, published := range map[string]float64{"a35_glockenspiel": 16.71, "a42_accordion": 17.78, "a60_piano_schubert": 12.68} {
		clean, info, err := audio.ReadFile(t.Context(), testenv.Shared(t, "data/declip/"+name+".flac"))
		if err != nil {
			t.Fatal(err)
		}
		if _, gain := restore(t, info.SampleRate, clean, clipper.LevelFor(clean, 10), declip.Options{}); gain < published {
			t.Errorf("%s gains %.2f dB; published, %.2f", name, gain, published)
		}
	}
}
