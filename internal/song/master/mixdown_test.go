package master_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/song/master"
	"github.com/csiss/csiss/metrics"
)

// ridden moves a fader by 5 dB either way.
func ridden(x signal, period float64) signal {
	return times(x, func(_, i int) float64 { return math.Pow(10, math.Sin(2*math.Pi*float64(i)/rate/period)/4) })
}

// reverberant adds a room of sparse reflections, 10 dB down, and an echo after 1.5 s.
func reverberant(x signal) signal {
	const reflections = 150
	random := rand.New(rand.NewPCG(1, 2))
	y := song{"dry": x, "echo": filtered(x, 3*rate/2, 0.15)}.sum()
	for c := range y {
		for range reflections {
			delay := rate/30 + random.IntN(rate)
			gain := float32(0.07 * random.NormFloat64() * math.Exp(-3*float64(delay)/rate))
			for i := delay; i < len(y[c]); i++ {
				y[c][i] += gain * x[c][i-delay]
			}
		}
	}
	return y
}

func finding(heard *master.Heard, name string) master.Finding {
	for _, stem := range heard.Stems {
		if stem.Name == name {
			return stem
		}
	}
	return master.Finding{}
}

// fall returns how far a stem falls when it is muted.
func fall(t *testing.T, heard *master.Heard, want song, name string) float64 {
	for _, stem := range heard.Song.Stems {
		if stem.Name == name {
			return metrics.SDR(want[name], samples(t, stem.Clip))
		}
	}
	return 0
}

func TestAStemsOwnProcessingIsFollowed(t *testing.T) {
	raw := band()
	vocals, mono := raw["vocals"], raw["vocals"][:1]
	knee := 1.5 * math.Sqrt(power(vocals))
	for name, c := range map[string]struct {
		given, mixed signal
		leastFall    float64
		reported     string
	}{
		"reverb":     {vocals, reverberant(vocals), 20, "reverb or echo at -"},
		"fader":      {vocals, ridden(vocals, 2.3), 25, "its level moves by ±"},
		"saturation": {vocals, generate(2, frames, func(c, i int) float64 { return knee * math.Tanh(float64(vocals[c][i])/knee) }), 22, "saturated"},
		"widening":   {mono, signal{mono[0], filtered(mono, rate/40, 0.8)[0]}, 22, ""},
		"panning": {mono, times(signal{mono[0], mono[0]}, func(c, i int) float64 {
			return 1 + 0.6*float64(1-2*c)*math.Sin(9*float64(i)/rate)
		}), 22, "its pan moves"},
	} {
		t.Run(name, func(t *testing.T) {
			if name != "reverb" {
				testenv.Slow(t)
			}
			want := mastered(raw.with("vocals", c.mixed))
			heard := fit(t, raw.with("vocals", c.given).stems(), audio.NewClip(rate, want.sum()))
			check(t, heard, want, 17, false)
			got, said := fall(t, heard, want, "vocals"), finding(heard, "vocals").Fall
			if got < c.leastFall || math.Abs(min(got, 30)-min(said, 30)) > 6 {
				t.Errorf("the vocals fall by %.1f dB, and are said to fall by %.1f; want %g", got, said, c.leastFall)
			}
			report := heard.Report()
			if !strings.Contains(report[4], c.reported) || c.reported != "" && name != "fader" && strings.Contains(report[1], c.reported) {
				t.Errorf("want %q for the vocals, and not for the bass:\n%s", c.reported, strings.Join(report, "\n"))
			}
			if !(heard.HeldOut > 0.9 && heard.HeldOut < 1) {
				t.Errorf("the stems explain %g, and %g of what was held out", heard.Explained, heard.HeldOut)
			}
		})
	}
}

func power(x signal) (sum float64) {
	for _, channel := range x {
		for _, value := range channel {
			sum += float64(value) * float64(value)
		}
	}
	return sum / float64(len(x)*len(x[0]))
}

