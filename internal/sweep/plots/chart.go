package plots

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Chart is a line chart. Points that its axes cannot show (NaN, infinite, or
// not positive on a log axis) are left out.
type Chart struct {
	Title, XLabel, YLabel string
	LogX, LogY            bool
	Series                []Series
	Levels                []Level
}

// Series is one line. Each gets a colour of its own, by its place in the chart.
type Series struct {
	Name   string // in the legend, unless empty
	X, Y   []float64
	Errors []float64 // if given, a bar reaches this far above and below each point
	Marks  bool      // a mark at each point
	Dashed bool
	Thin   bool // for waveforms
	Style  int  // from 1: fixes the colour and the mark, to keep them alike across charts
}

// Level is a grey horizontal line across a chart: a bound or a baseline.
type Level struct {
	Name string // in the legend, unless empty
	Y    float64
}

// lineColors begins with Okabe and Ito's palette, which the colour-blind can tell apart.
var lineColors = []color.RGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff}, {0xe6, 0x9f, 0x00, 0xff},
	{0x56, 0xb4, 0xe9, 0xff}, {0x33, 0x33, 0x33, 0xff}, {0x6a, 0x3d, 0x9a, 0xff}, {0x8c, 0x6d, 0x31, 0xff},
}

var (
	marks       = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}}
	levelDashes = [][]vg.Length{{6, 3}, {1.5, 2.5}, {8, 2, 1.5, 2}}
)

// Waveform returns samples as a series against seconds, the first at start.
// A long signal is reduced to its envelope.
func Waveform(name string, samples []float32, sampleRate int, start float64) Series {
	const mostColumns = 1200
	series := Series{Name: name, Thin: true}
	add := func(at int, value float32) {
		series.X = append(series.X, start+float64(at)/float64(sampleRate))
		series.Y = append(series.Y, float64(value))
	}
	step := (len(samples) + mostColumns - 1) / mostColumns
	for at := 0; at < len(samples); at += step {
		span := samples[at:min(at+step, len(samples))]
		low, high := slices.Index(span, slices.Min(span)), slices.Index(span, slices.Max(span))
		if low < 0 || high < 0 { // NaN
			continue
		}
		for _, i := range slices.Compact([]int{min(low, high), max(low, high)}) {
			add(at+i, span[i])
		}
	}
	return series
}

func (c Chart) build() (*plot.Plot, *plot.Legend) {
	p := newPlot(c.Title, c.XLabel, c.YLabel)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = gridColor, gridColor
	p.Add(grid)

	var legend *plot.Legend
	label := func(name string, thumbnails ...plot.Thumbnailer) {
		if name == "" {
			return
		}
		if legend == nil {
			legend = new(plot.NewLegend()) // not the plot's own, which it would draw over the data
			legend.Top, legend.Left, legend.Padding, legend.ThumbnailWidth = true, true, 4, 24
			setFont(&legend.TextStyle, 9.5)
		}
		legend.Add(plain(shortened(name, longestName)), thumbnails...)
	}

	for i, series := range c.Series {
		if series.Style > 0 {
			i = series.Style - 1
		}
		if points := c.visible(series); len(points) > 0 {
			c.addErrorBars(p, series, i)
			label(series.Name, series.addTo(p, points, i)...)
		}
	}
	levels := slices.DeleteFunc(slices.Clone(c.Levels), func(level Level) bool { return !shows(level.Y, c.LogY) })
	for _, level := range levels {
		p.Y.Min, p.Y.Max = min(p.Y.Min, level.Y), max(p.Y.Max, level.Y)
	}
	xRoom := 0.0
	if slices.ContainsFunc(c.Series, func(s Series) bool { return s.Marks }) {
		xRoom = 0.04
	}
	fit(&p.X, c.LogX, xRoom)
	fit(&p.Y, c.LogY, 0.05)
	for i, level := range levels {
		line := &plotter.Line{
			XYs:       plotter.XYs{{X: p.X.Min, Y: level.Y}, {X: p.X.Max, Y: level.Y}},
			LineStyle: draw.LineStyle{Color: color.Gray{Y: 0x66}, Width: 1, Dashes: levelDashes[i%len(levelDashes)]},
		}
		p.Add(line)
		label(level.Name, line)
	}
	return p, legend
}

// addTo draws the series, and returns what stands for it in a legend.
func (s Series) addTo(p *plot.Plot, points plotter.XYs, style int) []plot.Thumbnailer {
	line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: lineColors[style%len(lineColors)], Width: 1.5}}
	if s.Thin {
		line.Width = 0.6
	}
	if s.Dashed {
		line.Dashes = []vg.Length{4, 2.5}
	}
	p.Add(line)
	if !s.Marks && len(points) > 1 {
		return []plot.Thumbnailer{line}
	}
	dots := &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: line.Color, Radius: 2.8, Shape: marks[(style+style/len(lineColors))%len(marks)]}}
	p.Add(dots)
	return []plot.Thumbnailer{line, dots}
}

// addErrorBars draws them paler than their line.
func (c Chart) addErrorBars(p *plot.Plot, s Series, style int) {
	full := lineColors[style%len(lineColors)]
	pale := func(value uint8) uint8 { return value/2 + 0x80 }
	bars := &plotter.YErrorBars{CapWidth: 4, LineStyle: draw.LineStyle{Color: color.RGBA{pale(full.R), pale(full.G), pale(full.B), 0xff}, Width: 0.7}}
	for i, reach := range s.Errors {
		if shows(s.X[i], c.LogX) && shows(s.Y[i]-reach, c.LogY) {
			bars.XYs = append(bars.XYs, plotter.XY{X: s.X[i], Y: s.Y[i]})
			bars.YErrors = append(bars.YErrors, struct{ Low, High float64 }{reach, reach})
		}
	}
	p.Add(bars)
}

func (c Chart) visible(series Series) plotter.XYs {
	var points plotter.XYs
	for i := range min(len(series.X), len(series.Y)) {
		if shows(series.X[i], c.LogX) && shows(series.Y[i], c.LogY) {
			points = append(points, plotter.XY{X: series.X[i], Y: series.Y[i]})
		}
	}
	return points
}

func shows(value float64, log bool) bool {
	return !math.IsNaN(value) && !math.IsInf(value, 0) && (!log || value > 0)
}

// fit widens an axis by a share of its range at each end, and gives a range to one that has none.
func fit(axis *plot.Axis, log bool, room float64) {
	if axis.Min > axis.Max {
		axis.Min, axis.Max = 1, 1
	}
	low, high := axis.Min, axis.Max
	if log {
		low, high = math.Log(low), math.Log(high)
	}
	room *= high - low
	if high-low <= 1e-9*math.Abs(high) {
		room = max(0.5, 0.05*math.Abs(high))
	}
	axis.Min, axis.Max = low-room, high+room
	if log {
		axis.Min, axis.Max = math.Exp(axis.Min), math.Exp(axis.Max)
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
	}
}
