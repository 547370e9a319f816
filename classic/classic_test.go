package classic

import (
	"bytes"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
)

// quick saves time where the quality of the fit is beside the point.
var quick = Settings{Iterations: 6}

var quickEar = Coded{Settings: quick, Tune: TuneEar}

// short is a method with segments of at most a second.
type short struct{ encoder.Method }

func (s short) Describe(header *bitstream.Header, rate float64) (float64, error) {
	_, err := s.Method.Describe(header, rate)
	return 1, err
}

func noise(seed uint64, level float64, channels, frames int) [][]float32 {
	random, samples := rand.New(rand.NewPCG(seed, 0)), audio.NewBuffer(channels, frames)
	for _, channel := range samples {
		for i := range channel {
			channel[i] = float32(level * random.NormFloat64())
		}
	}
	return samples
}

func (s song) score(t testing.TB, method encoder.Method, rate float64) (stream, float64) {
	t.Helper()
	st := s.encode(t, encoder.Options{Method: method, Rate: rate})
	return st, s.sdr(st.decode(t, s.mixture()))
}

func TestRateIsMetAndQualityRises(t *testing.T) {
	s, before := demoSong(2, 8000, 1), 0.0
	for _, rate := range []float64{0.7, 2, 6, 18} {
		st, sdr := s.score(t, Coded{Settings: quick}, rate)
		if got := st.Rate(); got > rate || got < 0.98*rate || sdr < before+4 {
			t.Errorf("asked for %g kbps: %.3f kbps and %.1f dB, after %.1f dB", rate, got, sdr, before)
		}
		before = sdr
	}
}

func TestSDRIsMet(t *testing.T) {
	s := demoSong(2, 8000, 1)
	for _, want := range []float64{20, 60, 100} {
		if _, got := s.score(t, Coded{Settings: quick, SDR: want}, 0); got < want-0.01 || got > want+0.2 {
			t.Errorf("asked for %g dB, got %.2f", want, got)
		}
	}
	if _, got := s.score(t, short{Coded{Settings: quick, SDR: 30}}, 0); math.Abs(got-30) > 0.3 {
		t.Errorf("asked for 30 dB over two segments, got %.2f", got)
	}
}

// Two white sources leave one Gaussian coordinate a sample, for which Shannon's
// bound is 6.02 dB a bit. The best scalar quantiser stays 1.53 dB under it.
func TestCodedNearsShannonsBound(t *testing.T) {
	const rate, frames = 8000, 32000
	s := song{rate, [][][]float32{noise(1, 0.1, 1, frames), noise(2, 0.1, 1, frames)}}
	st, sdr := s.score(t, Coded{Settings: Settings{Components: 1}}, 12)
	bound := 10*math.Log10(2) + 20*math.Log10(2)*8*float64(len(st.segments[0].Payload))/frames
	if sdr > bound || sdr < bound-1.2 {
		t.Errorf("%.2f dB where the bound is %.2f", sdr, bound)
	}
}

func TestClassicStopsWhereBitsCannotHelp(t *testing.T) {
	s := demoSong(2, 8000, 1)
	st, low := s.score(t, Classic{}, 0.6)
	if st.Rate() > 0.6 || st.Rate() < 0.97*0.6 || len(st.notices) > 0 {
		t.Errorf("asked for 0.6 kbps: %.3f kbps, %q", st.Rate(), st.notices)
	}
	st, high := s.score(t, Classic{}, 200)
	if st.Rate() > 6 || high < low+0.5 || !strings.Contains(strings.Join(st.notices, ""), "more bits would not help") {
		t.Errorf("asked for 200 kbps: %.1f kbps, %.1f dB after %.1f, %q", st.Rate(), high, low, st.notices)
	}
}

func TestPaperSettings(t *testing.T) {
	s, paper := demoSong(2, 8000, 1), Paper()
	paper.Components, paper.FactorStep, paper.Iterations = 6, 2, 30
	st, wiener := s.score(t, Classic{paper}, 100)
	r, err := payload.Open(st.segments[0])
	if err != nil || len(r.W.Levels) != 6 || !r.TwoGaussians || r.Bands() != r.Unit()<<payload.UsualLevel {
		t.Fatalf("the stream does not hold the paper's model: %v", err)
	}
	// The three steps are the paper's Δ in quadrature.
	if step := math.Sqrt(float64(r.Q.Step*r.Q.Step+r.H.Step*r.H.Step+r.W.Step*r.W.Step)) / payload.FactorSteps * math.Ln2; math.Abs(step-2) > 0.03 {
		t.Errorf("the step is %.2f", step)
	}
	_, published := s.score(t, Coded{Settings: paper, GaussianResidual: true}, 6)
	_, ours := s.score(t, Coded{}, 6)
	if wiener < 5 || published < wiener+8 || ours < published+1 {
		t.Errorf("the paper's classic gives %.1f dB, its coded %.1f, ours %.1f", wiener, published, ours)
	}
}

