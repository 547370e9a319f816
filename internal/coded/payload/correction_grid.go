package payload

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// Specification: "The grid of the corrections".

// Grid is the frames and bands of the corrections. Unlike the model's, they follow the ear and not the music.
type Grid struct {
	Shape
	Hop    int // about 11 ms; frame n is centred on sample n × Hop
	Frames int
	Bands  Triangles
}

// highestCorrection is the frequency, in Hz, that the bands' centres stay under.
const highestCorrection = 18000

func newGrid(s Shape) Grid {
	g := Grid{Shape: s, Hop: 2 * s.Unit()}
	g.Frames = (s.Length+g.Hop-1)/g.Hop + 1
	var centres []int
	for bin := 1; bin < g.Hop && float64(bin)*g.BinHertz() < highestCorrection; {
		centres = append(centres, bin)
		barkHertz := math.Sqrt(650*650+num.Square(float64(float64(bin)*g.BinHertz()))) / 7
		bin += max(int(math.Round(barkHertz/g.BinHertz())), 2)
	}
	g.Bands = NewTriangles(centres, g.Hop+1)
	return g
}

// BinHertz returns the distance between the bins of the grid's transform.
func (g *Grid) BinHertz() float64 { return float64(g.SampleRate) / float64(2*g.Hop) }

// NewTransform returns the grid's short-time Fourier transform. Its window is steeper than a sine,
// which would leak a bass note into the quiet bands far above it.
func (g *Grid) NewTransform() *tf.STFT[float32] {
	const steepness = 5.0 / 8
	window := make([]float32, 2*g.Hop)
	for i := range g.Hop {
		u := (float64(i) + 0.5) / float64(g.Hop)
		window[i] = float32(math.Sin(math.Pi / 2 * (u - float64(steepness/(2*math.Pi)*math.Sin(2*math.Pi*u)))))
		window[len(window)-1-i] = window[i]
	}
	return tf.NewSTFT(window, g.Hop)
}

// Triangles are bands that overlap. Each has a weight of 1 at its centre, which falls to 0 at its neighbours'.
// The first and the last stay at 1 out to the ends of the spectrum, so the weights in each bin add up to 1.
type Triangles struct {
	*kernel.Filterbank
	Centres []int
}

// NewTriangles takes rising centres, in a spectrum of so many bins.
func NewTriangles(centres []int, bins int) Triangles {
	filters := make([]kernel.Filter, len(centres))
	filters[0].Weights = slices.Repeat([]float32{1}, centres[0])
	for band, to := range centres[1:] {
		from, below, above := centres[band], &filters[band], &filters[band+1]
		above.First = from
		for bin := from; bin < to; bin++ {
			rising := float32(bin-from) / float32(to-from)
			below.Weights, above.Weights = append(below.Weights, 1-rising), append(above.Weights, rising)
		}
	}
	last := &filters[len(centres)-1]
	last.Weights = append(last.Weights, slices.Repeat([]float32{1}, bins-centres[len(centres)-1])...)
	return Triangles{kernel.NewFilterbank(filters, bins), centres}
}

// Len returns the number of bands.
func (t *Triangles) Len() int { return len(t.Centres) }
