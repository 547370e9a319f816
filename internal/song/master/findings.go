package master

import (
	"fmt"
	"math"
)

// Finding is what became of one stem in the master.
type Finding struct {
	Name string
	// Gain is how many dB louder it is in the master, all in all.
	Gain float64
	// Delay is how many seconds later it is in the master than in its file.
	Delay    float64
	Inverted bool
	// Silent says that its file holds only silence, and Absent that it is not in
	// the master, and so was left out. With either, the figures are zero.
	Silent, Absent bool
}

// finding compares the energy that a stem was given with that of its heard form, for each channel.
func (f *fit) finding(s *stem, given float64, heard *spool) Finding {
	found := Finding{Name: s.name, Silent: s.silent(), Absent: s.absent}
	if !s.heard() {
		return found
	}
	found.Gain = 10 * math.Log10((heard.energy/float64(f.channels)+tiny)/(given/float64(s.clip.Channels)+tiny))
	found.Delay = (float64(s.delay) + s.fraction) / float64(f.rate)
	found.Inverted = f.filters.inverted(s)
	return found
}

// inverted tells whether a stem's filters, over all bands, oppose a plain sum.
func (p *filters) inverted(s *stem) bool {
	sum := 0.0
	for output, equaliser := range p.equaliser {
		for track := s.firstTrack; track < s.firstTrack+s.clip.Channels; track++ {
			for _, value := range equaliser {
				sum += real(value) * p.faders[output][track] * p.plain[output][track]
			}
		}
	}
	return sum < 0
}

// Report says what was found, in a line for the master and one for each stem.
func (h *Heard) Report() []string {
	// Under this share, the residual is most of the song.
	const littleExplained = 0.5
	name := h.Song.Mixture.Name
	if h.Exact {
		return []string{name + ": the exact sum of the stems, which stay as they are"}
	}
	rest := "the rest is a trace, and is shared among them"
	if h.Residual {
		rest = "the rest is in no stem (an instrument left out, or a reverb?), and stays apart as the residual"
	}
	// Rounded down, so that only an exact sum is 100 %.
	lines := []string{fmt.Sprintf("%s: the stems explain %.2f %% of it; %s", name, min(math.Floor(1e4*h.Explained)/100, 99.99), rest)}
	var warnings []string
	for _, stem := range h.Stems {
		if stem.Absent {
			warnings = append(warnings, fmt.Sprintf("warning: %s is not heard in %s, so it is left out", stem.Name, name))
		} else {
			lines = append(lines, "  "+stem.describe())
		}
	}
	if h.Explained < littleExplained {
		warnings = append(warnings, fmt.Sprintf("warning: most of %s is in no stem: are some missing, or is it another edit of the song?", name))
	}
	return append(lines, warnings...)
}

func (f Finding) describe() string {
	if f.Silent {
		return f.Name + ": silent"
	}
	timing := "in step"
	if milliseconds := 1000 * f.Delay; milliseconds >= 0.005 {
		timing = fmt.Sprintf("%.2f ms later", milliseconds)
	} else if milliseconds <= -0.005 {
		timing = fmt.Sprintf("%.2f ms earlier", -milliseconds)
	}
	if f.Inverted {
		timing += ", polarity inverted"
	}
	if math.Abs(f.Gain) < 0.05 {
		f.Gain = 0 // and not −0.0
	}
	return fmt.Sprintf("%s: %+.1f dB, %s", f.Name, f.Gain, timing)
}
