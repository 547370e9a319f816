// Package plots draws line charts, waveforms and heat maps in one style, as
// SVG, PDF or PNG. Titles and names are plain text, whatever they hold.
package plots

import (
	"bytes"
	"cmp"
	"errors"
	"image/color"
	"math"
	"strings"
	"unicode"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Panel is a Chart or a HeatMap.
type Panel interface {
	// build returns the plot, and the legend that goes to its right, if any.
	build() (*plot.Plot, *plot.Legend)
}

// Figure is panels in a grid, filled row by row, with their axes aligned.
type Figure struct {
	Panels        []Panel
	Columns       int     // 0 means 1
	Width, Height float64 // of one panel, in points; 0 means 560 by 320
}

// One returns the figure of a single panel at the usual size.
func One(panel Panel) Figure { return Figure{Panels: []Panel{panel}} }

const (
	margin      = 8 // points, around and between panels
	pngDPI      = 144
	longestText = 90 // characters
	longestName = 36 // in a legend
)

var (
	ink       = color.RGBA{0x22, 0x22, 0x22, 0xff}
	gridColor = color.RGBA{0xe4, 0xe4, 0xe4, 0xff}
)

// SVG returns the figure as an SVG document with a white background.
func (f Figure) SVG() ([]byte, error) {
	out, err := f.render(func(w, h vg.Length) vg.CanvasWriterTo { return vgsvg.New(w, h) })
	// The font is not embedded, so name those that have the same widths.
	out = bytes.ReplaceAll(out, []byte(`style="font-family:Liberation Sans;`), []byte(`style="font-family:Liberation Sans,Arial,Helvetica,sans-serif;`))
	// vgsvg labels its PNG images as JPEG.
	return bytes.ReplaceAll(out, []byte(`href="data:image/jpg;`), []byte(`href="data:image/png;`)), err
}

// PDF returns the figure as one page, with its font embedded. A character that
// Windows-1252 lacks is shown as a question mark.
func (f Figure) PDF() ([]byte, error) {
	return f.render(func(w, h vg.Length) vg.CanvasWriterTo { return pdfCanvas{vgpdf.New(w, h)} })
}

// pdfCanvas encodes text as vgpdf encodes its fonts.
type pdfCanvas struct{ *vgpdf.Canvas }

func (c pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	var encoded []byte
	for _, r := range text {
		code, known := charmap.Windows1252.EncodeRune(r)
		if !known {
			code = '?'
		}
		encoded = append(encoded, code)
	}
	c.Canvas.FillString(face, at, string(encoded))
}

// PNG returns the figure as a PNG image of two pixels a point.
func (f Figure) PNG() ([]byte, error) {
	return f.render(func(w, h vg.Length) vg.CanvasWriterTo {
		return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(w, h), vgimg.UseDPI(pngDPI))}
	})
}

func (f Figure) render(newCanvas func(w, h vg.Length) vg.CanvasWriterTo) ([]byte, error) {
	if len(f.Panels) == 0 {
		return nil, errors.New("a figure needs at least one panel")
	}
	columns := min(max(f.Columns, 1), len(f.Panels))
	rows := (len(f.Panels) + columns - 1) / columns
	grid := make([][]*plot.Plot, rows)
	for row := range grid {
		grid[row] = make([]*plot.Plot, columns)
	}
	legends := make([]*plot.Legend, len(f.Panels))
	yLabels := make([]string, len(f.Panels))
	for i, panel := range f.Panels {
		var p *plot.Plot
		p, legends[i] = panel.build()
		// On a log axis gonum makes room for the label near the top, and so squashes the plot. It gets a blank, and we draw the text.
		if yLabels[i] = p.Y.Label.Text; yLabels[i] != "" {
			p.Y.Label.Text = " "
		}
		grid[i/columns][i%columns] = p
	}

	width := vg.Length(cmp.Or(f.Width, 560))
	target := newCanvas(width*vg.Length(columns), vg.Length(cmp.Or(f.Height, 320)*float64(rows)))
	canvas := draw.New(target)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Rectangle.Path())

	var legendWidth vg.Length
	for _, legend := range legends {
		if legend != nil {
			legendWidth = min(max(legendWidth, legend.Rectangle(canvas).Size().X+2*margin), width/2)
		}
	}
	cells := plot.Align(grid, draw.Tiles{
		Rows: rows, Cols: columns,
		PadTop: margin, PadBottom: margin, PadLeft: margin, PadRight: margin + legendWidth,
		PadX: 2*margin + legendWidth, PadY: margin,
	}, canvas)
	for i, legend := range legends {
		p, cell := grid[i/columns][i%columns], cells[i/columns][i%columns]
		p.Y.Tick.Marker = thinned(p.Y.Tick.Marker, p.DataCanvas(cell).Size().Y/p.Y.Tick.Label.Font.Size)
		p.Draw(cell)
		data, upwards := p.DataCanvas(cell), p.Y.Label.TextStyle
		upwards.Rotation, upwards.YAlign = math.Pi/2, text.YTop
		cell.FillText(upwards, vg.Point{X: cell.Min.X, Y: data.Center().Y}, yLabels[i])
		if legend != nil {
			side := data
			side.Min.X, side.Max.X = cell.Max.X+2*margin, cell.Max.X+legendWidth
			legend.Draw(side)
		}
	}
	var out bytes.Buffer
	_, err := target.WriteTo(&out)
	return out.Bytes(), err
}

// newPlot returns empty axes in the house style.
func newPlot(title, xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = plain(title), plain(xLabel), plain(yLabel)
	p.Title.Padding = 6
	setFont(&p.Title.TextStyle, 12)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		setFont(&axis.Label.TextStyle, 10.5)
		setFont(&axis.Tick.Label, 9.5)
		axis.Label.Padding, axis.Padding, axis.Tick.Length = 4, 0, 4
		axis.Color, axis.Tick.Color = ink, ink
		axis.Tick.Marker = plot.TickerFunc(linearTicks)
	}
	return p
}

func setFont(style *text.Style, points font.Length) {
	style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: points}
	style.Color = ink
}

// plain returns text as one line of bounded length that XML can hold.
func plain(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || r == 0xfffe || r == 0xffff {
			return unicode.ReplacementChar
		}
		return r
	}, shortened(text, longestText))
}

// shortened cuts the middle out of a long text, since names that are paths differ at their ends.
func shortened(text string, length int) string {
	runes := []rune(text)
	if len(runes) <= length {
		return text
	}
	head := length / 3
	return string(runes[:head]) + "…" + string(runes[len(runes)-(length-head-1):])
}
