package search

import (
	"math"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// The listener is the model of hearing by which the corrections are chosen. It turns a channel into an excitation
// pattern: the power in half Barks and frames of 11 ms, over the threshold in quiet, smeared as the inner ear
// smears it. A difference between two patterns counts by its size in decibels, and more where they are loud.
// The constants here and in the search were chosen on the songs that docs/results.md names. Each lies on a broad plateau.
const (
	// listeningDB is how much quieter a source is heard than the residual's masks take it to be.
	listeningDB = -12.0
	// An excitation falls so many dB a Bark, towards higher and lower frequencies. The
	// upward slope is that of quiet sounds, which hide least.
	upwardDB, downwardDB = 24, 36
	// compression is the exponent under which the excitations of neighbouring bands add.
	compression = 0.4
	// lingering is the share of a frame's power that is heard in each of its neighbours.
	lingering = 0.1
	// A difference counts by its square up to kneeDB, and by its size from there on.
	kneeDB = 1.2
	// A difference counts half as much at halfWeightDB over the threshold as in a very loud band.
	halfWeightDB = 25
)

type matrix = kernel.Matrix[float32]

func newMatrix(rows, cols int) matrix { return kernel.NewMatrix[float32](rows, cols) }

// listener serves one segment. Its matrices have a row for each frame, and a column for each of its own bands.
type listener struct {
	*payload.Grid
	transform *tf.STFT[float32]
	bands     payload.Triangles // those of the grid, and one between each two
	audible   []float32         // by bin: from a power to one over the threshold in quiet
	spreading matrix            // to a band, from a band
	// nearness is by band of the grid, and band of the listener: the weight of one at the centre of the other.
	// reach is the same, but the square of what spreads there.
	nearness, reach matrix

	// Of the channel that was last heard.
	spectra                         []kernel.Spectrum[float32]
	power, loudness, spread, levels matrix // before the compression; after it; after the spreading; that in dB

	slope, weight, scratch matrix
	bins                   []float32
}

func newListener(g *payload.Grid) *listener {
	var centres []int
	for band, centre := range g.Bands.Centres {
		if band > 0 {
			centres = append(centres, (g.Bands.Centres[band-1]+centre)/2)
		}
		centres = append(centres, centre)
	}
	l := &listener{
		Grid: g, transform: g.NewTransform(), bands: payload.NewTriangles(centres, g.Hop+1),
		spectra: kernel.NewSpectra[float32](g.Frames, g.Hop+1), bins: kernel.Make[float32](g.Hop + 1), audible: kernel.Make[float32](g.Hop + 1),
	}
	for _, m := range []*matrix{&l.power, &l.loudness, &l.spread, &l.levels, &l.slope, &l.weight, &l.scratch} {
		*m = newMatrix(g.Frames, len(centres))
	}
	for bin := range l.audible {
		// A bin of this transform holds half of a variance, and the threshold is for 100 Hz.
		l.audible[bin] = float32(math.Pow(10, listeningDB/10) * 2 * g.BinHertz() / 100 / payload.ThresholdInQuiet(max(float64(bin), 0.5)*g.BinHertz()))
	}
	l.setSpreading()
	return l
}

func (l *listener) setSpreading() {
	n := l.bands.Len()
	l.spreading, l.nearness, l.reach = newMatrix(n, n), newMatrix(l.Bands.Len(), n), newMatrix(l.Bands.Len(), n)
	for to := range n {
		row := l.spreading.Row(to)
		for from := range row {
			barks := float64(to-from) / 2
			row[from] = float32(math.Pow(10, -max(barks*upwardDB, -barks*downwardDB)*compression/10) + 1e-12)
		}
		kernel.Scale(row, row, 1/kernel.Sum(row))
	}
	for band := range l.Bands.Len() {
		row := l.nearness.Row(band)
		for own := range row {
			row[own] = max(1-float32(num.Abs(own-2*band))/2, 0)
		}
	}
	kernel.Gemm(l.reach, l.nearness, l.spreading, false, true, false)
	kernel.Scale(l.reach.Data, l.reach.Data, 0.5)
	kernel.Mul(l.reach.Data, l.reach.Data, l.reach.Data)
}

// hear finds the pattern of a channel, whose power gain brings to the standard loudness.
func (l *listener) hear(samples []float32, gain float32) {
	for frame, spectrum := range l.spectra {
		l.transform.Analyze(spectrum.Re, spectrum.Im, samples[:l.Length], frame)
		kernel.Power(l.bins, spectrum.Re, spectrum.Im)
		kernel.Mul(l.bins, l.bins, l.audible)
		l.bands.Pool(l.scratch.Row(frame), l.bins)
	}
	smear(l.power, l.scratch, gain, lingering)
	kernel.AddConst(l.power.Data, l.power.Data, 1)
	kernel.Pow(l.loudness.Data, l.power.Data, compression)
	kernel.Gemm(l.spread, l.loudness, l.spreading, false, true, false)
	kernel.Log(l.levels.Data, l.spread.Data)
	kernel.Scale(l.levels.Data, l.levels.Data, float32(10/math.Ln10/compression))
}

// smear sets dst to src times gain, with a share of each row moved to each of its neighbours.
func smear(dst, src matrix, gain, share float32) {
	kernel.Scale(dst.Data, src.Data, gain*(1-2*share))
	kernel.AddScaled(dst.Data[dst.Cols:], src.Data, gain*share)
	kernel.AddScaled(dst.Data[:len(dst.Data)-dst.Cols], src.Data[src.Cols:], gain*share)
}

// compare holds the last pattern against the true levels, and returns the loss.
func (l *listener) compare(truth matrix) float32 {
	return kernel.MissLoss(l.slope.Data, l.weight.Data, l.levels.Data, truth.Data, kneeDB, halfWeightDB)
}

// setGradient follows compare. It replaces the samples with the gradient of the loss, scaled so
// that its product with a part of the signal is the loss's slope in the decibels of that part.
func (l *listener) setGradient(samples []float32, gain float32) {
	kernel.Div(l.slope.Data, l.slope.Data, l.spread.Data)
	kernel.Gemm(l.scratch, l.slope, l.spreading, false, false, false)
	kernel.Mul(l.scratch.Data, l.scratch.Data, l.loudness.Data)
	kernel.Div(l.scratch.Data, l.scratch.Data, l.power.Data)
	smear(l.slope, l.scratch, gain, lingering)
	clear(samples)
	for frame, spectrum := range l.spectra {
		l.bands.Spread(l.bins, l.slope.Row(frame))
		kernel.Mul(l.bins, l.bins, l.audible)
		spectrum.SetWeighted(spectrum, l.bins)
		l.transform.Synthesize(samples[:l.Length], spectrum.Re, spectrum.Im, frame)
	}
}

// setCurvature follows compare too. It estimates the loss's second derivative in the decibels of each band
// of the grid, as if that band lasted for all frames.
func (l *listener) setCurvature(curvature, scratch matrix) {
	kernel.Div(l.weight.Data, l.weight.Data, l.spread.Data)
	kernel.Div(l.weight.Data, l.weight.Data, l.spread.Data)
	kernel.Gemm(curvature, l.weight, l.reach, false, true, false)
	// No gain moves the part of the loudness that is the threshold's.
	kernel.Div(l.scratch.Data, l.loudness.Data, l.power.Data)
	kernel.Sub(l.scratch.Data, l.loudness.Data, l.scratch.Data)
	kernel.Gemm(scratch, l.scratch, l.nearness, false, true, false)
	kernel.Mul(curvature.Data, curvature.Data, scratch.Data)
	kernel.Mul(curvature.Data, curvature.Data, scratch.Data)
}

// setPower gives the power of the channel that was last heard, in the bands of the grid. Its floor lies 20 dB under the threshold.
func (l *listener) setPower(power matrix) {
	kernel.AddConst(l.scratch.Data, l.power.Data, 0.01-1)
	kernel.Gemm(power, l.scratch, l.nearness, false, true, false)
}
