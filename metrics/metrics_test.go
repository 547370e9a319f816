package metrics

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/testenv"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func expect(t *testing.T, tolerance float64, got []float64, want ...float64) {
	t.Helper()
	if !floats.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance }) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func (s BSSScores) list() []float64 { return []float64{s.SDR, s.ISR, s.SIR, s.SAR, s.SourceSDR} }

func TestSampleMetrics(t *testing.T) {
	s, silence := [][]float32{{3, 4, 0}}, [][]float32{{0, 0, 0}}
	both := func(reference, estimate [][]float32) []float64 {
		return []float64{SDR(reference, estimate), SISDR(reference, estimate)}
	}
	expect(t, 1e-9, both(s, [][]float32{{6, 8, 1}}), 10*math.Log10(25.0/26), 20)
	expect(t, 1e-9, both(s, [][]float32{{3, 4, 0, 0.5}}), 20, 20)
	expect(t, 1e-9, both(s, [][]float32{{3}}), 10*math.Log10(25.0/16), 10*math.Log10(9.0/16))
	expect(t, 0, both(s, s), Limit, Limit)
	expect(t, 0, both(s, silence), 0, 0)
	expect(t, 0, both(silence, s), -Limit, -Limit)
	expect(t, 0, both(silence, silence), 0, 0)
	expect(t, 1e-9, []float64{SDROn(s, [][]float32{{9, 3, 9}}, [][]bool{{false, true, false}})}, 10*math.Log10(16))
}

// published is one set of mir_eval's expected values.
type published struct {
	SDR      []float64 `json:"Source to Distortion"`
	ISR      []float64 `json:"Image to Spatial"`
	SIR      []float64 `json:"Source to Interference"`
	SAR      []float64 `json:"Source to Artifact"`
	Pairing  []int     `json:"Source permutation"`
	Channels int       `json:"nchan"`
	Gain     float32
}

// loadCase reads a folder as mir_eval's tests do: each file is averaged to
// mono, then copied to the other channels with a gain.
func loadCase(t *testing.T, folder string, channels int, gain float32) (clips []*audio.Clip) {
	for _, path := range must(filepath.Glob(filepath.Join(folder, "*.wav"))) {
		samples, info, err := audio.ReadFile(t.Context(), path)
		if err != nil {
			t.Fatal(err)
		}
		image := audio.NewBuffer(channels, len(samples[0]))
		for i := range image[0] {
			for _, values := range samples {
				image[0][i] += values[i] / float32(len(samples))
			}
			for _, other := range image[1:] {
				other[i] = gain * image[0][i]
			}
		}
		clips = append(clips, audio.NewClip(info.SampleRate, image))
	}
	return clips
}

func TestPublishedCases(t *testing.T) {
	folder := testenv.Shared(t, "data/bsseval")
	for _, number := range []string{"01", "02", "03", "05", "06", "07", "08", "09"} {
		var want struct{ Sources, Images published }
		text := must(os.ReadFile(filepath.Join(folder, "output"+number+".json")))
		if err := json.Unmarshal(bytes.ReplaceAll(text, []byte("Infinity"), fmt.Append(nil, Limit)), &want); err != nil {
			t.Fatal(err)
		}
		for kind, want := range map[string]published{"sources": want.Sources, "images": want.Images} {
			t.Run(number+" "+kind, func(t *testing.T) {
				if want.Channels*len(want.SDR) > 4 {
					testenv.Slow(t)
				}
				references := loadCase(t, filepath.Join(folder, "ref"+number), max(want.Channels, 1), 1)
				estimates := loadCase(t, filepath.Join(folder, "est"+number), max(want.Channels, 1), want.Gain)
				for j, got := range must(BSSEval(t.Context(), references, estimates, BSSOptions{Permute: true})) {
					expect(t, 0.01, []float64{float64(got.Estimate), got.SIR, got.SAR}, float64(want.Pairing[j]), want.SIR[j], want.SAR[j])
					if kind == "images" {
						expect(t, 0.01, []float64{got.SDR, got.ISR}, want.SDR[j], want.ISR[j])
					} else {
						expect(t, 0.01, []float64{got.SourceSDR}, want.SDR[j])
					}
				}
			})
		}
	}
}

// scene returns three tracks of noise, and estimates with an echo, a leak and noise of their own.
func scene(frames int) (references, estimates [][]float32) {
	random := rand.New(rand.NewPCG(7, 8))
	references, estimates = audio.NewBuffer(3, frames), audio.NewBuffer(3, frames)
	for i := 2; i < frames; i++ {
		for _, track := range references {
			track[i] = float32(random.NormFloat64()) + 0.8*track[i-1]
		}
		for a, track := range estimates {
			track[i] = references[a][i] + 0.3*references[a][i-2] + 0.2*references[(a+1)%3][i-1] + 0.1*float32(random.NormFloat64())
		}
	}
	return references, estimates
}

// stereoAndMono makes two sources of three tracks.
func stereoAndMono(tracks [][]float32) []*audio.Clip {
	return []*audio.Clip{audio.NewClip(8000, tracks[:2]), audio.NewClip(8000, tracks[2:])}
}

