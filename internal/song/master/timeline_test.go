package master_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/song/master"
)

// faster plays a signal faster by a share, and keeps the length.
func faster(x signal, clock float64) signal {
	const half = 24
	return generate(len(x), len(x[0]), func(c, i int) (sum float64) {
		at := float64(i) * (1 + clock)
		for k := max(int(at)-half+1, 0); k <= min(int(at)+half, len(x[c])-1); k++ {
			if t := math.Pi * (at - float64(k)); t == 0 {
				sum += float64(x[c][k])
			} else {
				sum += float64(x[c][k]) * math.Sin(t) / t * (1 + math.Cos(t/half)) / 2
			}
		}
		return sum
	})
}

func TestClocksAreFollowed(t *testing.T) {
	raw := band()
	for name, clocks := range map[string][]float64{
		"one stem":   {0, 0, 0, 1e-3},
		"the master": {-1e-3, -1e-3, -1e-3, -1e-3},
		"each stem":  {0, 9e-5, -2e-4, 4e-4},
	} {
		t.Run(name, func(t *testing.T) {
			if name != "one stem" {
				testenv.Slow(t)
			}
			played := song{}
			for j, stem := range raw.stems() {
				if played[stem.Name] = raw[stem.Name]; clocks[j] != 0 {
					played[stem.Name] = faster(raw[stem.Name], clocks[j])
				}
			}
			want := mastered(played)
			heard := fit(t, raw.stems(), audio.NewClip(rate, want.sum()))
			check(t, heard, want, 22, false)
			for j, stem := range heard.Stems {
				// Over the song that is a third of a frame. A stem that keeps time must not be resampled at all.
				if math.Abs(stem.Clock-clocks[j]) > 7e-6 || clocks[j] == 0 && stem.Clock != 0 {
					t.Errorf("%s has the clock %g, want %g", stem.Name, stem.Clock, clocks[j])
				}
			}
		})
	}
}

func TestEditsAreFollowed(t *testing.T) {
	testenv.Slow(t)
	raw := song{}
	for _, stem := range demo.Song(24, rate) {
		raw[stem.Name] = stem.Samples
	}
	want := raw.each(func(x signal) (y signal) {
		for _, channel := range scaled(x, 0.7) {
			y = append(y, slices.Concat(channel[:7*rate], channel[11*rate+rate/4:19*rate], channel[14*rate+rate/2:]))
		}
		return y
	})
	for _, lead := range []*float64{nil, new(0.0)} {
		heard, err := master.Fit(t.Context(), raw.stems(), audio.NewClip(rate, want.sum()), master.Options{Threads: 1, Lead: lead})
		if err != nil {
			t.Fatal(err)
		}
		check(t, heard, want, 25, false)
		report := strings.Join(heard.Report(), "\n")
		for _, line := range []string{"a cut at 0:07.00, where it jumps from 0:07.00 of the stems to 0:11.25", "a repeat at 0:14.75, where it jumps from 0:19.00 of the stems to 0:14.50"} {
			if !strings.Contains(report, line) {
				t.Errorf("want %q in\n%s", line, report)
			}
		}
		heard.Close()
	}
}

func TestAWrongLeadDoesNoHarm(t *testing.T) {
	testenv.Slow(t)
	want := mastered(band()).each(func(x signal) signal { return padded(x, 2*rate, 0) })
	heard, err := master.Fit(t.Context(), band().stems(), audio.NewClip(rate, want.sum()), master.Options{Threads: 1, Lead: new(0.5)})
	if err != nil {
		t.Fatal(err)
	}
	defer heard.Close()
	check(t, heard, want, 30, false)
}
