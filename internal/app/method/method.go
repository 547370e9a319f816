// Package method lists the ways to encode, for the commands and the sweep.
package method

import (
	"fmt"
	"strings"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/encoder"
)

// Settings holds those of every method. Each takes its own.
type Settings struct {
	CS    encoder.CS
	Coded classic.Coded // classic takes the model's settings from it
}

type entry struct {
	id    bitstream.Method
	build func(Settings) encoder.Method
	flags []string // those that not every method takes
}

var modelFlags = []string{"paper", "components", "factor-step", "iterations", "gmm-factors"}

// table has a line for each method, the default first. Package decoder has its counterpart.
var table = []entry{
	{bitstream.CS, func(s Settings) encoder.Method { return s.CS }, []string{"bits", "samples-per-second"}},
	{bitstream.Coded, func(s Settings) encoder.Method { return s.Coded }, append([]string{"sdr", "gaussian-residual"}, modelFlags...)},
	{bitstream.Classic, func(s Settings) encoder.Method { return classic.Classic{Settings: s.Coded.Settings} }, modelFlags},
}

// Names returns what --method takes.
func Names() []string {
	var names []string
	for _, e := range table {
		names = append(names, e.id.String())
	}
	return names
}

// TuningNamed returns what --tune means.
func TuningNamed(name string) (classic.Tuning, error) {
	switch name {
	case "sdr":
		return classic.TuneSDR, nil
	case "ear":
		return classic.TuneEar, nil
	}
	return 0, fmt.Errorf("%q: it must be sdr or ear", name)
}

// New returns the method of a name.
func New(name string, settings Settings) (encoder.Method, error) {
	for _, e := range table {
		if e.id.String() == name {
			return e.build(settings), nil
		}
	}
	names := Names()
	last := len(names) - 1
	return nil, fmt.Errorf("%q: it must be %s or %s", name, strings.Join(names[:last], ", "), names[last])
}
