package evaluate

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/metrics"
)

// Report is what `csiss eval --json` prints. Scores are in dB, but for the perceptual ones.
type Report struct {
	// The means over the stems that are not silent; 0 if all are.
	SDR   float64 `json:"sdr"`
	SISDR float64 `json:"si_sdr"`
	// The same, over those where each is defined.
	Solo     *Perceptual `json:"solo,omitempty"`
	MinusOne *Perceptual `json:"minus_one,omitempty"`
	Stems    []Stem      `json:"stems"`
}

// Stem is the scores of one reference.
type Stem struct {
	Name     string      `json:"name"`
	Estimate string      `json:"estimate,omitempty"` // the name that Permute paired it with
	SDR      float64     `json:"sdr"`
	SISDR    float64     `json:"si_sdr"`
	Silent   bool        `json:"silent,omitempty"` // the reference is
	Damaged  *Damaged    `json:"damaged,omitempty"`
	Images   *Images     `json:"bss,omitempty"`
	Sources  *Sources    `json:"bss_sources,omitempty"`
	Median   *Images     `json:"bss_median,omitempty"` // absent if no window counts
	Windows  []Window    `json:"bss_windows,omitempty"`
	Solo     *Perceptual `json:"solo,omitempty"`
	MinusOne *Perceptual `json:"minus_one,omitempty"` // the song without this stem
}

// Damaged is the SDR on the damaged samples alone.
type Damaged struct {
	Samples   int64   `json:"samples"`
	SDR       float64 `json:"sdr"`        // of the estimate
	SDRBefore float64 `json:"sdr_before"` // of the damaged file
}

// Images is BSS Eval for images.
type Images struct {
	SDR Score `json:"sdr"`
	ISR Score `json:"isr"`
	SIR Score `json:"sir"`
	SAR Score `json:"sar"`
}

// Sources is BSS Eval for sources.
type Sources struct {
	SDR Score `json:"sdr"`
	SIR Score `json:"sir"`
	SAR Score `json:"sar"`
}

// Window is BSS Eval for images in one window.
type Window struct {
	Start float64 `json:"start"` // seconds
	Images
	Silent bool `json:"silent,omitempty"` // the reference or the estimate is
}

// images returns the ratios, which are undefined if either signal is silent.
func images(s metrics.BSSScores) *Images {
	if s.Silent {
		return &Images{Undefined(), Undefined(), Undefined(), Undefined()}
	}
	return &Images{Score(s.SDR), Score(s.ISR), Score(s.SIR), Score(s.SAR)}
}

// setBSS comes after Silent is set.
func (s *Stem) setBSS(result metrics.BSSResult, mono bool, hop float64) {
	s.Images = images(result.BSSScores)
	if !s.Silent { // a silent estimate misses the whole reference, and must not drop out of a mean of these
		s.Images.SDR, s.Images.ISR = Score(result.SDR), Score(result.ISR)
	}
	if mono {
		s.Sources = &Sources{Score(result.SourceSDR), s.Images.SIR, s.Images.SAR}
		if result.Silent {
			s.Sources.SDR = Undefined()
		}
	}
	if !result.Median.Silent {
		s.Median = images(result.Median)
	}
	for i, window := range result.Windows {
		s.Windows = append(s.Windows, Window{float64(i) * hop, *images(window), window.Silent})
	}
}

func (r *Report) average() {
	count := 0.0
	var solo, minusOne []*Perceptual
	for _, stem := range r.Stems {
		if !stem.Silent {
			r.SDR, r.SISDR, count = r.SDR+stem.SDR, r.SISDR+stem.SISDR, count+1
			solo, minusOne = append(solo, stem.Solo), append(minusOne, stem.MinusOne)
		}
	}
	r.SDR, r.SISDR = r.SDR/max(count, 1), r.SISDR/max(count, 1)
	if r.Stems[0].Solo != nil {
		r.Solo = meanPerceptual(solo)
	}
	if r.Stems[0].MinusOne != nil {
		r.MinusOne = meanPerceptual(minusOne)
	}
}

// cell is one score under its heading.
type cell struct {
	heading string
	value   Score
}

func (s Stem) cells() []cell {
	cells := []cell{{"SDR", Score(s.SDR)}, {"SI-SDR", Score(s.SISDR)}}
	if p := s.Solo; p != nil {
		cells = append(cells, cell{"solo 2f", p.TwoF}, cell{"ODG", p.ODG})
	}
	if p := s.MinusOne; p != nil {
		cells = append(cells, cell{"minus-one 2f", p.TwoF}, cell{"ODG", p.ODG})
	}
	if d := s.Damaged; d != nil {
		cells = append(cells, cell{"SDR on damage", Score(d.SDR)}, cell{"before", Score(d.SDRBefore)})
	}
	if b := s.Images; b != nil {
		cells = append(cells, cell{"ISR", b.ISR}, cell{"SIR", b.SIR}, cell{"SAR", b.SAR})
	}
	if b := s.Median; b != nil {
		cells = append(cells, cell{"median SDR", b.SDR}, cell{"ISR", b.ISR}, cell{"SIR", b.SIR}, cell{"SAR", b.SAR})
	}
	if b := s.Sources; b != nil { // last, since only some stems may have it
		cells = append(cells, cell{"source SDR", b.SDR})
	}
	return cells
}

// Table returns the report as text. Names come last, where their width in any script cannot upset the columns.
func (r Report) Table() string {
	var widest []cell
	for _, stem := range r.Stems {
		if cells := stem.cells(); len(cells) > len(widest) {
			widest = cells
		}
	}
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	row := func(cells []cell, label string) {
		for _, c := range cells {
			fmt.Fprintf(table, "%s\t", c.value.Text(2, "-"))
		}
		fmt.Fprintf(table, "%s  %s\n", strings.Repeat("\t", len(widest)-len(cells)), cli.Printable(label))
	}
	for _, c := range widest {
		fmt.Fprintf(table, "%s\t", c.heading)
	}
	if r.Solo != nil {
		fmt.Fprintln(table, "  (2f runs from 0 to 100, ODG from -4 to 0, and the rest are in dB)")
	} else {
		fmt.Fprintln(table, "  (in dB; higher is better)")
	}
	for _, stem := range r.Stems {
		label := stem.Name
		if stem.Estimate != "" {
			label += " = " + stem.Estimate
		}
		if stem.Silent {
			row(nil, label+" (silent: left out of the mean)")
		} else {
			row(stem.cells(), label)
		}
	}
	if len(r.Stems) > 1 {
		row(Stem{SDR: r.SDR, SISDR: r.SISDR, Solo: r.Solo, MinusOne: r.MinusOne}.cells(), "mean")
	}
	table.Flush()
	return text.String()
}
