package separate

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/clipper"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/restore/declip"
)

// duet is two instruments of two notes, each silent for a quarter of the time.
type duet struct {
	sampleRate int
	sources    [][][]float32
	silences   [][]Span
	mixture    [][]float32
}

func newDuet(seconds float64, sampleRate, channels int) duet {
	length := int64(seconds * float64(sampleRate))
	d := duet{sampleRate: sampleRate, silences: [][]Span{{{length / 8, 3 * length / 8}}, {{3 * length / 4, length}}}}
	for j := range 2 {
		source, note := audio.NewBuffer(channels, int(length)), sampleRate/(3+j)
		d.sources = append(d.sources, source)
		for c, signal := range source {
			for i := range signal {
				frequency := 0.13 + 0.21*float64(j) + 0.47*float64(i/note%2)
				signal[i] = float32(0.4 * math.Sin(math.Pi*float64(i%note)/float64(note)) * math.Sin(frequency*float64(i)+float64(c*j)))
			}
			clear(signal[d.silences[j][0].Start:d.silences[j][0].End])
		}
	}
	d.mixture = sumOfPair(d.sources)
	return d
}

func sumOfPair(sources [][][]float32) [][]float32 {
	sum := audio.NewBuffer(len(sources[0]), len(sources[0][0]))
	for c := range sum {
		kernel.Add(sum[c], sources[0][c], sources[1][c])
	}
	return sum
}

// separate returns the sources and their mean SDR, and checks their silences.
func (d duet) separate(t *testing.T, mixture [][]float32, options ActivityOptions) (sources [][][]float32, sdr float64) {
	t.Helper()
	sources = [][][]float32{make([][]float32, len(mixture)), make([][]float32, len(mixture))}
	if err := ByActivity(t.Context(), audio.NewClip(d.sampleRate, mixture), d.silences, options, func(pieces [][][]float32) error {
		for j, piece := range pieces {
			for c := range piece {
				sources[j][c] = append(sources[j][c], piece[c]...)
			}
		}
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	for j, source := range sources {
		if peak := clipper.Peak(audio.Slice(source, int(d.silences[j][0].Start), int(d.silences[j][0].End))); peak != 0 {
			t.Errorf("source %d reaches %g in its silence", j, peak)
		}
		sdr += metrics.SDR(d.sources[j], source) / 2
	}
	return sources, sdr
}

func TestActivitySeparates(t *testing.T) {
	for name, d := range map[string]duet{"stereo": newDuet(4, 4000, 2), "in blocks": newDuet(learningSeconds+8, 1000, 1)} {
		sources, sdr := d.separate(t, d.mixture, ActivityOptions{Starts: 2, Threads: 1})
		if sum := metrics.SDR(d.mixture, sumOfPair(sources)); sdr < 10 || sum < 100 {
			t.Errorf("%s: the sources reach %.1f dB, and their sum %.1f dB", name, sdr, sum)
		}
		if again, _ := d.separate(t, d.mixture, ActivityOptions{Starts: 2, Threads: 3}); !slices.Equal(again[0][0], sources[0][0]) {
			t.Errorf("%s: the result depends on the threads", name)
		}
	}
}

func TestActivityMendsClipping(t *testing.T) {
	d := newDuet(4, 4000, 1)
	level := 0.4 * clipper.Peak(d.mixture)
	clipped := clipper.Clip(d.mixture, level)
	clipping, err := declip.Beyond(t.Context(), audio.NewClip(d.sampleRate, clipped), level, level)
	if err != nil {
		t.Fatal(err)
	}
	for _, published := range []bool{false, true} {
		_, alone := d.separate(t, clipped, ActivityOptions{Starts: 1, Iterations: 40, Published: published})
		sources, joint := d.separate(t, clipped, ActivityOptions{Starts: 1, Iterations: 40, Published: published, Clipping: clipping})
		sum := sumOfPair(sources)
		if gain := clipper.Gain(d.mixture, clipped, sum); joint < alone+2 || gain < 5 {
			t.Errorf("published %v: %.1f dB jointly and %.1f dB alone; the clipped samples gain %.1f dB", published, joint, alone, gain)
		}
		if sdr := metrics.SDR(clipped, clipper.Clip(sum, level)); sdr < 100 {
			t.Errorf("published %v: clipped again, the sum matches the input to %.1f dB only", published, sdr)
		}
	}
}

func TestActivityRefuses(t *testing.T) {
	clip, discard := audio.NewClip(8000, audio.NewBuffer(1, 100)), func([][][]float32) error { return nil }
	for name, silences := range map[string][][]Span{
		"one source": {{{0, 50}}}, "past the end": {{{0, 101}}, nil}, "backwards": {{{50, 40}}, nil},
		"no silence": {nil, nil}, "the same silence": {{{0, 50}}, {{0, 20}, {20, 50}}},
	} {
		if ByActivity(t.Context(), clip, silences, ActivityOptions{}, discard) == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := ByActivity(ctx, clip, [][]Span{{{0, 50}}, nil}, ActivityOptions{}, discard); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled work returned %v", err)
	}
}
