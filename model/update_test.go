package model

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

func randomTensor(seed uint64, tracks, frames, bins int) Tensor {
	random := rand.New(rand.NewPCG(seed, 1))
	t := NewTensor(tracks, frames, bins)
	for i := range t.Data {
		t.Data[i] = float32(random.ExpFloat64()) + 0.01
	}
	return t
}

func textbookVariance(m *NTF, j, n, f int) float64 {
	v := float64(m.Floor)
	for k := range m.Rank() {
		v += float64(m.Q.Row(j)[k]) * float64(m.H.Row(n)[k]) * float64(m.W.Row(k)[f])
	}
	return v
}

// textbookUpdate is equations 26 to 28 of the paper, one sum at a time.
func textbookUpdate(m *NTF, evidence Evidence) {
	for _, which := range []int{1, 2, 0} {
		factor := m.factors()[which]
		up, down := make([]float64, len(factor.Data)), make([]float64, len(factor.Data))
		for i, power := range evidence.Power.Data {
			j, n, f := i/m.W.Cols/m.H.Rows, i/m.W.Cols%m.H.Rows, i%m.W.Cols
			v := textbookVariance(m, j, n, f)
			numerator, denominator := float64(power)/(v*v), 1/v
			if m.Divergence == KullbackLeibler {
				numerator, denominator = float64(power)/v, 1
			}
			if evidence.Weight.Data != nil {
				denominator *= float64(evidence.Weight.Data[i])
			}
			for k := range m.Rank() {
				at := [3]int{j*m.Rank() + k, n*m.Rank() + k, k*m.W.Cols + f}
				others := float64(m.Q.Data[at[0]]) * float64(m.H.Data[at[1]]) * float64(m.W.Data[at[2]]) / float64(factor.Data[at[which]])
				up[at[which]] += others * numerator
				down[at[which]] += others * denominator
			}
		}
		for i := range factor.Data {
			factor.Data[i] *= float32(up[i] / down[i])
		}
	}
}

func variancesOf(t *testing.T, m *NTF) Tensor {
	t.Helper()
	variance := m.NewTensor()
	if err := m.Variances(t.Context(), variance); err != nil {
		t.Fatal(err)
	}
	return variance
}

func fit(t *testing.T, m *NTF, evidence Evidence, sweeps int) {
	t.Helper()
	if err := m.Fit(t.Context(), evidence, sweeps); err != nil {
		t.Fatal(err)
	}
}

func TestUpdateMatchesThePaper(t *testing.T) {
	power := randomTensor(1, 3, 19, 700)
	for name, c := range map[string]struct {
		divergence Divergence
		weight     Tensor
	}{"IS": {}, "KL": {divergence: KullbackLeibler}, "weighted IS": {weight: randomTensor(2, 3, 19, 700)}} {
		ours := NewNTF(power, 5, 7)
		ours.Divergence = c.divergence
		textbook, evidence := ours.Clone(), Evidence{power, c.weight}
		fit(t, ours, evidence, 1)
		textbookUpdate(textbook, evidence)
		for i, got := range variancesOf(t, ours).Data {
			want := textbookVariance(textbook, i/700/19, i/700%19, i%700)
			if math.Abs(float64(got)/want-1) > 1e-4 {
				t.Fatalf("%s: variance %d is %g, want %g", name, i, got, want)
			}
		}
	}
}

func TestUpdatesLowerTheCost(t *testing.T) {
	data := randomTensor(3, 2, 30, 65)
	for i, divergence := range []Divergence{ItakuraSaito, KullbackLeibler, KullbackLeibler} {
		m := NewNTF(data, 6, 1)
		m.Divergence, m.JointGains = divergence, i == 2
		last := math.Inf(1)
		for sweep := range 20 {
			fit(t, m, Evidence{Power: data}, 1)
			cost, err := m.Cost(t.Context(), data)
			if err != nil || cost >= last {
				t.Fatalf("divergence %d, sweep %d: cost %g after %g, error %v", divergence, sweep, cost, last, err)
			}
			last = cost
		}
	}
}

// Weights of 1 take the general path, and no weights the short one.
func TestKullbackLeiblerNeedsNoWeights(t *testing.T) {
	data, ones := randomTensor(3, 2, 30, 65), NewTensor(2, 30, 65)
	kernel.Fill(ones.Data, 1)
	short := NewNTF(data, 6, 1)
	short.Divergence = KullbackLeibler
	general := short.Clone()
	fit(t, short, Evidence{Power: data}, 5)
	fit(t, general, Evidence{Power: data, Weight: ones}, 5)
	if !slices.EqualFunc(variancesOf(t, short).Data, variancesOf(t, general).Data, func(a, b float32) bool { return math.Abs(float64(a/b-1)) < 1e-4 }) {
		t.Error("the two paths gave different variances")
	}
}

func TestThreadsDoNotChangeTheFit(t *testing.T) {
	data := randomTensor(4, 4, 70, 1025)
	one := NewNTF(data, 8, 1)
	many := one.Clone()
	one.Threads, many.Threads = 1, 5
	fit(t, one, Evidence{Power: data}, 2)
	fit(t, many, Evidence{Power: data}, 2)
	if !slices.Equal(variancesOf(t, one).Data, variancesOf(t, many).Data) {
		t.Fatal("one thread and five gave different variances")
	}
}

func TestConstraintsSurviveUpdates(t *testing.T) {
	data := randomTensor(5, 3, 20, 33)
	m := NewNTF(data, 5, 1)
	dictionary := Dictionary{Rows: 1, Cols: 33, Data: randomTensor(6, 1, 1, 33).Data}
	m.UseDictionary(dictionary, true)
	m.Assign(1, 0)
	m.Silence(2, 5, 10)
	m.Band(3, 0, 8)
	m.Noise(2, 4, 0.1, false)
	fit(t, m, Evidence{Power: data}, 30)

	if !slices.Equal(m.W.Row(0), dictionary.Data) {
		t.Error("the fixed dictionary changed")
	}
	if m.Q.Row(1)[1] != 0 || m.H.Row(7)[2] != 0 || m.W.Row(3)[8] != 0 {
		t.Error("a zero did not stay zero")
	}
	noise, want := variancesOf(t, m).Slice(2, 3), data.Slice(2, 3).Mean()
	for _, v := range noise.Data {
		if math.Abs(float64(v/want)-1) > 1e-3 {
			t.Fatalf("the noise has variance %g, want the mean power %g", v, want)
		}
	}
}

func TestSilenceStaysFinite(t *testing.T) {
	silence := NewTensor(2, 10, 17)
	m := NewNTF(silence, 3, 1)
	fit(t, m, Evidence{Power: silence}, 50)
	for _, v := range variancesOf(t, m).Data {
		if !(v > 0 && v < 1e-15) {
			t.Fatalf("variance %g for silence", v)
		}
	}
}
