//go:build !player

package decoder

import (
	"fmt"
	"strings"

	"github.com/csiss/csiss/decoder/linear"
	"github.com/csiss/csiss/decoder/lrtfs"
	"github.com/csiss/csiss/decoder/ntf"
	"github.com/csiss/csiss/decoder/paper"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/decoder/sparse"
)

// Algorithms returns the built-in recovery algorithms for the cs method, the default first.
func Algorithms() []recovery.Algorithm {
	return []recovery.Algorithm{
		ntf.Algorithm{},
		ntf.Plain{},
		lrtfs.Algorithm{},
		paper.Algorithm{},
		sparse.Algorithm{},
		linear.Algorithm{},
	}
}

// AlgorithmNamed returns one of [Algorithms], or an error that lists them.
func AlgorithmNamed(name string) (recovery.Algorithm, error) {
	var names []string
	for _, algorithm := range Algorithms() {
		if strings.EqualFold(algorithm.Name(), name) {
			return algorithm, nil
		}
		names = append(names, algorithm.Name())
	}
	return nil, fmt.Errorf("unknown decoder %q: choose one of %s", name, strings.Join(names, ", "))
}
