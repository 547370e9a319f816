package payload

import (
	"math"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/portable"
)

// Specification: "Masks".
//
// With masks, the model is of each source at a standard loudness, at which a
// variance of about 1 is the threshold in quiet.

// The exponent opens the payload, but the masks must wait for the variances. So they take two turns.
var (
	leaningExponentTool, evenExponentTool = exponentTool(true), exponentTool(false)
	masksTool                             = &Tool{walk: func(w *Walk) steps {
		masker, power := NewMasker(w.Shape, w.Edges, w.Masking), make([]float32, w.Bands())
		w.Masks = num.Grid[float32](w.Sources, w.Bands())
		return steps{beginFrame: func() { w.setMasks(masker, power) }}
	}}
)

func exponentTool(leans bool) *Tool {
	return &Tool{
		head:   func(h *Head, c *coder) { h.Masking = Masking{c.bits(h.Masking.Exponent, exponentBits), leans} },
		digest: func(h *Head, d digest) { d.add(h.Masking.Exponent) },
	}
}

// Masking is how a mask follows from an excitation.
type Masking struct {
	Exponent int // of the excitation, in 1/ExponentSteps
	// Leans lowers the masks of narrow critical bands, whose energy suffers most from coding. Version 2
	// needs that; version 3 corrects the energy instead.
	Leans bool
}

const (
	exponentBits  = 6
	ExponentSteps = 1 << exponentBits
)

// setMasks finds those of the sources that sound in the frame. power is scratch.
func (w *Walk) setMasks(masker *Masker, power []float32) {
	for source, masks := range w.Masks {
		if !w.Sounds(source, w.Frame) {
			continue
		}
		clear(power)
		for track := source * w.Channels; track < (source+1)*w.Channels; track++ {
			if w.Live[w.Frame][track] {
				kernel.Add(power, power, w.modelled[track])
			}
		}
		masker.Set(masks, power)
	}
}

// How fast a band's excitation falls towards higher and lower frequencies, in
// octaves of power a Bark: 18 and 36 dB. They are steeper than
// those of simultaneous masking, as the exponent flattens them.
const upwardSlope, downwardSlope = 6, 12

// Masker is the model of hearing: how much noise each band of a spectrum can hide.
type Masker struct {
	exponent int
	Bands    []MaskerBand
}

// MaskerBand is the constants of one band.
type MaskerBand struct {
	Width    float32 // in units of 100 Hz
	Quiet    float32 // the excitation at the threshold in quiet
	up, down float32 // what is left of an excitation across the band's lower edge, in each direction
	Density  float32 // 100 Hz over the width of a Bark
	gain     float32 // from the compressed excitation to the amplitude of the noise

	Excitation float32 // of the last spectrum
}

// NewMasker takes the edges of the bands in bins of the longest frame.
func NewMasker(s Shape, edges []int, masking Masking) *Masker {
	m := &Masker{masking.Exponent, make([]MaskerBand, len(edges)-1)}
	binHertz := float64(s.SampleRate) / float64(2*s.Unit()<<TopLevel)
	var barksBefore float64
	for i := range m.Bands {
		hertz := float64(edges[i]+edges[i+1]) * binHertz / 2
		width := float64(edges[i+1]-edges[i]) * binHertz / 100
		density := 1 / math.Sqrt(1+num.Square(hertz/600)) // Schroeder's Bark scale
		barks := float64(width * density)
		distance := min((barksBefore+barks)/2, 8)
		quiet := ThresholdInQuiet(hertz)
		lean := 1.0
		if masking.Leans {
			lean = density
		}
		m.Bands[i] = MaskerBand{
			Width: float32(width), Quiet: float32(quiet), Density: float32(density), gain: float32(math.Sqrt(math.Sqrt(lean * math.Sqrt(quiet)))),
			up: float32(portable.Exp2(float64(-upwardSlope * distance))), down: float32(portable.Exp2(float64(-downwardSlope * distance))),
		}
		barksBefore = barks
	}
	return m
}

// ThresholdInQuiet follows Terhardt's curve up to 12 kHz, as a power over its least. Above that
// it rises less, as young ears hear more, and it levels off at 60 dB.
func ThresholdInQuiet(hertz float64) float64 {
	low, high := num.Square(500/hertz), num.Square(num.Square(hertz/6000))
	return min(1+low+float64(num.Square(low)/16)+high+num.Square(num.Square(num.Square(num.Square(hertz/10000)))), 1e6)
}

// Set sets amplitudes to the root of the mask of a spectrum of powers, which must be above zero.
func (m *Masker) Set(amplitudes, powers []float32) {
	bands := m.Bands
	amplitudes, powers = amplitudes[:len(bands)], powers[:len(bands)]
	// Each step waits for the last, so the two directions go side by side. amplitudes first holds what spreads down.
	var up, down float32
	for i := range bands {
		j := len(bands) - 1 - i
		low, high := &bands[i], &bands[j]
		up = float32(up*low.up) + float32(powers[i]*low.Width)
		low.Excitation, amplitudes[j] = up, down
		down = float32((down + float32(powers[j]*high.Width)) * high.down)
	}
	exponent := m.exponent
	for i := range bands {
		b := &bands[i]
		b.Excitation += amplitudes[i]
		amplitudes[i] = roughPower(b.Excitation+b.Quiet, exponent) * b.gain
	}
}

// roughPower is nearly x^(exponent / 2·ExponentSteps): it scales the bits of x, which are nearly its logarithm.
func roughPower(x float32, exponent int) float32 {
	const one = 127 << 23
	return math.Float32frombits(uint32((int64(math.Float32bits(x))-one)>>(exponentBits+1)*int64(exponent) + one))
}
