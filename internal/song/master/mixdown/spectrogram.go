package mixdown

import (
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// tiny keeps a division by the power of digital silence finite, in float32 too.
const tiny = 1e-18

type matrix = kernel.Matrix[float32]

func newMatrix(rows, cols int) matrix {
	stride := (cols + 15) &^ 15
	return matrix{Rows: rows, Cols: cols, Stride: stride, Data: kernel.Make[float32](rows * stride)}
}

// spectrogram has a row for each bin and a column for each frame, so that all work runs along time.
type spectrogram struct{ re, im matrix }

func newSpectrogram(bins, frames int) spectrogram {
	return spectrogram{newMatrix(bins, frames), newMatrix(bins, frames)}
}

func (s spectrogram) planes() [2]matrix { return [2]matrix{s.re, s.im} }

// lowest returns so many of the lowest bins, sharing their memory.
func (s spectrogram) lowest(bins int) spectrogram {
	return spectrogram{s.re.Slice(0, bins, 0, s.re.Cols), s.im.Slice(0, bins, 0, s.im.Cols)}
}

func (s spectrogram) clear() {
	for _, plane := range s.planes() {
		clear(plane.Data[:plane.Rows*plane.Stride-(plane.Stride-plane.Cols)])
	}
}

// transform is a short-time Fourier transform to and from spectrograms. It serves one goroutine.
type transform struct {
	*tf.STFT[float32]
	re, im matrix // a batch of frames, a row for each
}

func newTransform(size int) *transform {
	const batch = 32
	stft := tf.NewSTFT(tf.Sine[float32](size), size/2)
	return &transform{stft, newMatrix(batch, stft.Bins()), newMatrix(batch, stft.Bins())}
}

func (t *transform) analyze(dst spectrogram, signal []float32) {
	bins := t.Bins()
	for from := 0; from < dst.re.Cols; from += t.re.Rows {
		count := min(t.re.Rows, dst.re.Cols-from)
		for i := range count {
			t.Analyze(t.re.Row(i), t.im.Row(i), signal, from+i)
		}
		kernel.Transpose(dst.re.Slice(0, bins, from, from+count), t.re.Slice(0, count, 0, bins))
		kernel.Transpose(dst.im.Slice(0, bins, from, from+count), t.im.Slice(0, count, 0, bins))
	}
}

// synthesize sets a signal to that of a spectrogram.
func (t *transform) synthesize(signal []float32, src spectrogram) {
	clear(signal)
	bins := t.Bins()
	for from := 0; from < src.re.Cols; from += t.re.Rows {
		count := min(t.re.Rows, src.re.Cols-from)
		kernel.Transpose(t.re.Slice(0, count, 0, bins), src.re.Slice(0, bins, from, from+count))
		kernel.Transpose(t.im.Slice(0, count, 0, bins), src.im.Slice(0, bins, from, from+count))
		for i := range count {
			t.Synthesize(signal, t.re.Row(i), t.im.Row(i), from+i)
		}
	}
}

// weigh sets dst to a signal with each cell multiplied by a weight. weights has a row for each frame.
func (t *transform) weigh(dst, signal []float32, weights matrix) {
	clear(dst)
	re, im := t.re.Row(0), t.im.Row(0)
	for frame := range weights.Rows {
		t.Analyze(re, im, signal, frame)
		kernel.Mul(re, re, weights.Row(frame))
		kernel.Mul(im, im, weights.Row(frame))
		t.Synthesize(dst, re, im, frame)
	}
}

// bandEdges cuts bins into bands, each wider than the last by a ratio, and none narrower than least.
func bandEdges(bins, least int, ratio float64) []int {
	edges := []int{0}
	for edge := 0; edge < bins; {
		width := max(int(float64(edge)*(ratio-1)), least)
		if edge += width; edge+width/2 > bins {
			edge = bins
		}
		edges = append(edges, edge)
	}
	return edges
}

// smoothAlong sets dst to x, smoothed over each value's two neighbours.
func smoothAlong(dst, x []float32) {
	last := len(dst) - 1
	kernel.Add3(dst[1:last], x, x[1:], x[2:])
	kernel.Scale(dst[1:last], dst[1:last], 1.0/3)
	dst[0], dst[last] = (x[0]+x[1])/2, (x[last]+x[last-1])/2
}

// turn changes left and right into mid and side, or back. It leaves other layouts alone.
func turn(channels [][]float32) {
	const half = 0.70710678
	if len(channels) != 2 {
		return
	}
	a, b := channels[0], channels[1]
	kernel.Combine(a, a, b, half, half)
	kernel.Combine(b, a, b, 1, -2*half)
}
