package gamp_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder/internal/gamp"
	"github.com/csiss/csiss/decoder/ntf"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/model"
)

const sampleRate = 8000

// sample returns the problem of sources, as [source][channel][time], of which a random share is known.
func sample(sources [][][]float32, share, step float64) *recovery.Problem {
	random := rand.New(rand.NewPCG(1, 2))
	problem := &recovery.Problem{SampleRate: sampleRate, Mixture: audio.NewBuffer(len(sources[0]), len(sources[0][0]))}
	for _, source := range sources {
		tracks := make([]recovery.Track, len(source))
		for c, channel := range source {
			for time, x := range channel {
				problem.Mixture[c][time] += x
				if track := &tracks[c]; random.Float64() < share {
					track.Times, track.Steps = append(track.Times, int32(time)), append(track.Steps, float32(step))
					track.Values = append(track.Values, float32(step*math.Round(float64(x)/step)))
				}
			}
		}
		problem.Sources = append(problem.Sources, recovery.Source{Tracks: tracks})
	}
	return problem
}

func monoStems() (stems [][][]float32) {
	for _, stem := range demo.Song(2, sampleRate) {
		stems = append(stems, stem.Samples[:1])
	}
	return stems
}

func meanSDR(t *testing.T, truth, estimates [][][]float32, err error) (mean float64) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	for j := range truth {
		mean += metrics.SDR(truth[j], estimates[j]) / float64(len(truth))
	}
	return mean
}

func score(t *testing.T, algorithm recovery.Algorithm, truth [][][]float32, problem *recovery.Problem) float64 {
	t.Helper()
	estimates, err := algorithm.Recover(t.Context(), problem)
	return meanSDR(t, truth, estimates, err)
}

// Given the same variances, message passing must do about as well as the exact
// E-step, which is tested against the paper's dense formula.
func TestMessagePassingMatchesTheExactPosterior(t *testing.T) {
	truth := monoStems()
	problem := sample(truth, 0.05, 0.01)
	problem.Preset = recovery.Fast // it has one window
	estimates, err := ntf.Oracle(t.Context(), problem, truth)
	passing := meanSDR(t, truth, estimates, err)

	framing := model.NewFraming(sampleRate, 0.05, 2)
	var signals [][]float32
	var samples []model.Samples
	for j, source := range problem.Sources {
		track := source.Tracks[0]
		noise := make([]float32, len(track.Steps))
		for i, step := range track.Steps {
			noise[i] = step * step / 12
		}
		signals, samples = append(signals, truth[j][0]), append(samples, model.Samples{Times: track.Times, Values: track.Values, Noise: noise})
	}
	variance := framing.Power(signals...)
	for i := range variance.Data {
		variance.Data[i] += 1e-12
	}
	sources, err := model.NewSampledSources(framing, problem.Mixture[0], samples).Sources(t.Context(), variance)
	for j, source := range sources {
		estimates[j][0] = source
	}
	exact := meanSDR(t, truth, estimates, err)

	estimates, err = ntf.Oracle(t.Context(), sample(truth, 0, 1), truth)
	wiener := meanSDR(t, truth, estimates, err)
	t.Logf("message passing %.1f dB, exact %.1f dB, no samples %.1f dB", passing, exact, wiener)
	if !(passing > exact-1 && exact > wiener+3) {
		t.Error("message passing falls short, or the samples do not matter")
	}
}

func TestMoreSamplesGiveMore(t *testing.T) {
	truth, last := monoStems(), math.Inf(-1)
	for _, share := range []float64{0.005, 0.02, 0.08, 0.3, 0.7, 1} {
		sdr := score(t, ntf.Algorithm{}, truth, sample(truth, share, 0.0005))
		if !(sdr > last+1) {
			t.Errorf("%.1f dB from a share of %g, and %.1f dB from fewer samples", sdr, share, last)
		}
		last = sdr
	}
}

// At an attack the innovations are far above the frame's variance, and must not be taken for divergence.
func TestDenseSamplesResolveAttacks(t *testing.T) {
	stems := monoStems()[:2]
	for at := sampleRate / 8; at < len(stems[0][0])-sampleRate/8; at += sampleRate / 3 {
		for i := range sampleRate / 200 {
			stems[0][0][at+i] += float32(0.5 * math.Sin(2*math.Pi*float64(i)/(sampleRate/200)))
		}
	}
	if sdr := score(t, ntf.Algorithm{}, stems, sample(stems, 0.3, 1e-4)); sdr < 36 {
		t.Errorf("%.1f dB, where 36 are due", sdr)
	}
}

