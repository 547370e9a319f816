package sweep

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/csiss/csiss/internal/app/external"
)

// The codec's methods.
const (
	CS      = "cs"
	Coded   = "coded"
	Classic = "classic"
	Live    = "live" // cs, by the one-pass encoder
)

// The methods that are there for comparison.
const (
	Wiener = "wiener" // the Wiener filter that knows the stems' spectrograms
	Even   = "even"   // the mixture divided by the number of stems
	Opus   = "opus"   // one Opus file a stem
)

const defaultTune = "sdr"

// Oracle is the cs decoder that is given the true spectrograms. Only a sweep has them.
const Oracle = "oracle"

// NeedsOpus is what Setting.Needs returns for the Opus baseline.
const NeedsOpus = "opus-tools"

// Setting is one way to code a song. What does not apply to its method is zero.
type Setting struct {
	Method        string  `json:"method"`
	Decoder       string  `json:"decoder,omitempty"`
	Label         string  `json:"label,omitempty"`          // stands for the decoder in legends; no result depends on it
	Tune          string  `json:"tune,omitempty"`           // of coded, unless it is the default
	StreamVersion int     `json:"stream_version,omitempty"` // as asked for, unless it is the default
	Preset        string  `json:"preset,omitempty"`
	Rate          float64 `json:"rate,omitempty"` // kbps a stem, as asked for
	Seed          uint64  `json:"seed"`

	// The paper's settings of cs, and of coded and classic.
	Bits       int     `json:"bits,omitempty"`
	RawRate    float64 `json:"raw_rate,omitempty"` // kbps a stem before entropy coding, in place of Rate
	Components int     `json:"components,omitempty"`
	Step       float64 `json:"step,omitempty"` // of the factors' logarithms; for classic, in place of Rate
}

func (s Setting) unlabelled() Setting {
	s.Label = ""
	return s
}

// HasRate tells whether the method sends anything. Those that do not are a level, not a curve.
func (s Setting) HasRate() bool { return s.Method != Wiener && s.Method != Even }

// Needs names what a machine must have besides csiss: nothing, NeedsOpus, or an exec: decoder.
func (s Setting) Needs() string {
	switch {
	case strings.HasPrefix(s.Decoder, external.Prefix):
		return s.Decoder
	case s.Method == Opus:
		return NeedsOpus
	}
	return ""
}

// Curve names the rate-distortion curve that the setting is a point of.
func (s Setting) Curve() string {
	switch s.Method {
	case Wiener:
		return "oracle Wiener"
	case Even:
		return "even split"
	case Opus:
		return "Opus"
	}
	var details []string
	if s.Decoder != "" {
		details = append(details, cmp.Or(s.Label, s.Decoder))
	}
	if s.Tune != "" {
		details = append(details, s.Tune)
	}
	if s.StreamVersion > 0 {
		details = append(details, fmt.Sprintf("v%d", s.StreamVersion))
	}
	if s.Preset != "" && s.Preset != "default" {
		details = append(details, s.Preset)
	}
	if s.Bits > 0 {
		details = append(details, fmt.Sprintf("%d-bit", s.Bits))
	}
	if s.Components > 0 {
		details = append(details, fmt.Sprintf("K = %d", s.Components))
	}
	if s.Step > 0 && s.Rate > 0 {
		details = append(details, fmt.Sprintf("step %g", s.Step))
	}
	if details == nil {
		return s.Method
	}
	return s.Method + " (" + strings.Join(details, ", ") + ")"
}

// Target says what places the setting on its curve.
func (s Setting) Target() string {
	switch {
	case s.RawRate > 0:
		return fmt.Sprintf("%g raw kbps", s.RawRate)
	case s.Rate > 0:
		return fmt.Sprintf("%g kbps", s.Rate)
	case s.Step > 0:
		return fmt.Sprintf("step %g", s.Step)
	}
	return ""
}

func (s Setting) String() string {
	text := s.Curve()
	if target := s.Target(); target != "" {
		text += " at " + target
	}
	if s.Seed != 0 {
		text += fmt.Sprintf(", seed %d", s.Seed)
	}
	return text
}
