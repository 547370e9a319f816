package main

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csiss/csiss/decoder/internal/gamp"
	"github.com/csiss/csiss/internal/dev/testenv"
)

func randomExample(random *rand.Rand) *example {
	normal := func() complex64 { return complex64(complex(random.NormFloat64(), random.NormFloat64())) }
	positive := func() [2]float32 { return [2]float32{0.1 + random.Float32(), 0.1 + random.Float32()} }
	e := &gamp.Example{Mixture: [2]complex64{normal(), normal()}, Sources: make([]gamp.ExampleSource, 3)}
	for j := range e.Sources {
		sin, cos := math.Sincos(random.Float64())
		e.Sources[j] = gamp.ExampleSource{
			Sign: float32(j - 1), Variance: positive(), Precision: positive(), Cos: float32(cos), Sin: float32(sin), Weight: 0.3,
			Observed: [2]complex64{normal(), normal()}, Error: [2]complex64{normal(), normal()},
		}
		for i := range gamp.Inputs {
			e.Sources[j].Inputs[i] = real(normal())
		}
	}
	return &example{Example: e}
}

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	o, e := newCSNetwork(random), randomExample(random)
	for i := range o.network.Layers[2].Weights.Data {
		o.network.Layers[2].Weights.Data[i] = float32(0.03 * random.NormFloat64())
	}
	loss := func() float64 { return o.forward(func() *example { return e }) }
	loss()
	o.backward()
	const step, copies = 2e-4, batchColumns / 3
	for i := 0; i < len(o.network.Weights); i += 17 {
		o.network.Weights[i] += step
		above := loss()
		o.network.Weights[i] -= 2 * step
		below := loss()
		o.network.Weights[i] += step
		// The slack is for the penalty on the outputs, which the loss leaves out.
		if got, want := float64(o.gradient.Weights[i])/copies, (above-below)/(2*step); math.Abs(got-want) > 0.003+0.01*math.Abs(want) {
			t.Errorf("weight %d: a gradient of %.4f, want %.4f", i, got, want)
		}
	}
}

func TestOneSeedGivesOneNetwork(t *testing.T) {
	testenv.Slow(t)
	var weights [2][]float32
	for i := range weights {
		random := rand.New(rand.NewPCG(3, 4))
		hiss := recording{make([]float32, recordingRate), make([]float32, recordingRate)}
		for time := range hiss[0] {
			hiss[0][time], hiss[1][time] = random.Float32()-0.5, random.Float32()-0.5
		}
		network, err := train(t.Context(), []recording{hiss}, schedule{passes: 1, songs: 1, steps: 50}, random)
		if err != nil {
			t.Fatal(err)
		}
		weights[i] = network.Layers[2].Weights.Data
	}
	if !slices.Equal(weights[0], weights[1]) || !(slices.Max(weights[0]) > 0) {
		t.Error("two runs differ, or learnt nothing")
	}
}