func TestThreadsChangeNothing(t *testing.T) {
	s := demoSong(2.5, 8000, 2)
	for _, method := range []encoder.Method{Coded{Settings: quick}, Classic{quick}, quickEar} {
		one := s.encode(t, encoder.Options{Method: short{method}, Rate: 3, Threads: 1})
		three := s.encode(t, encoder.Options{Method: short{method}, Rate: 3, Threads: 3})
		if !slices.EqualFunc(one.segments, three.segments, func(a, b *bitstream.Segment) bool { return bytes.Equal(a.Payload, b.Payload) }) {
			t.Errorf("%T: the payloads differ", method)
		}
	}
}

// Steady sources have a steady error, so a dip or a click at a join would stand out.
func TestJoinsAreSeamless(t *testing.T) {
	const rate, seconds = 8000, 8
	s := song{rate: rate}
	for seed := range uint64(2) {
		stem := noise(seed, 0.01, 1, seconds*rate)
		for range 2 { // dull, so that a step in the error is far from usual
			for i := 1; i < len(stem[0]); i++ {
				stem[0][i] = 0.3*stem[0][i] + 0.9*stem[0][i-1]
			}
		}
		s.stems = append(s.stems, stem)
	}
	for _, method := range []encoder.Method{Coded{Settings: quick}, Classic{quick}} {
		missed := s.encode(t, encoder.Options{Method: short{method}, Rate: 2}).decode(t, s.mixture())[0][0]
		kernel.Sub(missed, missed, s.stems[0][0])
		steps := make([]float32, len(missed)-1)
		kernel.Sub(steps, missed[1:], missed)
		for _, measure := range []struct {
			signal      []float32
			reach, most int
		}{{missed, 200, 2}, {steps, 2, 3}} {
			var near float32
			for join := rate; join < seconds*rate; join += rate {
				part := measure.signal[join-measure.reach : join+measure.reach]
				near += kernel.Dot(part, part) / float32(len(part)*(seconds-1))
			}
			if ratio := near / kernel.Dot(measure.signal, measure.signal) * seconds * rate; ratio > float32(measure.most) {
				t.Errorf("%T: within %d samples of the joins the error is %.1f times the usual", method, measure.reach, ratio)
			}
		}
	}
}

func TestSilentAndFaintStemsCostNothing(t *testing.T) {
	s := demoSong(2, 8000, 1)
	_, alone := s.score(t, Coded{}, 6)
	for _, level := range []float64{0, 3e-5} {
		extra := noise(1, level, 1, len(s.stems[0][0]))
		more := song{s.rate, append(slices.Clone(s.stems), extra)}
		stems := more.encode(t, encoder.Options{Method: Coded{}, Rate: 6 * 4.0 / 5}).decode(t, more.mixture())
		if got := s.sdr(stems); got < alone-0.3 {
			t.Errorf("beside a stem at %g the others have %.2f dB, not %.2f", level, got, alone)
		}
		if got := math.Sqrt(float64(kernel.Dot(stems[4][0], stems[4][0])) / float64(len(extra[0]))); got > level {
			t.Errorf("a stem at %g comes back at %g", level, got)
		}
	}
}

func TestNoiseInTheMixtureIsNotAmplified(t *testing.T) {
	s := demoSong(2, 8000, 2)
	st := s.encode(t, encoder.Options{Method: Coded{Settings: quick}})
	clean := st.decode(t, s.mixture())
	mixture, hiss := s.mixture(), noise(1, 0.003, 2, int(st.Header.Frames))
	var added, passed float32
	for channel := range mixture {
		kernel.Add(mixture[channel], mixture[channel], hiss[channel])
		added += kernel.Dot(hiss[channel], hiss[channel])
	}
	for i, stem := range st.decode(t, mixture) {
		for channel, samples := range stem {
			kernel.Sub(samples, samples, clean[i][channel])
			passed += kernel.Dot(samples, samples)
		}
	}
	if passed > 1.5*added {
		t.Errorf("noise of energy %g puts %g into the stems", added, passed)
	}
}

func TestOddShapes(t *testing.T) {
	for _, shape := range []struct {
		stems, channels, frames, rate int
		level                         float64
	}{
		{1, 2, 3000, 8000, 0.1}, {16, 1, 2000, 8000, 0.1}, {3, 6, 2000, 48000, 0.1}, {2, 1, 1, 44100, 0.1}, {3, 2, 37, 44100, 0.1},
		{2, 1, 5000, 384000, 0.1}, {2, 1, 200, 5, 0.1}, {2, 1, 2000, 8000, 1e6}, {2, 1, 2000, 8000, 1e-12},
	} {
		s := song{rate: shape.rate}
		for seed := range shape.stems {
			s.stems = append(s.stems, noise(uint64(seed), shape.level, shape.channels, shape.frames))
		}
		if _, sdr := s.score(t, Coded{Settings: quick, SDR: 30}, 0); sdr < 29.5 {
			t.Errorf("%+v: %.1f dB", shape, sdr)
		}
		for _, method := range []encoder.Method{Coded{Settings: quick}, Classic{quick}, quickEar} {
			stems := s.encode(t, encoder.Options{Method: method}).decode(t, s.mixture())
			if sdr := metrics.SDR(s.mixture(), song{stems: stems}.mixture()); !(sdr > 100) {
				t.Errorf("%T, %+v: the stems sum to the mixture within %.1f dB", method, shape, sdr)
			}
		}
	}
}

