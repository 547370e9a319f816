package sweep

import (
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/method"
)

const (
	mostBits     = 24
	mostOpusRate = 512 // kbps
)

// Plan is the lists that a sweep crosses, named as the flags of csiss sweep are.
// Each is crossed only with the methods that it means something to.
type Plan struct {
	Methods []string
	Rates   []float64
	Seeds   []uint64

	StreamVersions []int
	Tunes          []string // for coded

	Decoders []string  // for cs; each may be a list: see parseDecoders
	Presets  []string  // for cs
	Bits     []int     // for cs: the paper's encoder; 0 is the tuned one
	RawRates []float64 // for the paper's encoder, in place of Rates

	Components []int     // for coded and classic: the paper's settings; 0 is the tuned ones
	Steps      []float64 // for the paper's settings; for classic in place of Rates

	Baselines []string
	OpusRates []float64
}

// HasOpus tells whether this machine can run the Opus baseline.
func HasOpus() bool {
	_, encoderErr := exec.LookPath("opusenc")
	_, decoderErr := exec.LookPath("opusdec")
	return encoderErr == nil && decoderErr == nil
}

// Tidy trims the names, and puts them in lower case.
func (p Plan) Tidy() {
	for _, names := range [][]string{p.Methods, p.Tunes, p.Presets, p.Baselines} {
		for i, name := range names {
			names[i] = strings.ToLower(strings.TrimSpace(name))
		}
	}
}

// CoverWithOpus adds rates of Opus up to twice the highest of the methods', so
// that each has Opus to compare with: opusenc falls short on a stem that has rests.
func (p *Plan) CoverWithOpus() {
	for len(p.Rates) > 0 && len(p.OpusRates) > 0 {
		highest := slices.Max(p.OpusRates)
		if !(highest < 2*slices.Max(p.Rates) && 2*highest <= mostOpusRate) {
			return
		}
		p.OpusRates = append(p.OpusRates, 2*highest)
	}
}

// Settings returns each setting once, or an error that names the wrong flag.
func (p Plan) Settings() ([]Setting, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	var all []Setting
	for _, method := range p.Methods {
		curves := p.modelSettings(method)
		if method == CS {
			curves = p.sampleSettings()
		}
		if method == Live {
			curves = cross(p.decoderSettings(Live), p.Rates, setRate)
		}
		if method == Coded {
			curves = cross(curves, p.Tunes, setTune)
		}
		curves = cross(curves, p.StreamVersions, setStreamVersion)
		all = append(all, cross(curves, p.Seeds, func(s *Setting, seed uint64) { s.Seed = seed })...)
	}
	if slices.Contains(p.Baselines, Opus) {
		all = append(all, cross([]Setting{{Method: Opus}}, p.OpusRates, setRate)...)
	}
	for _, method := range []string{Wiener, Even} {
		if slices.Contains(p.Baselines, method) {
			all = append(all, Setting{Method: method})
		}
	}
	seen := map[Setting]bool{}
	return slices.DeleteFunc(all, func(s Setting) bool {
		repeated := seen[s]
		seen[s] = true
		return repeated
	}), nil
}

// cross returns each setting with each value. With no values it leaves the settings as they are.
func cross[Value comparable](settings []Setting, values []Value, set func(*Setting, Value)) []Setting {
	if len(values) == 0 {
		return settings
	}
	var all []Setting
	for _, setting := range settings {
		for _, value := range values {
			set(&setting, value)
			all = append(all, setting)
		}
	}
	return all
}

func setRate(s *Setting, rate float64) { s.Rate = rate }
func setStep(s *Setting, step float64) { s.Step = step }

func setTune(s *Setting, name string) {
	if s.Tune = name; name == defaultTune || s.Components > 0 { // the paper has no tunings
		s.Tune = ""
	}
}

func setStreamVersion(s *Setting, version int) {
	if s.StreamVersion = version; version == bitstream.Version1.Number() || s.Tune != "" || s.Method == Live { // these choose their own
		s.StreamVersion = 0
	}
}

