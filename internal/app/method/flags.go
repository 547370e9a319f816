package method

import (
	"cmp"
	"slices"
	"strings"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/spf13/cobra"
)

// Flags are --method and the settings of each method.
type Flags struct {
	name    string
	cs      encoder.CS
	coded   classic.Coded
	paper   bool
	tune    string
	version int
}

// Register adds the flags to a command.
func (m *Flags) Register(root *cobra.Command) {
	flags := root.Flags()
	flags.StringVar(&m.name, "method", "cs", "`cs|coded|classic`: cs encodes fastest, coded sounds best for the bits, classic sends a model alone")
	flags.StringVar(&m.tune, "tune", "sdr", "coded: spend the bits on `sdr|ear`: the least error, or the best sound; ear writes version 3")
	flags.IntVar(&m.version, "stream-version", bitstream.Version1.Number(), "version `N` of the format: every csiss reads 1; 2 gives more for the bits, and 3 more again with --tune ear")
	flags.Float64Var(&m.coded.SDR, "sdr", 0, "coded: reach a mean SDR of `DB`, in place of --rate")
	flags.IntVar(&m.cs.Bits, "bits", 0, "cs as in the paper: quantise full scale to `N` bits, such as 1, 6, 11 or 16")
	flags.Float64Var(&m.cs.SamplesPerSecond, "samples-per-second", 0, "cs as in the paper: take `N` samples of each stem a second, in place of --rate")
	flags.BoolVar(&m.paper, "paper", false, "coded, classic: the published method, with 250 iterations, --gmm-factors and --gaussian-residual")
	flags.IntVar(&m.coded.Components, "components", 0, "coded, classic: the model's rank `K` (default: by the rate)")
	flags.Float64Var(&m.coded.FactorStep, "factor-step", 0, "coded, classic: the `STEP` of the factors' natural logarithms (default: by the rate)")
	flags.IntVar(&m.coded.Iterations, "iterations", 0, "coded, classic: fit the model in `N` rounds of updates")
	flags.BoolVar(&m.coded.TwoGaussianFactors, "gmm-factors", false, "coded, classic: code the factors under a two-state Gaussian mixture")
	flags.BoolVar(&m.coded.GaussianResidual, "gaussian-residual", false, "coded: round the residual uniformly and code it under a Gaussian")
}

// Apply checks the flags, and sets the method and the version. given says whether a flag was on the command line.
func (m *Flags) Apply(options *encoder.Options, given func(flag string) bool) (err error) {
	if options.Version, err = bitstream.VersionNumbered(m.version); err != nil {
		return cli.Usagef("--stream-version: %w", err)
	}
	if m.coded.Tune, err = TuningNamed(m.tune); err != nil {
		return cli.Usagef("--tune %w", err)
	}
	if options.Method, err = New(m.name, m.settings()); err != nil {
		return cli.Usagef("--method %w", err)
	}
	return cmp.Or(m.checkOwners(given), m.checkCS(given), m.checkModel(given), m.checkEar(given))
}

// checkOwners refuses a flag that belongs to other methods.
func (m *Flags) checkOwners(given func(flag string) bool) error {
	for _, e := range table {
		for _, flag := range e.flags {
			var owners []string
			for _, owner := range table {
				if slices.Contains(owner.flags, flag) {
					owners = append(owners, owner.id.String())
				}
			}
			if given(flag) && !slices.Contains(owners, m.name) {
				return cli.Usagef("--%s needs --method %s, not %s", flag, strings.Join(owners, " or "), m.name)
			}
		}
	}
	return nil
}

func (m *Flags) checkCS(given func(flag string) bool) error {
	switch {
	case given("bits") && (m.cs.Bits < 1 || m.cs.Bits > 24):
		return cli.Usagef("--bits %d: it must be 1 to 24; the paper has 1, 6, 11 and 16", m.cs.Bits)
	case given("samples-per-second") && !(m.cs.SamplesPerSecond > 0):
		return cli.Usagef("--samples-per-second must be above 0")
	case given("samples-per-second") && given("rate"):
		return cli.Usagef("--samples-per-second and --rate both set the size: give one of them")
	}
	return nil
}

func (m *Flags) checkModel(given func(flag string) bool) error {
	method := m.coded
	for _, setting := range []struct {
		flag        string
		value, most float64
	}{
		{"sdr", method.SDR, classic.MaxSDR},
		{"components", float64(method.Components), classic.MaxComponents},
		{"factor-step", method.FactorStep, classic.MaxFactorStep},
		{"iterations", float64(method.Iterations), classic.MaxIterations},
	} {
		if given(setting.flag) && !(setting.value > 0 && setting.value <= setting.most) {
			return cli.Usagef("--%s %g: it must be above 0 and at most %g", setting.flag, setting.value, setting.most)
		}
	}
	if given("sdr") && given("rate") {
		return cli.Usagef("--sdr and --rate both set the size: give one of them")
	}
	return nil
}

func (m *Flags) checkEar(given func(flag string) bool) error {
	switch {
	case m.coded.Tune != classic.TuneEar:
	case m.name != bitstream.Coded.String():
		return cli.Usagef("--tune ear needs --method coded, not %s", m.name)
	case given("sdr"):
		return cli.Usagef("--tune ear does not aim at an SDR: give --rate in place of --sdr")
	case m.paper:
		return cli.Usagef("--paper is the published method, which is not tuned for the ear: give one of --paper and --tune ear")
	case given("stream-version") && m.version < bitstream.Version2.Number():
		return cli.Usagef("--tune ear needs version 2 or 3 of the format: leave out --stream-version %d", m.version)
	}
	return nil
}

func (m *Flags) settings() Settings {
	coded := m.coded
	if m.paper {
		paper := classic.Paper()
		paper.Components, paper.FactorStep, paper.Iterations = coded.Components, coded.FactorStep, cmp.Or(coded.Iterations, paper.Iterations)
		coded.Settings, coded.GaussianResidual = paper, true
	}
	return Settings{CS: m.cs, Coded: coded}
}