func TestAMissingInstrumentStaysOutOfProcessedStems(t *testing.T) {
	testenv.Slow(t)
	raw := band()
	want := mastered(raw.with("vocals", ridden(raw["vocals"], 2.3)).with("drums", reverberant(raw["drums"])))
	check(t, fit(t, raw.with("keys", nil).stems(), audio.NewClip(rate, want.sum())), want.with("keys", nil), 13, true)
}

func TestAStemThatCannotBeMutedIsToldItsCure(t *testing.T) {
	testenv.Slow(t)
	raw := band()
	// A chorus so deep that no filter or gain follows it.
	doubled := generate(2, frames, func(c, i int) float64 {
		return float64(raw["keys"][c][max(i-int(200+180*math.Sin(9*float64(i)/rate+float64(c))), 0)])
	})
	want := mastered(raw.with("keys", song{"dry": raw["keys"], "wet": doubled}.sum()))
	heard := fit(t, raw.stems(), audio.NewClip(rate, want.sum()))
	if got, line := fall(t, heard, want, "keys"), heard.Report()[3]; got > 15 || !strings.Contains(line, "export it from the final mix") {
		t.Errorf("the keys fall by %.1f dB: %s", got, line)
	}
}

// The song has three sections, of which the first needs no second fit.
func TestALongSongIsFittedInSections(t *testing.T) {
	testenv.Slow(t)
	const long, plain = 48, 20
	raw := song{}
	for _, stem := range demo.Song(long, rate) {
		raw[stem.Name] = stem.Samples
	}
	later := func(_, i int) float64 { return min(max(float64(i)/rate-plain, 0), 1) }
	vocals := song{
		"dry": times(raw["vocals"], func(c, i int) float64 { return 1 - later(c, i) }),
		"wet": reverberant(ridden(times(raw["vocals"], later), 7)),
	}
	want := mastered(raw.with("vocals", vocals.sum()))
	file := audio.NewClip(rate, want.sum())
	heard := fit(t, raw.stems(), file)
	check(t, heard, want, 22, false)
	got := samples(t, heard.Song.Stems[3].Clip)
	for from := 0; from < long*rate; from += rate / 2 {
		wanted := audio.Slice(want["vocals"], from, from+rate/2)
		if sdr := metrics.SDR(wanted, audio.Slice(got, from, from+rate/2)); sdr < 14 && power(wanted) > power(want["vocals"])/4 {
			t.Errorf("at %.1f s the vocals have %.1f dB", float64(from)/rate, sdr)
		}
	}
	three, err := master.Fit(t.Context(), raw.stems(), file, master.Options{Threads: 3})
	if err != nil {
		t.Fatal(err)
	}
	defer three.Close()
	if !reflect.DeepEqual(got, samples(t, three.Song.Stems[3].Clip)) {
		t.Error("three threads give other samples than one")
	}
}

// Whatever the shape and the level, stems with faders of their own sum to the master and are near the truth.
func TestOddMixdowns(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []struct {
		rate, channels, frames int
		level                  float64
	}{
		{50, 1, 9000, 1}, {1000, 2, 16000, 32768}, {8000, 6, 12000, 1}, {8000, 1, 3000, 1e-4}, {192000, 2, 40000, 1}, {3000, 1, 14400 * 6, 1},
	} {
		a, b := noise(1, c.channels, c.frames, c.level), noise(2, c.channels, c.frames, c.level)
		stems := []encoder.Stem{
			{Name: "a", Clip: audio.NewClip(c.rate, a)}, {Name: "b", Clip: audio.NewClip(c.rate, b)},
			{Name: "tacet", Clip: audio.NewClip(c.rate, audio.NewBuffer(c.channels, c.frames))},
		}
		want := song{
			"a":     times(a, func(_, i int) float64 { return 1 + 0.5*math.Sin(6*float64(i)/float64(c.frames)) }),
			"b":     b,
			"tacet": audio.NewBuffer(c.channels, c.frames),
		}
		t.Run(fmt.Sprint(c), func(t *testing.T) { check(t, fit(t, stems, audio.NewClip(c.rate, want.sum())), want, 15, false) })
	}
}
