package plots

import (
	"image"
	"image/color"
	"math"
	"sync"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
)

// HeatMap shows a matrix as colours, from black for Low to white for High.
type HeatMap struct {
	Title, XLabel, YLabel  string
	Values                 [][]float32 // [x][y], all of one length
	XMin, XMax, YMin, YMax float64     // the edges; equal ones mean indices
	Low, High              float32     // equal ones mean the range of Values
}

// A larger matrix is reduced to this many pixels, each the maximum of what it covers.
const mostPixelsAcross, mostPixelsUp = 1200, 600

// Spectrogram returns powers, [frame][bin] from 0 Hz to half the sample rate,
// as a heat map in dB over the 80 dB below their peak. To compare panels, give
// them the same Low and High.
func Spectrogram(title string, power [][]float32, seconds float64, sampleRate int) HeatMap {
	const rangeDB, tiniest = 80, 1e-20
	h := HeatMap{Title: title, XLabel: "time (s)", YLabel: "frequency (kHz)", XMax: seconds, YMax: float64(sampleRate) / 2000}
	for _, frame := range power {
		levels := make([]float32, len(frame))
		for bin, value := range frame {
			levels[bin] = float32(10 * math.Log10(float64(value)+tiniest))
		}
		h.Values = append(h.Values, levels)
	}
	_, peak := h.extremes()
	h.High = max(peak, -100) // so that silence is black
	h.Low = h.High - rangeDB
	return h
}

var heatColors = sync.OnceValue(func() color.Palette {
	const count = 128
	colors := moreland.ExtendedBlackBody()
	colors.SetMax(1)
	var table color.Palette
	for i := range count {
		c, err := colors.At(float64(i) / (count - 1))
		if err != nil {
			panic(err) // only for a value outside 0 to 1
		}
		table = append(table, color.RGBAModel.Convert(c))
	}
	return table
})

// Image returns the colours alone, without axes, with y upwards.
func (h HeatMap) Image() *image.Paletted {
	across, up := h.size()
	width, height := min(across, mostPixelsAcross), min(up, mostPixelsUp)
	picture := image.NewPaletted(image.Rect(0, 0, max(width, 1), max(height, 1)), heatColors())
	low, high := h.Low, h.High
	if low == high {
		low, high = h.extremes()
	}
	top := float32(len(picture.Palette) - 1)
	for x, column := range h.Values {
		for y, value := range column {
			pixel := &picture.Pix[picture.PixOffset(x*width/across, height-1-y*height/up)]
			if shade := (value - low) / (high - low) * top; shade > float32(*pixel) { // false for NaN
				*pixel = uint8(min(shade, top))
			}
		}
	}
	return picture
}

func (h HeatMap) size() (across, up int) {
	for _, column := range h.Values {
		up = max(up, len(column))
	}
	return len(h.Values), up
}

// extremes returns the range of the finite values.
func (h HeatMap) extremes() (low, high float32) {
	low, high = math.MaxFloat32, -math.MaxFloat32
	for _, column := range h.Values {
		for _, value := range column {
			if shows(float64(value), false) {
				low, high = min(low, value), max(high, value)
			}
		}
	}
	return low, high
}

func (h HeatMap) build() (*plot.Plot, *plot.Legend) {
	across, up := h.size()
	if h.XMin == h.XMax {
		h.XMax += float64(max(across, 1))
	}
	if h.YMin == h.YMax {
		h.YMax += float64(max(up, 1))
	}
	p := newPlot(h.Title, h.XLabel, h.YLabel)
	p.Add(plotter.NewImage(enlarge(h.Image()), h.XMin, h.YMin, h.XMax, h.YMax))
	return p, nil
}

// enlarge repeats the pixels of a small picture, which a viewer would blur.
func enlarge(small *image.Paletted) *image.Paletted {
	const fewestPixels = 400
	size := small.Rect.Size()
	xTimes, yTimes := max(fewestPixels/size.X, 1), max(fewestPixels/size.Y, 1)
	large := image.NewPaletted(image.Rect(0, 0, size.X*xTimes, size.Y*yTimes), small.Palette)
	for y := range large.Rect.Dy() {
		for x := range large.Rect.Dx() {
			large.SetColorIndex(x, y, small.ColorIndexAt(x/xTimes, y/yTimes))
		}
	}
	return large
}