func TestPayloadsOfLargeSongsFitASegment(t *testing.T) {
	h := &bitstream.Header{Sources: make([]bitstream.Source, bitstream.MaxStems)}
	h.SampleRate, h.Channels = 48000, 2
	for _, c := range []struct {
		sdr, rate, bitsPerSample float64
	}{{sdr: 60, bitsPerSample: 10}, {sdr: MaxSDR, bitsPerSample: 19}, {rate: 960, bitsPerSample: 10}} {
		seconds, err := Coded{SDR: c.sdr}.Describe(h, c.rate)
		if bytes := seconds * float64(h.Tracks()*h.SampleRate) * c.bitsPerSample / 8; err != nil || bytes > bitstream.MaxSegmentBytes {
			t.Errorf("%+v: a payload of %.0f bytes; %v", c, bytes, err)
		}
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	for _, method := range []encoder.Method{
		Coded{SDR: -1}, Coded{SDR: math.NaN()}, Coded{SDR: MaxSDR + 1}, Classic{Settings{Components: MaxComponents + 1}},
		Classic{Settings{FactorStep: math.Inf(1)}}, Coded{Settings: Settings{Iterations: -1}},
		Coded{Tune: 2}, Coded{Tune: TuneEar, SDR: 30}, Coded{Settings: Paper(), Tune: TuneEar},
	} {
		if _, err := method.Describe(&bitstream.Header{SampleRate: 8000}, 4); err == nil {
			t.Errorf("%+v is accepted", method)
		}
	}
}

func TestDecodeStopsWhenCancelled(t *testing.T) {
	s := demoSong(0.5, 8000, 1)
	segment := s.encode(t, encoder.Options{Method: Coded{Settings: quick}}).segments[0]
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Decode(ctx, segment, s.mixture()); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	s := demoSong(0.25, 8000, 2)
	var header bitstream.Header
	for _, method := range []encoder.Method{
		Coded{Settings: quick}, Coded{Settings: quick, SDR: 50}, Classic{quick}, quickEar,
		Coded{Settings: Settings{Iterations: 6, TwoGaussianFactors: true, Plain: true}, GaussianResidual: true},
	} {
		for _, version := range []bitstream.FormatVersion{bitstream.Version1, bitstream.Version2, bitstream.Version3} {
			st := s.encode(f, encoder.Options{Method: method, Rate: 12, Version: version})
			header = *st.Header
			payload, coded, written := st.segments[0].Payload, header.Method == bitstream.Coded, uint8(header.Version)
			f.Add(payload, coded, written)
			for at := 0; at < len(payload); at += 1 + at {
				damaged := slices.Clone(payload)
				damaged[at] ^= 0x55
				f.Add(damaged, coded, written)
			}
		}
	}
	mixture := s.mixture()
	f.Fuzz(func(t *testing.T, payload []byte, coded bool, version uint8) {
		h := header
		if h.Method = bitstream.Classic; coded {
			h.Method = bitstream.Coded
		}
		h.Version = bitstream.FormatVersion(version) % (bitstream.Version3 + 1)
		segment := h.NewSegment(0)
		segment.Payload = payload
		sources, err := Decode(t.Context(), segment, mixture)
		if err != nil && !errors.As(err, new(*bitstream.DamageError)) {
			t.Fatalf("not reported as damage: %v", err)
		}
		for _, track := range slices.Concat(sources...) {
			if energy := float64(kernel.Dot(track, track)); math.IsNaN(energy) || math.IsInf(energy, 0) {
				t.Fatal("a source is not finite")
			}
		}
	})
}

// Where one stem plays over the dither of another, a histogram forecasts no bits.
// The segment still needs a model, or the mixture would be split evenly.
func TestASoloStaysInItsStem(t *testing.T) {
	const rate, seconds = 8000, 20 // two segments
	s := demoSong(seconds, rate, 1)
	solo := len(s.stems[0][0]) * 15 / 32
	for j, stem := range s.stems {
		if j != 1 {
			copy(stem[0][solo:], noise(uint64(j), 3e-5, 1, len(stem[0])-solo)[0])
		}
	}
	lastQuarter := func(stem [][]float32) [][]float32 { return [][]float32{stem[0][rate*seconds*3/4:]} }
	for _, method := range []encoder.Method{Coded{Settings: quick}, Classic{quick}} {
		for _, kbps := range []float64{0.15, 1} {
			st := s.encode(t, encoder.Options{Method: method, Rate: kbps})
			sdr := metrics.SDR(lastQuarter(s.stems[1]), lastQuarter(st.decode(t, s.mixture())[1]))
			if sdr < 30 {
				t.Errorf("%T at %g kbps: the solo comes back at %.1f dB", method, kbps, sdr)
			}
		}
	}
}
