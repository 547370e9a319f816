package payload

import "github.com/csiss/csiss/internal/coded/num"

// Specification: "Signs".

// A sign is not quite random. A transient or a partial ties it to the bins
// below, and a panned source to the channel before.
const signTies = 4

const (
	signRate   = 1.0 / 128
	signMemory = 1.0 / 16
)

// signModel is a logistic regression that learns as it goes.
type signModel struct {
	weights [3][signTies]float32
	// How well each tie has held lately: in each source, and in all.
	bySource [][signTies]float32
	shared   [signTies]float32
}

func newSignModel(sources int) *signModel {
	m := &signModel{bySource: make([][signTies]float32, sources)}
	m.weights[1] = [signTies]float32{2, 2, 2, 2}
	return m
}

// code writes or reads whether an index of the given size is negative.
func (m *signModel) code(c *coder, s *Site, size float32, negative bool) bool {
	ties := [signTies]float32{s.own.index[s.at-1], s.own.index[s.at-2], s.own.index[s.at-3], s.beside.index[s.at]}
	lately := &m.bySource[s.owner]
	var logit float32
	for i, other := range ties {
		ties[i] = float32(2*size) * other / (float32(size*size) + float32(other*other) + 2)
		logit += float32(ties[i] * (m.weights[0][i] + float32(m.weights[1][i]*lately[i]) + float32(m.weights[2][i]*m.shared[i])))
	}
	positive, miss := c.decide(logit, !negative)
	sign := float32(2*num.Count(positive) - 1)
	for i, tie := range ties {
		if tie == 0 {
			continue
		}
		change := float32(float32(miss*signRate) * tie)
		m.weights[0][i] += change
		m.weights[1][i] += float32(float32(8*change) * lately[i])
		m.weights[2][i] += float32(float32(8*change) * m.shared[i])
		lately[i] += float32((float32(sign*tie) - lately[i]) * signMemory)
		m.shared[i] += float32((float32(sign*tie) - m.shared[i]) * signMemory)
	}
	return !positive
}