func (p Plan) decoderSettings(method string) []Setting {
	curves := cross([]Setting{{Method: method}}, p.decoders(), func(s *Setting, d labelledDecoder) { s.Decoder, s.Label = d.name, d.label })
	return cross(curves, p.Presets, func(s *Setting, name string) { s.Preset = name })
}

func (p Plan) sampleSettings() (all []Setting) {
	for _, curve := range cross(p.decoderSettings(CS), p.Bits, func(s *Setting, bits int) { s.Bits = bits }) {
		if curve.Bits > 0 && len(p.RawRates) > 0 {
			all = append(all, cross([]Setting{curve}, p.RawRates, func(s *Setting, rate float64) { s.RawRate = rate })...)
		} else {
			all = append(all, cross([]Setting{curve}, p.Rates, setRate)...)
		}
	}
	return all
}

func (p Plan) modelSettings(method string) (all []Setting) {
	for _, curve := range cross([]Setting{{Method: method}}, p.Components, func(s *Setting, count int) { s.Components = count }) {
		points := []Setting{curve}
		if curve.Components > 0 {
			points = cross(points, p.Steps, setStep)
		}
		if method != Classic || points[0].Step == 0 {
			points = cross(points, p.Rates, setRate)
		}
		all = append(all, points...)
	}
	return all
}

func (p Plan) check() error {
	if len(p.Methods) == 0 || len(p.Rates) == 0 {
		return errors.New("--methods and --rates each need a value")
	}
	faults := []error{
		among("methods", p.Methods, append(method.Names(), Live)...),
		checkDecoders(p.decoders()),
		among("baselines", p.Baselines, Wiener, Even, Opus, "none"),
		within("rates", p.Rates, 0.001, encoder.MaxRate),
		within("raw-rates", p.RawRates, 0.001, encoder.MaxRate),
		within("opus-rates", p.OpusRates, 1, mostOpusRate),
		within("bits", p.Bits, 0, mostBits),
		within("components", p.Components, 0, classic.MaxComponents),
		within("steps", p.Steps, 0.01, classic.MaxFactorStep),
	}
	if len(p.RawRates) > 0 && !slices.ContainsFunc(p.Bits, func(bits int) bool { return bits > 0 }) {
		faults = append(faults, errors.New("--raw-rates needs --bits"))
	}
	if len(p.Steps) > 0 && !slices.ContainsFunc(p.Components, func(count int) bool { return count > 0 }) {
		faults = append(faults, errors.New("--steps needs --components"))
	}
	for _, name := range p.Presets {
		_, err := recovery.ParsePreset(name)
		faults = append(faults, err)
	}
	if len(p.Components) > 0 && !slices.Contains(p.Components, 0) && slices.ContainsFunc(p.Tunes, func(name string) bool { return name != defaultTune }) {
		faults = append(faults, errors.New("--tunes is not for the paper's settings: add 0 to --components"))
	}
	for _, name := range p.Tunes {
		if _, err := method.TuningNamed(name); err != nil {
			faults = append(faults, fmt.Errorf("--tunes %w", err))
		}
	}
	for _, number := range p.StreamVersions {
		if _, err := bitstream.VersionNumbered(number); err != nil {
			faults = append(faults, fmt.Errorf("--stream-versions: %w", err))
		}
	}
	return errors.Join(faults...)
}

func among(flag string, values []string, known ...string) error {
	for _, value := range values {
		if !slices.Contains(known, value) {
			return fmt.Errorf("--%s %q: choose among %s", flag, value, strings.Join(known, ", "))
		}
	}
	return nil
}

func within[Number int | float64](flag string, values []Number, least, most Number) error {
	for _, value := range values {
		if !(value >= least && value <= most) { // NaN too
			return fmt.Errorf("--%s %v: it must be from %v to %d", flag, value, least, int(most))
		}
	}
	return nil
}
