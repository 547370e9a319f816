package restore

import (
	"fmt"
	"math"

	"github.com/csiss/csiss/internal/sweep/plots"
	"github.com/csiss/csiss/restore/lrtfs"
)

// factorsFigure has a row for each component: its spectrum, and its level over time.
func factorsFigure(factors lrtfs.Factors, sampleRate int) plots.Figure {
	const (
		rangeDB    = 80
		mostPoints = 2000
	)
	decibels := func(power float32) float64 { return max(10*math.Log10(float64(power)), -rangeDB) }
	figure := plots.Figure{Columns: 2, Width: 420, Height: 130}
	for k := range factors.W.Rows {
		spectrum := plots.Series{Thin: true, Style: k + 1}
		for bin := 1; bin < factors.W.Cols; bin++ {
			spectrum.X = append(spectrum.X, float64(bin)*float64(sampleRate)/float64(2*factors.Hop))
			spectrum.Y = append(spectrum.Y, decibels(factors.W.Row(k)[bin]))
		}
		activation := plots.Series{Thin: true, Style: k + 1}
		stride := factors.H.Rows/mostPoints + 1
		for first := 0; first < factors.H.Rows; first += stride {
			var peak float32
			for frame := first; frame < min(first+stride, factors.H.Rows); frame++ {
				peak = max(peak, factors.H.Row(frame)[k])
			}
			activation.X = append(activation.X, float64(first)*float64(factors.Hop)/float64(sampleRate))
			activation.Y = append(activation.Y, decibels(peak))
		}
		figure.Panels = append(figure.Panels,
			plots.Chart{Title: fmt.Sprintf("component %d: spectrum, W", k+1), XLabel: "Hz", YLabel: "dB", LogX: true, Series: []plots.Series{spectrum}},
			plots.Chart{Title: fmt.Sprintf("component %d: activation, H", k+1), XLabel: "seconds", YLabel: "dB", Series: []plots.Series{activation}})
	}
	return figure
}