func TestPanningIsLearnt(t *testing.T) {
	truth := monoStems()
	for j, source := range truth {
		left, right := source[0], make([]float32, len(source[0]))
		sin, cos := math.Sincos(0.3 + 0.33*float64(j))
		for time, x := range left {
			left[time], right[time] = x*float32(cos), x*float32(sin)
		}
		truth[j] = [][]float32{left, right}
	}
	problem := sample(truth, 0.03, 0.005)
	if with, without := score(t, ntf.Algorithm{}, truth, problem), score(t, gamp.Unpanned, truth, problem); !(with > without+3) {
		t.Errorf("%.1f dB with panning, %.1f dB without", with, without)
	}
}

func TestLevelDoesNotMatter(t *testing.T) {
	usual := score(t, ntf.Algorithm{}, monoStems(), sample(monoStems(), 0.05, 0.01))
	for _, gain := range []float32{1e-12, 1e12} {
		truth := monoStems()
		for _, source := range truth {
			for time := range source[0] {
				source[0][time] *= gain
			}
		}
		if sdr := score(t, ntf.Algorithm{}, truth, sample(truth, 0.05, 0.01*float64(gain))); !(math.Abs(sdr-usual) < 0.3) {
			t.Errorf("%.2f dB at a gain of %g, and %.2f dB at 1", sdr, gain, usual)
		}
	}
}

// A stem that plays alone over the others' dither is known almost exactly from the start, and must stay so.
func TestSoloOverDither(t *testing.T) {
	truth, random := monoStems(), rand.New(rand.NewPCG(5, 6))
	for _, source := range truth[1:] {
		for time := range source[0] {
			source[0][time] = 1e-4 * float32(random.NormFloat64())
		}
	}
	problem := sample(truth, 0.01, 0.002)
	for j, source := range problem.Sources {
		rms := float32(2e-4)
		if j == 0 {
			rms = 0.1
		}
		source.Tracks[0].Levels = []recovery.Level{{Span: recovery.Span{End: problem.Frames()}, RMS: rms}}
	}
	for _, problem.Preset = range []recovery.Preset{recovery.Fast, recovery.Default} {
		estimates, err := ntf.Algorithm{}.Recover(t.Context(), problem)
		if sdr := meanSDR(t, truth[:1], estimates, err); !(sdr > 45) {
			t.Errorf("%s: %.1f dB", problem.Preset, sdr)
		}
	}
}

// twoPans returns two stereo sources, of two instruments each, which are panned apart.
func twoPans() (sources [][][]float32) {
	stems := monoStems()
	for j, angles := range [][2]float64{{0.2, 1.3}, {0.6, 0.95}} {
		source := audio.NewBuffer(2, len(stems[0][0]))
		for i, angle := range angles {
			sin, cos := math.Sincos(angle)
			for time, x := range stems[j+2*i][0] {
				source[0][time], source[1][time] = source[0][time]+x*float32(cos), source[1][time]+x*float32(sin)
			}
		}
		sources = append(sources, source)
	}
	return sources
}

func TestNetworkFindsTwoPansInOneSource(t *testing.T) {
	truth := twoPans()
	problem := sample(truth, 0.03, 0.005)
	if with, without := score(t, ntf.Algorithm{}, truth, problem), score(t, gamp.Uncorrelated, truth, problem); !(with > without+1) {
		t.Errorf("%.1f dB with the network, %.1f dB without", with, without)
	}
}

// With no correlation, the solver for full covariances must agree with the one that is tested against the exact E-step.
func TestJointSolverMatchesTheIndependentOne(t *testing.T) {
	problem := sample(twoPans(), 0.03, 0.005)
	independent, err := gamp.Independent.Recover(t.Context(), problem)
	if err != nil {
		t.Fatal(err)
	}
	if agreement := score(t, gamp.Untrained, independent, problem); !(agreement > 55) {
		t.Errorf("they agree to %.1f dB", agreement)
	}
}
