package gamp

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// The network's inputs, a row each. A change to them needs a new training.
const (
	neighbourhoods = 4 // a band by itself, 3 × 3, 9 frames, and 9 bands
	// Correlations come first. Their signs are flipped so that their sum is
	// positive, as a source on the left is like one on the right.
	correlationInputs = neighbourhoods + 2
	// Inputs is how many the network has.
	Inputs = correlationInputs + 2*(2*neighbourhoods+4) + 7
)

const (
	// Logarithms are scaled to about the size of the other inputs.
	nearScale, wideScale = 0.5, 0.2
	// Offsets keep the ratios of tiny numbers near 1.
	gradientOffset, momentOffset, tiny = 0.02, 1e-3, 1e-25
)

// predictWork is one goroutine's memory for the network.
type predictWork struct {
	activations        kernel.Matrix[float32] // units × bands
	outputs            kernel.Matrix[float32]
	gains              kernel.Matrix[float32]    // of the NTF's components, for a batch of frames
	modelled           [3]kernel.Matrix[float32] // the covariance that they give
	smoothed           [neighbourhoods]statistics
	spare, signs, ones []float32
	overWidth          []float32
	pitch, width       []float32 // the logarithms of each band's frequency and number of bins
}

func newPredictWork(bands *bands, binHertz float64, rank int) *predictWork {
	count := bands.count()
	w := &predictWork{
		activations: kernel.NewMatrix[float32](Units, count), outputs: kernel.NewMatrix[float32](Outputs, count),
		gains: kernel.NewMatrix[float32](framesABatch, rank), spare: kernel.Make[float32](statisticsSize(count)),
		signs: kernel.Make[float32](count), ones: kernel.Make[float32](count), pitch: kernel.Make[float32](count), width: bands.widths(),
	}
	kernel.Fill(w.ones, 1)
	for i := range w.modelled {
		w.modelled[i] = kernel.NewMatrix[float32](framesABatch, count)
	}
	for i := 1; i < neighbourhoods; i++ {
		w.smoothed[i] = statistics{kernel.Make[float32](statisticsSize(count)), count}
	}
	w.overWidth = kernel.Make[float32](count)
	kernel.Div(w.overWidth, w.ones, w.width)
	bin := 0.0
	for band, width := range w.width {
		bin += float64(width)
		w.pitch[band], w.width[band] = float32(nearScale*math.Log(bin*binHertz/1000)), float32(nearScale*math.Log(float64(width)))
	}
	return w
}

// smoothStatistics sets a frame's statistics over each neighbourhood.
func (v *view) smoothStatistics(w *predictWork, frame int) {
	w.smoothed[0] = v.statistics(frame)
	stride := v.variance.Bins + planeGap
	near, far := planes*stride+planeGap, planePower*stride+planeGap // how much of a row each needs
	at := func(offset int) []float32 { return v.statistics(frame + offset).data }
	kernel.Binomial(w.spare[:near], at(-1), at(0), at(1))
	kernel.Binomial(w.smoothed[1].data[planeGap:near-1], w.spare[planeGap-1:], w.spare[planeGap:], w.spare[planeGap+1:])
	kernel.Triangle(w.smoothed[2].data[:far], at(-4), at(-3), at(-2), at(-1), at(0), at(1), at(2), at(3), at(4))
	x := at(0)[planeGap-4:]
	kernel.Triangle(w.smoothed[3].data[planeGap:far], x, x[1:], x[2:], x[3:], x[4:], x[5:], x[6:], x[7:], x[8:])
}

// inputRows returns a function that gives one row of inputs after another, from the first on.
func (w *predictWork) inputRows(first int) func() []float32 {
	row := FirstInput + first - 1
	return func() []float32 {
		row++
		return w.activations.Row(row)
	}
}

func (w *predictWork) correlationInputs(byBand []float32, modelled symmetric) {
	next := w.inputRows(0)
	for _, s := range w.smoothed {
		kernel.FisherZ(next(), s.plane(planeMoment), s.plane(planeCross), s.plane(planeMoment+1))
	}
	copy(next(), byBand)
	kernel.FisherZ(next(), modelled[0], modelled[1], modelled[2])

	clear(w.signs)
	for i := range correlationInputs {
		kernel.Add(w.signs, w.signs, w.activations.Row(FirstInput+i))
	}
	kernel.Signs(w.signs)
	for i := range correlationInputs {
		kernel.Mul(w.activations.Row(FirstInput+i), w.activations.Row(FirstInput+i), w.signs)
	}
}

func (v *view) powerInputs(w *predictWork, source, frame int, progress float32, modelled symmetric) {
	next, own, scratch := w.inputRows(correlationInputs), w.smoothed[0], w.spare[:len(w.ones)]
	refined := v.axisRows(v.variance, source, frame)
	for axis, precision := range v.sourceFrame(source, frame).precision {
		for _, s := range w.smoothed {
			kernel.OffsetLogRatio(next(), s.plane(planeUp+axis), s.plane(planeDown+axis), gradientOffset, 1)
			kernel.OffsetLogRatio(next(), s.plane(planeMoment+axis), w.ones, momentOffset, nearScale)
		}
		kernel.OffsetLogRatio(next(), w.smoothed[1].plane(planePower+axis), refined[axis], tiny, nearScale)
		kernel.OffsetLogRatio(next(), modelled[2*axis], refined[axis], v.floor, nearScale)
		kernel.OffsetLogRatio(next(), own.plane(planeDown+axis), w.ones, momentOffset, nearScale)
		kernel.Scale(scratch, refined[axis], precision)
		kernel.OffsetLogRatio(next(), scratch, w.ones, momentOffset, wideScale)
	}
	total := v.totalVariance.Row(frame)
	kernel.OffsetLogRatio(next(), refined[1], refined[0], tiny, wideScale)
	kernel.Add(scratch, refined[0], refined[1])
	kernel.OffsetLogRatio(next(), scratch, total, tiny, wideScale)
	kernel.OffsetLogRatio(next(), v.mixturePower.Row(frame), total, tiny, nearScale)
	copy(next(), w.pitch)
	copy(next(), w.width)
	kernel.Fill(next(), progress)
	kernel.Fill(next(), float32(math.Log(float64(v.framing.Size)/float64(v.sampleRate)/usualWindow)))
}
