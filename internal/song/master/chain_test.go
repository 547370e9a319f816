package master_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/song/master"
)

// The rate is low so that the tests are quick.
const (
	rate    = 8000
	seconds = 6
	frames  = rate * seconds
)

type (
	signal = [][]float32
	song   map[string]signal
)

var demoStems = sync.OnceValue(func() []demo.Stem { return demo.Song(seconds, rate) })

func band() song {
	s := song{}
	for _, stem := range demoStems() {
		s[stem.Name] = stem.Samples
	}
	return s
}

func (s song) with(name string, x signal) song {
	changed := maps.Clone(s)
	if changed[name] = x; x == nil {
		delete(changed, name)
	}
	return changed
}

func (s song) each(change func(signal) signal) song {
	changed := song{}
	for name, x := range s {
		changed[name] = change(x)
	}
	return changed
}

func (s song) stems() (stems []encoder.Stem) {
	for _, name := range slices.Sorted(maps.Keys(s)) {
		stems = append(stems, encoder.Stem{Name: name, Clip: audio.NewClip(rate, s[name])})
	}
	return stems
}

// sum needs stems of one shape.
func (s song) sum() (sum signal) {
	for _, stem := range slices.Sorted(maps.Keys(s)) {
		if sum == nil {
			sum = audio.NewBuffer(len(s[stem]), len(s[stem][0]))
		}
		for c, channel := range s[stem] {
			for i, x := range channel {
				sum[c][i] += x
			}
		}
	}
	return sum
}

func generate(channels, frames int, sample func(c, i int) float64) signal {
	x := audio.NewBuffer(channels, frames)
	for c := range x {
		for i := range x[c] {
			x[c][i] = float32(sample(c, i))
		}
	}
	return x
}

func times(x signal, gain func(c, i int) float64) signal {
	return generate(len(x), len(x[0]), func(c, i int) float64 { return gain(c, i) * float64(x[c][i]) })
}

func scaled(x signal, gain float64) signal {
	return times(x, func(_, _ int) float64 { return gain })
}

// filtered keeps the length. taps[0] has the given delay.
func filtered(x signal, delay int, taps ...float64) signal {
	return generate(len(x), len(x[0]), func(c, i int) (sum float64) {
		for k, tap := range taps {
			if at := i - delay - k; at >= 0 && at < len(x[c]) {
				sum += tap * float64(x[c][at])
			}
		}
		return sum
	})
}

// late delays by any number of frames, and keeps the length.
func late(x signal, delay float64) signal {
	const half = 48
	whole, fraction := math.Modf(delay)
	taps := make([]float64, 2*half)
	for k := range taps {
		t := math.Pi * (float64(k-half) - fraction)
		taps[k] = math.Sin(t) / t * (1 + math.Cos(t/half)) / 2
	}
	return filtered(x, int(whole)-half, taps...)
}

func padded(x signal, before, after int) (y signal) {
	for _, channel := range x {
		y = append(y, slices.Concat(make([]float32, before), channel, make([]float32, after)))
	}
	return y
}

func noise(seed uint64, channels, frames int, deviation float64) signal {
	random := rand.New(rand.NewPCG(seed, 0))
	return generate(channels, frames, func(_, _ int) float64 { return deviation * random.NormFloat64() })
}

// mastered returns each stem as it is heard after an equaliser, a wider image, a
// compressor and a soft clipper. The mix drives the last two, so the results sum to its master.
func mastered(s song) song {
	s = s.each(func(x signal) signal {
		x = filtered(x, 0, 1, -0.3, 0.15)
		return generate(2, len(x[0]), func(c, i int) float64 { return float64(1.1*x[c][i] - 0.1*x[1-c][i]) })
	})
	mix := s.sum()
	gains, envelope := make([]float64, len(mix[0])), 0.0
	for i := range gains {
		level, speed := math.Hypot(float64(mix[0][i]), float64(mix[1][i])), 1/(0.1*rate)
		if level > envelope {
			speed = 1 / (0.01 * rate)
		}
		envelope += speed * (level - envelope)
		gains[i] = 4 / math.Sqrt(max(envelope/0.05, 1))
	}
	return s.each(func(x signal) signal {
		return times(x, func(c, i int) float64 { return gains[i] / math.Pow(1+math.Pow(gains[i]*float64(mix[c][i]), 6), 1.0/6) })
	})
}

func fit(t *testing.T, stems []encoder.Stem, file *audio.Clip) *master.Heard {
	t.Helper()
	heard, err := master.Fit(t.Context(), stems, file, master.Options{Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(heard.Close)
	return heard
}

func samples(t *testing.T, clip *audio.Clip) signal {
	t.Helper()
	x := audio.NewBuffer(clip.Channels, int(clip.Frames))
	if err := clip.ReadAt(x, 0); err != nil {
		t.Fatal(err)
	}
	return x
}
