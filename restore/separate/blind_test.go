package separate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
)

const blindRate = 8000

// panned returns the demo's keys, bass and vocals as point sources, and their sum.
func panned(seconds float64, positions ...Position) (images [][][]float32, mixture [][]float32) {
	stems := demo.Song(seconds, blindRate)
	mixture = audio.NewBuffer(2, len(stems[0].Samples[0]))
	for i, position := range positions {
		source, image := stems[[]int{2, 0, 3}[i]].Samples[0], audio.NewBuffer(2, len(mixture[0]))
		left, right := position.Gains()
		for channel, gain := range []float64{left, right} {
			kernel.Scale(image[channel], source, float32(gain))
			kernel.Add(mixture[channel], mixture[channel], image[channel])
		}
		images = append(images, image)
	}
	return images, mixture
}

// separateAll returns whole images, and fails the test unless they sum to the mixture.
func separateAll(t *testing.T, rate int, mixture [][]float32, options BlindOptions) ([][][]float32, []Position) {
	t.Helper()
	images := make([][][]float32, options.Sources)
	for i := range images {
		images[i] = make([][]float32, 2)
	}
	positions, err := Blind(t.Context(), audio.NewClip(rate, mixture), options, func(pieces [][][]float32) error {
		for i, piece := range pieces {
			images[i][0], images[i][1] = append(images[i][0], piece[0]...), append(images[i][1], piece[1]...)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	sum := audio.NewBuffer(2, len(mixture[0]))
	for _, image := range images {
		for channel, signal := range image {
			if len(signal) != len(mixture[0]) {
				t.Fatalf("an image has %d samples, and the mixture %d", len(signal), len(mixture[0]))
			}
			kernel.Add(sum[channel], sum[channel], signal)
		}
	}
	if sdr := metrics.SDR(mixture, sum); !(sdr > 100) {
		t.Errorf("the images sum to the mixture within %.1f dB only", sdr)
	}
	if !slices.IsSorted(positions) {
		t.Errorf("positions %.1f do not run from left to right", positions)
	}
	return images, positions
}

func checkSources(t *testing.T, want, got [][][]float32, wantAt, gotAt []Position, leastSDR, mostDegrees float64) {
	t.Helper()
	for i := range want {
		if sdr := metrics.SDR(want[i], got[i]); !(sdr > leastSDR) {
			t.Errorf("source %d: SDR %.1f dB, want over %g", i, sdr, leastSDR)
		}
		if math.Abs(float64(wantAt[i]-gotAt[i])) > mostDegrees {
			t.Errorf("source %d: at %.1f°, want %.1f°", i, gotAt[i], wantAt[i])
		}
	}
}

func TestEveryMethodSeparates(t *testing.T) {
	three, two := []Position{15, 45, 70}, []Position{10, 75}
	for _, method := range []Method{KLNTF, ISNTF, KLClusterNTF, ISClusterNTF} {
		t.Run(method.String(), func(t *testing.T) {
			images, mixture := panned(4, three...)
			got, at := separateAll(t, blindRate, mixture, BlindOptions{Sources: 3, Method: method, Starts: 1, Iterations: 50})
			checkSources(t, images, got, three, at, 9, 1)
		})
		t.Run(method.String()+" as published", func(t *testing.T) {
			images, mixture := panned(3, two...)
			got, at := separateAll(t, blindRate, mixture, BlindOptions{Sources: 2, Method: method, Published: true, Starts: 2, Iterations: 100})
			checkSources(t, images, got, two, at, 5, 20) // the paper too finds its cues biased
		})
	}
}

func TestLongMixtureKeepsItsSources(t *testing.T) {
	positions := []Position{-20, 45, 90} // out of phase, centre and hard right
	images, mixture := panned(24, positions...)
	for _, signal := range append(slices.Concat(images...), mixture...) {
		clear(signal[:3*blindRate])
	}
	options := BlindOptions{Sources: 3, Starts: 2, Iterations: 40, Threads: 1}
	got, at := separateAll(t, blindRate, mixture, options)
	checkSources(t, images, got, positions, at, 9, 1)
	options.Threads = 5
	if again, _ := separateAll(t, blindRate, mixture, options); !reflect.DeepEqual(got, again) {
		t.Error("the number of threads changed the result")
	}
}

func TestOddMixturesStillSum(t *testing.T) {
	_, mixture := panned(1, 20, 70)
	for _, published := range []bool{false, true} {
		for _, gain := range []float32{1e-12, 1e6} {
			for _, length := range []int{3, 513, 4000} {
				scaled := audio.NewBuffer(2, length)
				for channel := range scaled {
					kernel.Scale(scaled[channel], mixture[channel][2000:], gain)
				}
				separateAll(t, blindRate, scaled, BlindOptions{Sources: MaxSources, Published: published, Components: 1, Starts: 1, Iterations: 3})
			}
		}
	}
}

func TestNoSpatialCue(t *testing.T) {
	_, centred := panned(0.5, 45)
	_, oneSided := panned(0.5, 0)
	_, turned := panned(0.5, 30)
	for name, mixture := range map[string][][]float32{
		"mono": centred[:1], "equal": centred, "one channel": oneSided, "scaled": turned, "silent": audio.NewBuffer(2, 99),
	} {
		if _, err := Blind(t.Context(), audio.NewClip(blindRate, mixture), BlindOptions{Sources: 2}, nil); !errors.Is(err, ErrNoSpatialCue) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestBlindStopsWhenCancelled(t *testing.T) {
	_, mixture := panned(1, 20, 70)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options := BlindOptions{Sources: 2, Iterations: 1 << 30, Progress: func(float64) { cancel() }}
	if _, err := Blind(ctx, audio.NewClip(blindRate, mixture), options, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestPositionNames(t *testing.T) {
	for position, want := range map[Position]string{
		45: "centre", 0: "100 % left", 90.5: "100 % right", 67.5: "50 % right", -20: "left, out of phase",
	} {
		if got := fmt.Sprint(position); got != want {
			t.Errorf("%.1f°: %q, want %q", float64(position), got, want)
		}
	}
}

func TestDefaultBeatsThePaperOnSiSEC(t *testing.T) {
	testenv.Slow(t)
	const paperMean = (13.1 + 1.8 + 18.0 + 13.2 - 1.8 + 1.0) / 6 // of its best method for each mixture
	var mean float64
	for _, name := range []string{"wdrums", "nodrums"} {
		mixture, info, err := audio.ReadFile(t.Context(), testenv.Shared(t, "data/sisec08/"+name+"/mix.flac"))
		if err != nil {
			t.Fatal(err)
		}
		images, _ := separateAll(t, info.SampleRate, mixture, BlindOptions{Sources: 3})
		for i, image := range images { // in both mixtures the sources are numbered from the right
			truth, _, err := audio.ReadFile(t.Context(), testenv.Shared(t, fmt.Sprintf("data/sisec08/%s/images/source%d.flac", name, 3-i)))
			if err != nil {
				t.Fatal(err)
			}
			mean += metrics.SDR(truth, image) / 6
		}
	}
	if t.Logf("mean SDR %.1f dB", mean); !(mean > paperMean+8) {
		t.Errorf("mean SDR %.1f dB, want 8 dB over the paper's %.1f", mean, paperMean)
	}
}
