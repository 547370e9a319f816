//go:build !player

package sampled

import (
	"github.com/csiss/csiss/decoder/ntf"
	"github.com/csiss/csiss/decoder/recovery"
)

func (m *method) chooseAlgorithm() {
	if m.Algorithm == nil {
		m.Algorithm = ntf.Algorithm{}
	}
	switch m.Algorithm.(type) {
	case ntf.Algorithm, ntf.Plain:
		m.concurrent = m.Preset != recovery.Best
	}
}
