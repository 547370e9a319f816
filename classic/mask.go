package classic

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/portable"
)

// earTuning is what a payload that is tuned for the ear says of its masks.
//
// Its model is of each source at a standard loudness, at which a variance of
// about 1 is the threshold in quiet.
type earTuning struct {
	exponent int // of the excitation in a mask, in 1/earSteps
}

const (
	earBits  = 6
	earSteps = 1 << earBits
	// leastPower stands in for silence in the encoder's masks, and keeps them clear of denormal numbers.
	leastPower = 1e-12
)

// How fast a band's excitation falls towards higher and lower frequencies, in
// octaves of power a Bark: 18 and 36 dB. They are steeper than
// those of simultaneous masking, as the exponent flattens them.
const upwardSlope, downwardSlope = 6, 12

// masker is the model of hearing: how much noise each band of a spectrum can hide. The odds
// follow from it, so every operation is rounded on its own and in a set order.
type masker struct {
	exponent int
	bands    []maskerBand
}

type maskerBand struct {
	width    float32 // in units of 100 Hz
	quiet    float32 // the excitation at the threshold in quiet
	up, down float32 // what is left of an excitation across the band's lower edge, in each direction
	density  float32 // 100 Hz over the width of a Bark
	gain     float32 // from the compressed excitation to the amplitude of the noise

	excitation float32 // of the last spectrum
}

// newMasker takes the edges of the bands in bins of the longest frame.
func newMasker(s shape, edges []int, exponent int) *masker {
	m := &masker{exponent, make([]maskerBand, len(edges)-1)}
	binHertz := float64(s.rate) / float64(2*s.unit()<<topLevel)
	var barksBefore float64
	for i := range m.bands {
		hertz := float64(edges[i]+edges[i+1]) * binHertz / 2
		width := float64(edges[i+1]-edges[i]) * binHertz / 100
		density := 1 / math.Sqrt(1+square(hertz/600)) // Schroeder's Bark scale
		barks := float64(width * density)
		distance := min((barksBefore+barks)/2, 8)
		quiet := thresholdInQuiet(hertz)
		// The gain leans the bits towards low bands, whose few bins the ear resolves.
		m.bands[i] = maskerBand{
			width: float32(width), quiet: float32(quiet), density: float32(density), gain: float32(math.Sqrt(math.Sqrt(density * math.Sqrt(quiet)))),
			up: float32(portable.Exp2(float64(-upwardSlope * distance))), down: float32(portable.Exp2(float64(-downwardSlope * distance))),
		}
		barksBefore = barks
	}
	return m
}

// thresholdInQuiet follows Terhardt's curve up to 12 kHz, as a power over its least. Above that
// it rises less, as young ears hear more, and it levels off at 60 dB.
func thresholdInQuiet(hertz float64) float64 {
	low, high := square(500/hertz), square(square(hertz/6000))
	return min(1+low+float64(square(low)/16)+high+square(square(square(square(hertz/10000)))), 1e6)
}

func square(x float64) float64 { return float64(x * x) }

// set sets amplitudes to the root of the mask of a spectrum of powers, which must be above zero.
func (m *masker) set(amplitudes, powers []float32) {
	bands := m.bands
	amplitudes, powers = amplitudes[:len(bands)], powers[:len(bands)]
	var spread float32
	for i := range bands {
		b := &bands[i]
		spread = float32(spread*b.up) + float32(powers[i]*b.width)
		b.excitation = spread
	}
	spread = 0
	for i := len(bands) - 1; i >= 0; i-- {
		b := &bands[i]
		b.excitation += spread
		spread = float32((spread + float32(powers[i]*b.width)) * b.down)
		amplitudes[i] = roughPower(b.excitation+b.quiet, m.exponent) * b.gain
	}
}

// roughPower is nearly x^(exponent / 2·earSteps): it scales the bits of x, which are nearly its logarithm.
func roughPower(x float32, exponent int) float32 {
	const one = 127 << 23
	return math.Float32frombits(uint32((int64(math.Float32bits(x))-one)>>(earBits+1)*int64(exponent) + one))
}
