package model

import (
	"math/rand/v2"
	"slices"
)

// Divergence is the measure of fit that the updates lower.
type Divergence int

const (
	// ItakuraSaito on powers is the likelihood of the Gaussian model.
	ItakuraSaito Divergence = iota
	// KullbackLeibler is the generalised divergence, usually on magnitudes.
	KullbackLeibler
)

// Factors is a set of an NTF's three factors.
type Factors uint8

// The factors, under the papers' letters.
const (
	FactorQ Factors = 1 << iota
	FactorH
	FactorW
)

// NTF models the variance of track j in frame n and bin f as
//
//	Floor + Σ_k Q[j][k] · H[n][k] · W[k][f].
//
// An entry that is zero stays zero, which is how one says that a component
// belongs to some tracks, frames or bins only. An NTF is not safe for
// concurrent use.
type NTF struct {
	Q Matrix // tracks × rank: how much of each component is in each track
	H Matrix // frames × rank: when each component sounds
	W Matrix // rank × bins: each component's spectrum

	Floor      float32 // must be above zero
	Divergence Divergence
	// Fixed names, for each component, the factors that updates leave alone.
	// It may be shorter than the rank.
	Fixed []Factors
	// Clusters, if set, labels each component. Those with one label share a
	// column of Q, and must start with equal ones.
	Clusters []int
	// JointGains steps H and Q from one gradient, which saves a third of an update's time. It
	// applies under Kullback-Leibler without weights, where that is a step of EM and lowers the cost too.
	JointGains bool
	// Threads limits the goroutines at work; 0 means every core.
	Threads int

	scratch scratch
}

// floorBelowMean sets a new model's floor 100 dB under the data.
const floorBelowMean = 1e-10

// NewNTF returns random factors with the shape of like, and with about its
// mean spectrum.
func NewNTF(like Tensor, rank int, seed uint64) *NTF {
	m := &NTF{
		Q:     NewMatrix(like.Tracks, rank),
		H:     NewMatrix(like.Frames, rank),
		W:     NewMatrix(rank, like.Bins),
		Floor: max(floorBelowMean*like.Mean(), 1e-20),
	}
	random := rand.New(rand.NewPCG(seed, 0))
	for _, factor := range m.factors() {
		for i := range factor.Data {
			factor.Data[i] = random.Float32() + 0.5
		}
	}
	spectrum := make([]float64, like.Bins)
	for row := range slices.Chunk(like.Data, like.Bins) {
		for f, x := range row {
			spectrum[f] += float64(x)
		}
	}
	share := 1 / float64(max(like.Tracks*like.Frames, 1)*rank)
	for k := range rank {
		for f := range spectrum {
			m.W.Row(k)[f] *= float32(spectrum[f]*share) + m.Floor
		}
	}
	return m
}

// Rank returns the number of components.
func (m *NTF) Rank() int { return m.W.Rows }

// Clone returns a copy that shares nothing with m.
func (m *NTF) Clone() *NTF {
	clone := *m
	clone.Q.Data, clone.H.Data, clone.W.Data = slices.Clone(m.Q.Data), slices.Clone(m.H.Data), slices.Clone(m.W.Data)
	clone.Fixed, clone.scratch = slices.Clone(m.Fixed), scratch{}
	return &clone
}

// NewTensor returns a tensor of zeros in the model's shape.
func (m *NTF) NewTensor() Tensor { return NewTensor(m.Q.Rows, m.H.Rows, m.W.Cols) }

func (m *NTF) factors() [3]Matrix { return [3]Matrix{m.Q, m.H, m.W} }

// fixed returns the factors of component k that must not change.
func (m *NTF) fixed(k int) Factors {
	if k < len(m.Fixed) {
		return m.Fixed[k]
	}
	return 0
}

// free tells whether any component may change the factor.
func (m *NTF) free(factor Factors) bool {
	for k := range m.Rank() {
		if m.fixed(k)&factor == 0 {
			return true
		}
	}
	return false
}
