package tf

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Tile is one frame of a [Lapped] transform. Its window rises over Left samples
// centred on Start, and falls over Right samples centred on Start+Size. Size is
// a power of two; the overlaps are even, at most Size, and may be zero.
type Tile struct{ Start, Size, Left, Right int }

// Phase chooses between the two orthonormal transforms that share a window.
// Together they are the real and imaginary parts of a short-time Fourier transform.
type Phase float32

// The phases.
const (
	Cosines Phase = 1
	Sines   Phase = -1
)

// Lapped is the MDCT whose frames differ in size. It serves one goroutine.
type Lapped struct {
	steepness float64
	slopes    map[int][]float32
	dcts      map[int]*kernel.DCT4
	scratch   []float32
}

// NewLapped returns the transform whose windows rise as
// sin(π/2 · (t − steepness · sin(2πt)/2π)) for t from 0 to 1. A steepness of 0
// gives the sine window; towards 1, far side lobes fall and the main lobe widens.
func NewLapped(steepness float64) *Lapped {
	return &Lapped{steepness: steepness, slopes: map[int][]float32{}, dcts: map[int]*kernel.DCT4{}}
}

// Forward replaces a signal with its coefficients, each tile's in its place.
// The tiles must follow each other and agree on their overlaps, and the first
// and last must have none outwards.
func (l *Lapped) Forward(signal []float32, tiles []Tile, phase Phase) {
	for _, tile := range tiles {
		l.fold(signal, tile.Start+tile.Size, tile.Right, float32(phase))
		frame := signal[tile.Start:][:tile.Size]
		if phase == Sines {
			kernel.Reverse(l.buffer(tile.Size), frame)
		} else {
			copy(l.buffer(tile.Size), frame)
		}
		l.dct(tile.Size).Transform(frame, l.buffer(tile.Size))
	}
}

// Inverse undoes Forward.
func (l *Lapped) Inverse(signal []float32, tiles []Tile, phase Phase) {
	for _, tile := range tiles {
		frame := signal[tile.Start:][:tile.Size]
		l.dct(tile.Size).Transform(l.buffer(tile.Size), frame)
		if phase == Sines {
			kernel.Reverse(frame, l.buffer(tile.Size))
		} else {
			copy(frame, l.buffer(tile.Size))
		}
		l.fold(signal, tile.Start, tile.Left, -float32(phase))
	}
}

// Analyze sets coefficients to one tile's cosines, and leaves the signal alone.
// The signal must reach as far as the tile's window; mirror is the signal reversed.
func (l *Lapped) Analyze(coefficients, signal, mirror []float32, tile Tile) {
	frame := l.buffer(tile.Size)
	copy(frame, signal[tile.Start:])
	if half := tile.Left / 2; half > 0 {
		falling := l.slope(tile.Left)[tile.Left:]
		kernel.Mul(frame[:half], frame[:half], l.slope(tile.Left)[half:][:half])
		kernel.MulAdd(frame[:half], mirror[len(signal)-tile.Start:][:half], falling[half:][:half])
	}
	if half := tile.Right / 2; half > 0 {
		end, slope := frame[tile.Size-half:], l.slope(tile.Right)
		kernel.Mul(end, end, slope[tile.Right:][:half])
		kernel.MulAdd(end, mirror[len(signal)-tile.Start-tile.Size-half:][:half], slope[2*tile.Right:][:half])
	}
	l.dct(tile.Size).Transform(coefficients, frame)
}

// fold turns each pair of samples that mirror each other about edge.
func (l *Lapped) fold(signal []float32, edge, overlap int, direction float32) {
	half := overlap / 2
	if half == 0 {
		return
	}
	slope := l.slope(overlap)
	kernel.Fold(signal[edge:][:half], signal[edge-half:edge], slope[half:], slope[overlap+half:], direction)
}

// slope returns a rising slope, the same falling, and the rising one negated.
func (l *Lapped) slope(overlap int) []float32 {
	slope := l.slopes[overlap]
	if slope == nil {
		slope = kernel.Make[float32](3 * overlap)
		for i := range overlap {
			t := (float64(i) + 0.5) / float64(overlap)
			w := float32(math.Sin(math.Pi / 2 * (t - l.steepness*math.Sin(2*math.Pi*t)/(2*math.Pi))))
			slope[i], slope[2*overlap-1-i], slope[2*overlap+i] = w, w, -w
		}
		l.slopes[overlap] = slope
	}
	return slope
}

func (l *Lapped) dct(size int) *kernel.DCT4 {
	dct := l.dcts[size]
	if dct == nil {
		dct = kernel.NewDCT4(size)
		l.dcts[size] = dct
	}
	return dct
}

func (l *Lapped) buffer(size int) []float32 {
	if len(l.scratch) < size {
		l.scratch = kernel.Make[float32](size)
	}
	return l.scratch[:size]
}
