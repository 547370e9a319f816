package plots

import (
	"bytes"
	"encoding/xml"
	"image/png"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot"
)

// texts parses an SVG document and returns its character data.
func texts(t *testing.T, figure Figure) []string {
	t.Helper()
	svg, err := figure.SVG()
	if err != nil {
		t.Fatal(err)
	}
	var found []string
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if err == io.EOF {
			return found
		} else if err != nil {
			t.Fatal(err)
		}
		if data, ok := token.(xml.CharData); ok {
			found = append(found, string(data))
		}
	}
}

func TestNamesStayText(t *testing.T) {
	got := texts(t, One(Chart{Title: `<b>x & "$y^2$"`, Series: []Series{{Name: "a\x00\xff</svg>", X: []float64{1, 2}, Y: []float64{1, 2}}}}))
	for _, want := range []string{`<b>x & "$y^2$"`, "a\ufffd\ufffd</svg>"} {
		if !slices.Contains(got, want) {
			t.Errorf("no text %q among %q", want, got)
		}
	}
}

func TestLongNamesKeepTheirEnds(t *testing.T) {
	got := texts(t, One(Chart{Series: []Series{{Name: "cs (exec:python3 /home/me/experiments/december/new.py)", X: []float64{1}, Y: []float64{1}}}}))
	if want := "cs (exec:pyt…iments/december/new.py)"; !slices.Contains(got, want) {
		t.Errorf("no text %q among %q", want, got)
	}
}

func TestLogAxisIsLabelledInPowersOfTwo(t *testing.T) {
	got := texts(t, One(Chart{LogX: true, Series: []Series{{X: []float64{0, 0.5, 16}, Y: []float64{100, 200, 300}, Marks: true}}}))
	for _, want := range []string{"0.5", "1", "2", "4", "8", "16", "200", "300"} {
		if !slices.Contains(got, want) {
			t.Errorf("no tick %q among %q", want, got)
		}
	}
}

func TestDegenerateDataDraws(t *testing.T) {
	odd := []float64{math.NaN(), math.Inf(1), -1, 0, 3}
	figure := Figure{Columns: 2, Width: 200, Height: 100, Panels: []Panel{
		Chart{},
		Chart{LogX: true, LogY: true, Series: []Series{{Name: "odd", X: odd, Y: odd, Errors: odd}}, Levels: []Level{{Y: 0}, {Y: 3}}},
		Chart{Series: []Series{Waveform("none", nil, 8000, 0), Waveform("flat", make([]float32, 5000), 8000, 0)}},
		HeatMap{},
		Spectrogram("silence", [][]float32{{0, 0}, {0, 0}}, 1, 8000),
	}}
	texts(t, figure)
	if data, err := figure.PDF(); err != nil || !bytes.HasPrefix(data, []byte("%PDF-")) || !bytes.Contains(data, []byte("/FontFile2")) {
		t.Errorf("%d bytes that are no PDF with its font; error %v", len(data), err)
	}
	data, err := figure.PNG()
	if err != nil {
		t.Fatal(err)
	}
	if got, err := png.DecodeConfig(bytes.NewReader(data)); err != nil || got.Width != 800 || got.Height != 600 {
		t.Errorf("PNG of %d by %d, error %v; want 800 by 600", got.Width, got.Height, err)
	}
}

func TestWaveformKeepsPeaks(t *testing.T) {
	samples := make([]float32, 100_000)
	samples[12_345], samples[12_346] = 1, -1
	series := Waveform("", samples, 1000, 2)
	if at := slices.Index(series.Y, 1); len(series.Y) > 2400 || at < 0 || math.Abs(series.X[at]-14.345) > 1e-9 || series.Y[at+1] != -1 {
		t.Errorf("%d points, the peak at index %d", len(series.Y), at)
	}
}

func TestHeatMapHasYUpwards(t *testing.T) {
	got := HeatMap{Values: [][]float32{{0, 1}, {0, 0}}}.Image()
	if want := []uint8{127, 0, 0, 0}; !slices.Equal(got.Pix, want) {
		t.Errorf("pixels %v, want %v", got.Pix, want)
	}
}

func TestShortAxesGetFewerLabels(t *testing.T) {
	var labels []string
	for _, tick := range thinned(plot.TickerFunc(linearTicks), 3.5).Ticks(-0.17, 0.17) {
		labels = append(labels, tick.Label)
	}
	if got := strings.Join(labels, " "); got != "-0.15 0 0.15" {
		t.Errorf("got the labels %s", got)
	}
}
