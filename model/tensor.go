package model

import "github.com/csiss/csiss/internal/dsp/kernel"

// Tensor holds one number for each track, frame and frequency bin, bins varying
// fastest. A track is a source, or one channel of a source.
type Tensor struct {
	Tracks, Frames, Bins int
	Data                 []float32
}

// NewTensor returns a tensor of zeros.
func NewTensor(tracks, frames, bins int) Tensor {
	return Tensor{tracks, frames, bins, kernel.Make[float32](tracks * frames * bins)}
}

// Row returns the bins of one frame of one track, without copying.
func (t Tensor) Row(track, frame int) []float32 {
	return t.Data[(track*t.Frames+frame)*t.Bins:][:t.Bins:t.Bins]
}

// Slice returns the tracks from first up to end, without copying.
func (t Tensor) Slice(first, end int) Tensor {
	size := t.Frames * t.Bins
	return Tensor{end - first, t.Frames, t.Bins, t.Data[first*size : end*size]}
}

// Mean returns the mean of all entries, or 0 if there are none.
func (t Tensor) Mean() float32 {
	var sum float64
	for _, x := range t.Data {
		sum += float64(x)
	}
	return float32(sum / float64(max(len(t.Data), 1)))
}

// Matrix is a dense matrix in row-major order.
type Matrix struct {
	Rows, Cols int
	Data       []float32
}

// NewMatrix returns a matrix of zeros.
func NewMatrix(rows, cols int) Matrix {
	return Matrix{rows, cols, kernel.Make[float32](rows * cols)}
}

// Row returns one row, without copying.
func (m Matrix) Row(i int) []float32 { return m.Data[i*m.Cols:][:m.Cols:m.Cols] }
