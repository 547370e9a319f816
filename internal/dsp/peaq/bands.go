package peaq

import (
	"math"
	"math/bits"
	"sync"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	frameSize = 2 * Hop
	bins      = frameSize/2 + 1
	binWidth  = float64(SampleRate) / frameSize // Hz
	frameRate = float64(SampleRate) / Hop

	bands      = 109
	bandWidth  = 0.25 // Bark
	lowestHz   = 80
	highestHz  = 18000
	leastPower = 1e-12

	// A sine of full scale at calibrationHz is played at this level, in dB SPL.
	listeningLevel = 92
	calibrationHz  = 1019.5

	lowerSlope        = 27  // dB a Bark, by which masking falls towards lower bands
	spreadingExponent = 0.4 // maskers add after being raised to this power
)

// pattern has a value for each band.
type pattern = [bands]float32

// tables holds what depends on frequency alone.
type tables struct {
	fftSize  int
	window   []float32 // Hann, scaled so that powers are in units of 0 dB SPL
	firstBin [bands]int
	weights  [bands][]float32 // each bin's share in the band, times the gain of the outer and middle ear

	internalNoise pattern

	// The upper slope at 0 dB, as the logarithm of a ratio; the bands from each
	// one up; and the area of the lower slope.
	upperSlope, bandsAbove, areaBelow pattern
	lowerRatio                        float32
	spreadingGain                     pattern // makes a flat pattern of 0 dB come out as it went in

	// What one frame keeps of the last, in forward masking and in adaptation.
	maskingDecay, adaptationDecay pattern

	maskOffset      pattern // excitation over masked threshold
	modulationFloor pattern // a band this loud has half its weight in the modulation difference

	threshold, thresholdIndex, loudnessScale [bands]float64
}

var sharedTables = sync.OnceValue(func() *tables { return newTables(SampleRate) })

func fromDecibels(level float64) float64 { return math.Pow(10, level/10) }

// hertz returns the frequency that lies so many bands above the lowest.
func hertz(band float64) float64 {
	return 650 * math.Sinh(math.Asinh(lowestHz/650.0)+band*bandWidth/7)
}

func hann(i, size int) float64 { return 0.5 - 0.5*math.Cos(2*math.Pi*float64(i)/float64(size-1)) }

// earGain is the power response of the outer and middle ear.
func earGain(hz float64) float64 {
	khz := hz / 1000
	return fromDecibels(-2.184*math.Pow(khz, -0.8) + 6.5*math.Exp(-0.6*(khz-3.3)*(khz-3.3)) - 0.001*math.Pow(khz, 3.6))
}

// decay returns what is left after one frame, for a time constant that is at100 seconds at 100 Hz.
func decay(hz, at100 float64) float32 {
	const shortest = 0.008 // seconds
	return float32(math.Exp(-1 / (frameRate * (shortest + 100/hz*(at100-shortest)))))
}

// newTables keeps the standard's length of a frame in seconds, at any sample rate.
func newTables(sampleRate int) *tables {
	length := 2 * int(math.Round(float64(sampleRate)/frameRate))
	t := &tables{fftSize: 1 << bits.Len(uint(length-1)), window: kernel.Make[float32](length)}
	hertzABin := float64(sampleRate) / float64(t.fftSize)
	// The calibration tone falls between two bins, where the window's response is under its peak.
	offset := math.Remainder(calibrationHz/binWidth, 1) * (frameSize - 1) / frameSize
	response := math.Sin(math.Pi*offset) / (math.Pi * offset * (1 - offset*offset)) * (frameSize - 1) / 4
	gain := math.Sqrt(fromDecibels(listeningLevel)*frameSize) / response // the FFT is unitary
	gain *= math.Sqrt(frameSize / float64(length))
	for i := range t.window {
		t.window[i] = float32(gain * hann(i, length))
	}
	lower := fromDecibels(-lowerSlope * bandWidth)
	t.lowerRatio = float32(math.Pow(lower, spreadingExponent))
	top := (math.Asinh(highestHz/650.0) - math.Asinh(lowestHz/650.0)) * 7 / bandWidth
	var flat pattern
	for b := range bands {
		from, to := float64(b), min(float64(b+1), top)
		t.group(b, hertz(from)/hertzABin, hertz(to)/hertzABin, hertzABin)
		t.describe(b, hertz((from+to)/2))
		t.bandsAbove[b] = float32(bands - b)
		t.areaBelow[b] = float32(lower * (1 - math.Pow(lower, from)) / (1 - lower))
		flat[b], t.spreadingGain[b] = 1, 1
	}
	t.spread(&flat)
	for b, energy := range flat {
		t.spreadingGain[b] = 1 / energy
	}
	return t
}

// group sets the weights of a band whose edges are given in bins.
func (t *tables) group(b int, low, high, hertzABin float64) {
	t.firstBin[b] = int(math.Round(low))
	for bin := math.Round(low); bin-0.5 < high; bin++ {
		share := min(high, bin+0.5) - max(low, bin-0.5)
		t.weights[b] = append(t.weights[b], float32(share*earGain(bin*hertzABin)))
	}
}

// describe sets what follows from a band's centre frequency.
func (t *tables) describe(b int, hz float64) {
	rise := math.Pow(hz/1000, -0.8)
	noise := fromDecibels(1.456 * rise)
	t.internalNoise[b] = float32(noise)
	t.upperSlope[b] = float32(math.Log(fromDecibels((-24 - 230/hz) * bandWidth)))
	t.maskingDecay[b], t.adaptationDecay[b] = decay(hz, 0.030), decay(hz, 0.050)
	t.maskOffset[b] = float32(fromDecibels(max(3, 0.25*float64(b)*bandWidth)))
	t.modulationFloor[b] = float32(100 * math.Pow(noise, 0.3))
	t.threshold[b] = fromDecibels(3.64 * rise)
	t.thresholdIndex[b] = fromDecibels(-2 - 2.05*math.Atan(hz/4000) - 0.75*math.Atan(hz*hz/(1600*1600)))
	t.loudnessScale[b] = 1.07664 * math.Pow(t.threshold[b]/(t.thresholdIndex[b]*1e4), 0.23)
}
