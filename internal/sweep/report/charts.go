package report

import (
	"slices"

	"github.com/csiss/csiss/internal/sweep"
	"github.com/csiss/csiss/internal/sweep/plots"
)

const rateLabel = "rate (kbps a stem)"

// chart draws a figure of each point against its rate. A curve's style follows
// its place in legend, so that it looks the same in every chart. reach, if not nil, gives error bars.
func chart(title, yLabel string, curves, legend []Curve, value, reach func(Point) float64) plots.Chart {
	c := plots.Chart{Title: title, XLabel: rateLabel, YLabel: yLabel, LogX: true}
	for _, curve := range curves {
		if !curve.hasRate() {
			c.Levels = append(c.Levels, plots.Level{Name: curve.Name, Y: value(curve.Points[0])})
			continue
		}
		series := plots.Series{Name: curve.Name, Marks: true, Dashed: curve.Points[0].Setting.Decoder == sweep.Oracle}
		series.Style = 1 + slices.IndexFunc(legend, func(other Curve) bool { return other.Name == curve.Name })
		for _, point := range curve.Points {
			series.X, series.Y = append(series.X, point.Kbps), append(series.Y, value(point))
			if reach != nil {
				series.Errors = append(series.Errors, reach(point))
			}
		}
		c.Series = append(c.Series, series)
	}
	return c
}

// RateDistortion returns the chart of SDR against rate.
func RateDistortion(title string, curves []Curve) plots.Chart {
	return rateDistortion(title, curves, curves)
}

func rateDistortion(title string, curves, legend []Curve) plots.Chart {
	return chart(title, sdr.axis, curves, legend, func(p Point) float64 { return float64(p.SDR) }, nil)
}

// meanChart draws a measure's means, with their intervals.
func (s Summary) meanChart(m measure) plots.Chart {
	songs := s.songsWith(m)
	title := "Mean over " + s.coverage(songs)
	if songs > 1 {
		title += ", with 95 % intervals"
	}
	return chart(title, m.axis, s.Curves, s.Curves,
		func(p Point) float64 { return float64(m.of(p.Scores)) }, func(p Point) float64 { return float64(m.of(p.Interval)) })
}

// timeChart draws the encoder's or the decoder's time.
func timeChart(title string, curves []Curve, time func(Point) float64) plots.Chart {
	c := chart(title, "time (× song length)", curves, curves, time, nil)
	c.LogY, c.Levels = true, nil
	return c
}
