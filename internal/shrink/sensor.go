package shrink

import (
	"math/rand/v2"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// sensorBlock is how many samples each measurement mixes.
const sensorBlock = 512

// Sensor is a structurally random matrix A: it shuffles a signal, flips signs
// at random, takes the cosine transform of each block, and keeps a few of the
// results. Its rows are orthonormal if the length is a whole number of blocks,
// and its norm is at most 1 otherwise. One value serves one goroutine.
type Sensor struct {
	length, count int
	order         []int32 // the sample at each place; those from length on are padding
	signs         []float32
	dct           *kernel.DCT4
	block, mixed  []float32
}

// NewSensor returns the operator that takes count measurements, at most length, of a signal.
func NewSensor(length, count int, seed uint64) *Sensor {
	padded := (length + sensorBlock - 1) / sensorBlock * sensorBlock
	s := &Sensor{
		length: length, count: count, order: make([]int32, padded), signs: make([]float32, padded),
		dct: kernel.NewDCT4(sensorBlock), block: kernel.Make[float32](sensorBlock), mixed: kernel.Make[float32](sensorBlock),
	}
	random := rand.New(rand.NewPCG(seed, 0))
	for i := range s.order {
		s.order[i], s.signs[i] = int32(i), float32(2*random.IntN(2)-1)
	}
	random.Shuffle(padded, func(i, j int) { s.order[i], s.order[j] = s.order[j], s.order[i] })
	return s
}

// Length returns the number of samples in a signal.
func (s *Sensor) Length() int { return s.length }

// Count returns the number of measurements.
func (s *Sensor) Count() int { return s.count }

// Measure returns A·signal.
func (s *Sensor) Measure(signal []float32) []float32 {
	measurements := make([]float32, s.count)
	for start := 0; start < len(s.order); start += sensorBlock {
		s.mix(signal, start)
		copy(s.ofBlock(measurements, start), s.mixed)
	}
	return measurements
}

// residual replaces estimate with Aᵀ·(measurements − A·estimate).
func (s *Sensor) residual(estimate, measurements []float32) {
	for start := 0; start < len(s.order); start += sensorBlock {
		s.mix(estimate, start)
		kept := s.ofBlock(measurements, start)
		kernel.Sub(s.mixed[:len(kept)], kept, s.mixed[:len(kept)])
		clear(s.mixed[len(kept):])
		s.dct.Transform(s.block, s.mixed)
		kernel.Mul(s.block, s.block, s.signs[start:][:sensorBlock])
		for i, t := range s.order[start:][:sensorBlock] {
			if int(t) < len(estimate) {
				estimate[t] = s.block[i]
			}
		}
	}
}

// mix transforms the block of the shuffled signal that begins at start.
func (s *Sensor) mix(signal []float32, start int) {
	for i, t := range s.order[start:][:sensorBlock] {
		s.block[i] = 0
		if int(t) < len(signal) {
			s.block[i] = signal[t]
		}
	}
	kernel.Mul(s.block, s.block, s.signs[start:][:sensorBlock])
	s.dct.Transform(s.mixed, s.block)
}

// ofBlock returns a block's even share of the measurements.
func (s *Sensor) ofBlock(measurements []float32, start int) []float32 {
	edge := func(at int) int64 { return int64(at) * int64(s.count) / int64(len(s.order)) }
	return measurements[edge(start):edge(start+sensorBlock)]
}

// Sensed observes one track through a sensor.
type Sensed struct {
	Sensor       *Sensor
	Measurements []float32
}

// Residual compares the estimate's measurements with the true ones.
func (s Sensed) Residual(estimate [][]float32) { s.Sensor.residual(estimate[0], s.Measurements) }