// The definition, with dense matrices: filters by least squares on the whole,
// applied to each window alone.
func TestWindowsAgainstDenseLeastSquares(t *testing.T) {
	const frames, taps, window, hop = 36000, 5, 9000, 11000
	references, estimates := scene(frames)
	delayed := func(tracks [][]float32, from, to, delays int) *mat.Dense {
		m := mat.NewDense(to-from+taps-1, len(tracks)*delays, nil)
		for column := range len(tracks) * delays {
			for i, value := range tracks[column/delays][from:to] {
				m.Set(i+column%delays, column, float64(value))
			}
		}
		return m
	}
	project := func(on, of [][]float32, from, to int) *mat.Dense {
		var filters, projection mat.Dense
		if err := filters.Solve(delayed(on, 0, frames, taps), delayed(of, 0, frames, 1)); err != nil {
			t.Fatal(err)
		}
		projection.Mul(delayed(on, from, to, taps), &filters)
		return &projection
	}
	ratio := func(signal, other *mat.Dense) float64 {
		var noise mat.Dense
		noise.Sub(signal, other)
		return 20 * math.Log10(signal.Norm(2)/noise.Norm(2))
	}
	options := BSSOptions{Taps: taps, Window: window, Hop: hop, Threads: 1}
	results := must(BSSEval(t.Context(), stereoAndMono(references), stereoAndMono(estimates), options))
	for j, tracks := range [][2]int{{0, 2}, {2, 3}} {
		reference, estimate := references[tracks[0]:tracks[1]], estimates[tracks[0]:tracks[1]]
		dense := func(from, to int) []float64 {
			s, e := delayed(reference, from, to, 1), delayed(estimate, from, to, 1)
			own, all := project(reference, estimate, from, to), project(references, estimate, from, to)
			return []float64{ratio(s, e), ratio(s, own), ratio(own, all), ratio(all, e), ratio(own, e)}
		}
		expect(t, 1e-6, results[j].list(), dense(0, frames)...)
		var sars []float64
		for i, got := range results[j].Windows {
			expect(t, 1e-6, got.list(), dense(i*hop, i*hop+window)...)
			sars = append(sars, got.SAR)
		}
		slices.Sort(sars)
		expect(t, 0, []float64{float64(len(sars)), results[j].Median.SAR}, 3, sars[1])
	}
	options.Threads = 3
	if again := must(BSSEval(t.Context(), stereoAndMono(references), stereoAndMono(estimates), options)); !reflect.DeepEqual(again, results) {
		t.Error("the thread count changed the results")
	}
}

func TestSilenceAndPerfection(t *testing.T) {
	references, estimates := scene(3000)
	evaluate := func(references, estimates [][]float32) []BSSResult {
		return must(BSSEval(t.Context(), stereoAndMono(references), stereoAndMono(estimates), BSSOptions{Taps: 16, Window: 1000}))
	}
	silence := audio.NewBuffer(3, 3000)
	expect(t, 0, evaluate(references, references)[0].list(), Limit, Limit, Limit, Limit, Limit)
	expect(t, 0, evaluate(references, silence)[0].list(), 0, 0, 0, 0, 0)
	expect(t, 0, evaluate(silence, silence)[0].list(), 0, 0, 0, 0, 0)
	expect(t, 0, evaluate(audio.NewBuffer(3, 0), audio.NewBuffer(3, 0))[0].list(), 0, 0, 0, 0, 0)

	clear(references[2][:2000])
	results := evaluate(references, estimates)
	if !results[1].Windows[1].Silent || results[0].Median != results[0].Windows[2] {
		t.Errorf("only the last window should count: %+v", results)
	}
	clear(references[2])
	results = evaluate(references, estimates)
	expect(t, 0, results[1].list()[:3], -Limit, 0, -Limit)
	alone := must(BSSEval(t.Context(), stereoAndMono(references)[:1], stereoAndMono(estimates)[:1], BSSOptions{Taps: 16}))
	expect(t, 1e-6, results[0].list(), alone[0].list()...)
}

func TestRefusals(t *testing.T) {
	references, estimates := scene(100)
	r, e := stereoAndMono(references), stereoAndMono(estimates)
	for name, c := range map[string]struct {
		estimates []*audio.Clip
		options   BSSOptions
	}{
		"count": {e[:1], BSSOptions{}}, "channels": {[]*audio.Clip{e[1], e[0]}, BSSOptions{}},
		"rate": {[]*audio.Clip{e[0], audio.NewClip(9, estimates[2:])}, BSSOptions{}},
		"taps": {e, BSSOptions{Taps: MaxUnknowns}}, "hop": {e, BSSOptions{Hop: -1}}, "mixed search": {e, BSSOptions{Permute: true}},
	} {
		if _, err := BSSEval(t.Context(), r, c.estimates, c.options); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := BSSEval(ctx, r, e, BSSOptions{}); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestAssignAgainstEveryPermutation(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for trial := range 200 {
		cost := make([][]float64, 1+trial%6)
		for row := range cost {
			for range cost {
				cost[row] = append(cost[row], float64(random.IntN(20)-10))
			}
		}
		total := func(columns []int) (sum float64) {
			for row, column := range columns {
				sum += cost[row][column]
			}
			return sum
		}
		got := assign(cost)
		if len(slices.Compact(slices.Sorted(slices.Values(got)))) != len(cost) {
			t.Fatalf("%v is no permutation", got)
		}
		for _, other := range combin.Permutations(len(cost), len(cost)) {
			if total(other) < total(got) {
				t.Fatalf("%v: %v beats %v", cost, other, got)
			}
		}
	}
}
