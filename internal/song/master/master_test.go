package master_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/song/master"
	"github.com/csiss/csiss/metrics"
)

// check compares the heard stems with the right ones, and asks the encoder whether they sum to the master.
func check(t *testing.T, heard *master.Heard, want song, leastSDR float64, residual bool) {
	t.Helper()
	if len(heard.Song.Stems) != len(want) {
		t.Fatalf("%d stems, want %d: %q", len(heard.Song.Stems), len(want), heard.Report())
	}
	for _, stem := range heard.Song.Stems {
		got := samples(t, stem.Clip)
		sdr := metrics.SDR(want[stem.Name], got)
		if !(sdr >= leastSDR) && !reflect.DeepEqual(want[stem.Name], got) {
			t.Errorf("%s: %.1f dB, want %g", stem.Name, sdr, leastSDR)
		}
	}
	result, err := encoder.Encode(t.Context(), io.Discard, heard.Song, encoder.Options{Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	coded := slices.ContainsFunc(result.Header.Sources, func(s bitstream.Source) bool { return s.Residual })
	if heard.Residual != residual || coded != residual {
		t.Errorf("a residual is found: %v, and coded: %v; want %v", heard.Residual, coded, residual)
	}
}

func TestStemsComeBackAsHeard(t *testing.T) {
	raw := band()
	loud := mastered(raw)
	lead := func(x signal) signal { return padded(x, 29*rate+5, rate) }
	fade := func(x signal) signal {
		return times(x, func(_, i int) float64 { return min(max(float64(frames-rate/2-i)/(2*rate), 0), 1) })
	}
	twin := filtered(times(raw["bass"], func(c, i int) float64 { return 1 / (1 + 8*math.Abs(float64(raw["bass"][c][i]))) }), 5, 0.6, 0.3)
	for name, c := range map[string]struct {
		given, want song
		leastSDR    float64
	}{
		"loud":                  {raw, loud, 30},
		"longer, and late":      {raw, loud.each(lead), 30},
		"early":                 {raw.each(lead), loud, 30},
		"an excerpt":            {raw, loud.each(func(x signal) signal { return audio.Slice(x, rate, 4*rate) }), 25},
		"faded":                 {raw, loud.each(fade), 25},
		"mono":                  {raw, loud.each(func(x signal) signal { return song{"l": x[:1], "r": x[1:]}.sum() }), 25},
		"a stem starts far off": {raw.with("vocals", padded(raw["vocals"], 3*rate, 0)), loud, 30},
		"a stem's own filter":   {raw, mastered(raw.with("vocals", filtered(raw["vocals"], 0, 1, -0.8))), 25},
		"two stems alike":       {raw.with("amplifier", twin), mastered(raw.with("amplifier", twin)), 20},
	} {
		t.Run(name, func(t *testing.T) {
			if name != "loud" {
				testenv.Slow(t)
			}
			check(t, fit(t, c.given.stems(), audio.NewClip(rate, c.want.sum())), c.want, c.leastSDR, false)
		})
	}
}

func TestMasterAtAnotherRate(t *testing.T) {
	testenv.Slow(t)
	const other = 11025
	want := mastered(band()).each(func(x signal) signal {
		clip, err := audio.NewClip(rate, x).AtRate(other)
		if err != nil {
			t.Fatal(err)
		}
		return samples(t, clip)
	})
	check(t, fit(t, band().stems(), audio.NewClip(other, want.sum())), want, 28, false)
}

func TestFindingsOfAMixdown(t *testing.T) {
	raw := band()
	bass, silence := raw["bass"][:1], audio.NewBuffer(2, frames)
	click := generate(1, frames, func(_, i int) float64 { return math.Sin(0.8*float64(i)) * math.Exp(-float64(i%(rate/2))/40) })
	want := song{
		"bass":   {scaled(bass, 0.8)[0], scaled(bass, 0.6)[0]},
		"drums":  scaled(late(raw["drums"], 80.4), -0.5),
		"keys":   raw["keys"],
		"vocals": scaled(raw["vocals"], 2),
		"tacet":  silence,
	}
	file := audio.NewClip(rate, want.sum())
	file.Name = "mix.wav"
	heard := fit(t, raw.with("bass", bass).with("click", click).with("tacet", silence).stems(), file)
	check(t, heard, want, 50, false)
	delay := heard.Stems[2].Delay
	if math.Abs(delay*rate-80.4) > 0.15 {
		t.Errorf("the drums are %g frames late", delay*rate)
	}
	lines := []string{
		"mix.wav: the stems explain 99.99 % of it; the rest is shared among them",
		"  bass: -3.0 dB, in step; muted, it falls by 30 dB or more before coding",
		fmt.Sprintf("  drums: -6.0 dB, %.2f ms later, polarity inverted; muted, it falls by 30 dB or more before coding", 1000*delay),
		"  keys: +0.0 dB, in step; muted, it falls by 30 dB or more before coding",
		"  tacet: silent",
		"  vocals: +6.0 dB, in step; muted, it falls by 30 dB or more before coding",
		"warning: click is not heard in mix.wav, so it is left out",
	}
	if got := heard.Report(); !slices.Equal(got, lines) {
		t.Errorf("the report is\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(lines, "\n"))
	}
}

func TestWhatNoStemExplainsStaysResidual(t *testing.T) {
	raw := band()
	t.Run("an instrument", func(t *testing.T) {
		want := mastered(raw)
		check(t, fit(t, raw.with("keys", nil).stems(), audio.NewClip(rate, want.sum())), want.with("keys", nil), 19, true)
	})
	t.Run("a sound before the stems begin", func(t *testing.T) {
		testenv.Slow(t)
		want := mastered(raw).each(func(x signal) signal { return padded(x, 4*rate, 0) })
		file := want.with("intro", padded(noise(1, 2, rate, 0.05), 0, 3*rate+frames)).sum()
		check(t, fit(t, raw.stems(), audio.NewClip(rate, file)), want, 30, true)
	})
}

func TestALossyMastersNoiseIsATrace(t *testing.T) {
	testenv.Slow(t)
	ffmpeg, folder := testenv.Program(t, "ffmpeg"), t.TempDir()
	want := mastered(band())
	var wav bytes.Buffer
	if _, err := audio.Write(&wav, audio.Format{SampleRate: rate}, want.sum()); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"master.mp3", "master.m4a"} {
		path := filepath.Join(folder, name)
		encode := exec.Command(ffmpeg, "-v", "error", "-i", "-", "-b:a", "32k", path)
		encode.Stdin = bytes.NewReader(wav.Bytes())
		if output, err := encode.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, output)
		}
		file, err := audio.OpenClip(t.Context(), path)
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		toLength := func(x signal) signal { return audio.Slice(padded(x, 0, rate), 0, int(file.Frames)) }
		check(t, fit(t, band().stems(), file), want.each(toLength), 15, false)
	}
}

