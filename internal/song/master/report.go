package master

import (
	"fmt"
	"math"
	"strings"

	"github.com/csiss/csiss/audio"
)

// In dB: a stem that falls by less than poorFall when muted is still heard, and past fullFall the codec is the limit.
const poorFall, fullFall = 15, 30

// Report says what was found, in a line for the master and one for each stem, and then any warnings.
func (h *Heard) Report() []string {
	// Under this share, the residual is most of the song.
	const littleExplained = 0.5
	name := h.Song.Mixture.Name
	if h.Exact {
		return []string{name + ": the exact sum of the stems, which stay as they are"}
	}
	rest := "the rest is shared among them"
	if h.Residual && h.IsHalf {
		rest = "the rest is the song's other part"
	} else if h.Residual {
		rest = "the rest is in no stem (is an instrument missing?), so it stays apart as the residual, and is still heard when a stem is muted"
	}
	explained := percent(h.Explained) + " of it"
	if !math.IsNaN(h.HeldOut) {
		explained += " (" + percent(h.HeldOut) + " of a part that was held out of the fit)"
	}
	lines := []string{fmt.Sprintf("%s: the stems explain %s; %s", name, explained, rest)}
	for _, edit := range h.Edits {
		kind := "a cut"
		if edit.To < edit.From {
			kind = "a repeat"
		}
		lines = append(lines, fmt.Sprintf("  %s at %s, where it jumps from %s of the stems to %s; they follow it", kind, clock(edit.At), clock(edit.From), clock(edit.To)))
	}
	var warnings []string
	for _, stem := range h.Stems {
		if stem.Absent {
			warnings = append(warnings, fmt.Sprintf("warning: %s is not heard in %s, so it is left out", stem.Name, name))
			continue
		}
		line := "  " + stem.describe()
		if !stem.Silent && math.Round(stem.Fall) < poorFall {
			line += ". To cure that, " + h.cure(stem)
		}
		lines = append(lines, line)
	}
	if h.Explained < littleExplained && !h.IsHalf {
		warnings = append(warnings, fmt.Sprintf("warning: most of %s is in no stem: are some missing, or is it another version of the song?", name))
	}
	return append(lines, warnings...)
}

// clock gives a time as minutes and seconds.
func clock(seconds float64) string {
	hundredths := int(math.Round(100 * max(seconds, 0)))
	return fmt.Sprintf("%d:%05.2f", hundredths/6000, float64(hundredths%6000)/100)
}

// percent rounds down, so that only an exact sum is 100 %.
func percent(share float64) string {
	return fmt.Sprintf("%.2f %%", min(math.Floor(1e4*share)/100, 99.99))
}

// cure names the export with which a stem would fall further.
func (h *Heard) cure(stem Finding) string {
	cure := "export it from the final mix with its effects and tuning on"
	if stem.reverberates() {
		cure += ", and with its reverb and delay returns"
	}
	if h.Residual {
		cure += ", and export every track that the mix has"
	}
	if h.Song.Mixture.Encoding == audio.Compressed {
		cure += ", and use a lossless master"
	}
	return cure
}

func (f Finding) reverberates() bool {
	const least = -24 // dB; less may be a correction of its filter
	return f.Reverb > least
}

func (f Finding) describe() string {
	const leastMovement = 1 // dB
	if f.Silent {
		return f.Name + ": silent"
	}
	if math.Abs(f.Gain) < 0.05 {
		f.Gain = 0 // and not −0.0
	}
	found := []string{fmt.Sprintf("%+.1f dB", f.Gain)}
	add := func(applies bool, format string, values ...any) {
		if applies {
			found = append(found, fmt.Sprintf(format, values...))
		}
	}
	milliseconds := 1000 * f.Delay
	add(milliseconds >= 0.005, "%.2f ms later", milliseconds)
	add(milliseconds <= -0.005, "%.2f ms earlier", -milliseconds)
	add(math.Abs(milliseconds) < 0.005, "in step")
	add(f.Clock > 0, "%.1f ppm faster", 1e6*f.Clock)
	add(f.Clock < 0, "%.1f ppm slower", -1e6*f.Clock)
	add(f.Inverted, "polarity inverted")
	add(f.Movement >= leastMovement, "its level moves by ±%.0f dB", f.Movement)
	found = append(found, f.Effects...)
	add(f.reverberates(), "reverb or echo at %.0f dB", f.Reverb)
	fall := fmt.Sprintf("about %.0f dB", f.Fall)
	if f.Fall >= fullFall {
		fall = fmt.Sprintf("%d dB or more", fullFall)
	}
	return fmt.Sprintf("%s: %s; muted, it falls by %s before coding", f.Name, strings.Join(found, ", "), fall)
}
