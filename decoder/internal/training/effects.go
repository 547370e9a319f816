package main

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// filter runs a state-variable filter over a signal, and replaces each sample with a mix of it and the filter's outputs.
func (a *arranger) filter(signal []float32, frequency, quality, dry, band, low float64) {
	g := math.Tan(math.Pi * min(frequency/a.sampleRate, 0.45))
	norm := 1 / (1 + g*(g+1/quality))
	var first, second float64
	for i, x := range signal {
		bandPass := norm * (first + g*(float64(x)+1e-20-second)) // the offset keeps the states from denormal numbers
		lowPass := second + g*bandPass
		first, second = 2*bandPass-first, 2*lowPass-second
		signal[i] = float32(dry*float64(x) + band/quality*bandPass + low*lowPass)
	}
}

func (a *arranger) lowPass(signal []float32, frequency float64) {
	a.filter(signal, frequency, 0.7, 0, 0, 1)
}

func (a *arranger) addResonance(signal []float32, frequency, quality, gain float64) {
	a.filter(signal, frequency, quality, 1, gain, 0)
}

// overdrive clips a signal softly, once its root mean square is drive.
func (a *arranger) overdrive(signal []float32, drive float64) {
	kernel.Scale(signal, signal, float32(drive/math.Sqrt(meanSquare([][]float32{signal})+1e-20)))
	for i, x := range signal {
		signal[i] = x / float32(math.Sqrt(float64(1+x*x)))
	}
}

// addRoom adds reverberation that falls by 60 dB in so many seconds: sparse echoes of random sign.
func (a *arranger) addRoom(signal []float32, wet, seconds float64) {
	const echoes = 120
	room := make([]float32, len(signal))
	for range echoes {
		age := a.Float64() * a.Float64()
		delay := min(int((0.002+age*seconds)*a.sampleRate), len(signal))
		kernel.AddScaled(room[delay:], signal, float32(2.5*wet/math.Sqrt(echoes)*math.Exp(-5*age)*a.NormFloat64()))
	}
	a.lowPass(room, a.spread(3000, 9000))
	kernel.Add(signal, signal, room)
}