func TestAnExactSumIsLeftAlone(t *testing.T) {
	stems := band().stems()
	heard := fit(t, stems, audio.NewClip(rate, band().sum()))
	if !heard.Exact || !slices.Equal(heard.Song.Stems, stems) {
		t.Errorf("the stems were changed: %q", heard.Report())
	}
}

func TestRefusals(t *testing.T) {
	raw := band()
	backwards := mastered(raw).sum()
	for _, channel := range backwards {
		slices.Reverse(channel)
	}
	for name, c := range map[string]struct {
		stems song
		file  signal
	}{
		"the song backwards": {raw, backwards},
		"noise":              {raw, noise(1, 2, frames, 0.1)},
		"a silent master":    {raw, audio.NewBuffer(2, frames)},
		"silent stems":       {song{"a": audio.NewBuffer(2, frames)}, raw.sum()},
		"too far off":        {raw, padded(raw.sum(), 200*rate, 0)},
	} {
		if _, err := master.Fit(t.Context(), c.stems.stems(), audio.NewClip(rate, c.file), master.Options{}); !errors.Is(err, master.ErrUnrelated) {
			t.Errorf("%s: %v", name, err)
		}
	}
	for want, file := range map[string]signal{
		"no samples": {{}, {}},
		"NaN":        times(raw.sum(), func(_, i int) float64 { return 0.5 + 0*math.Sqrt(float64(frames-9-i)) }),
	} {
		if _, err := master.Fit(t.Context(), raw.stems(), audio.NewClip(rate, file), master.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	wide := noise(1, 32, 10, 1)
	if _, err := master.Fit(t.Context(), song{"a": wide}.stems(), audio.NewClip(rate, wide), master.Options{}); err == nil || !strings.Contains(err.Error(), "merge") {
		t.Errorf("too many channels: %v", err)
	}
}

// Whatever the shapes and levels, the master is refused or the stems have its shape.
func TestOddInputs(t *testing.T) {
	for _, c := range []struct {
		rate, channels, frames int
		level                  float64
		fits                   bool
	}{
		{8000, 1, 1, 1, false}, {8000, 2, 300, 1, false}, {50, 1, 9000, 1, true}, {8000, 6, 7169, 1, true},
		{8000, 2, 9000, 1e30, false}, {8000, 2, 9000, 1e-30, false}, {8000, 2, 9000, 32768, true}, {8000, 2, 9000, 1e-4, true},
	} {
		s := song{"a": noise(1, c.channels, c.frames, c.level), "b": noise(2, c.channels, c.frames, c.level)}
		stems := []encoder.Stem{{Name: "a", Clip: audio.NewClip(c.rate, s["a"])}, {Name: "b", Clip: audio.NewClip(c.rate, s["b"])}}
		want := s.with("a", scaled(s["a"], 0.5))
		heard, err := master.Fit(t.Context(), stems, audio.NewClip(c.rate, want.sum()), master.Options{})
		if err != nil {
			if c.fits || !errors.Is(err, master.ErrUnrelated) {
				t.Errorf("%+v: %v", c, err)
			}
			continue
		}
		got := samples(t, heard.Song.Stems[0].Clip)
		if len(got) != c.channels || len(got[0]) != c.frames || c.fits && metrics.SDR(want["a"], got) < 40 {
			t.Errorf("%+v: %q", c, heard.Report())
		}
		heard.Close()
	}
}

func TestThreadsChangeNothing(t *testing.T) {
	file := audio.NewClip(rate, mastered(band()).sum())
	var told []float64
	three, err := master.Fit(t.Context(), band().stems(), file, master.Options{Threads: 3, Progress: func(done float64) { told = append(told, done) }})
	if err != nil {
		t.Fatal(err)
	}
	defer three.Close()
	for j, stem := range fit(t, band().stems(), file).Song.Stems {
		if !reflect.DeepEqual(samples(t, stem.Clip), samples(t, three.Song.Stems[j].Clip)) {
			t.Errorf("%s differs", stem.Name)
		}
	}
	if !slices.IsSorted(told) || told[len(told)-1] != 1 {
		t.Errorf("the progress was %v", told)
	}
}

func TestCancelling(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := master.Fit(ctx, band().stems(), audio.NewClip(rate, scaled(band().sum(), 0.5)), master.Options{Progress: func(done float64) {
		if done > 0.3 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
