package encoder

import (
	"cmp"
	"math"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dsp/portable"
)

// The plan works in octaves of power and of density. These are the octaves by which
// one quantity moves for an octave of another. They, and the other constants of the plan, were
// chosen by trial, for mean SDR on the corpus's wdrums, chorale, rock80s and francium.
const (
	usualError       = -3.3 // a song's Wiener error over its power
	noiseBySongError = 0.5
	// Every stem counts alike, and a loud or masked one gains less from a bit.
	demandByError, demandByPower = -0.1, -0.12
	demandByTime                 = 0.22 // a stretch's Wiener error, against its track's
)

// csTuning is more such constants, which differ between a plan from a survey and one from pilots.
type csTuning struct {
	noiseOctaves    float64 // of the quantiser under the stems, at 4 kbps for 16 kHz mono
	noiseByError    float64 // a source's, against the song's
	demandByChannel float64 // a track's Wiener error, against its source's
	demandByBits    float64 // what a stretch's samples cost, against the usual
}

// csTrack is the plan for one track.
type csTrack struct {
	// Means over the frames that are not silent.
	power, wienerError float64

	step   float64
	demand float64 // octaves, where its Wiener error is as usual
}

// csPlan is the plan for a song, or for what has been heard of it.
type csPlan struct {
	CS
	tuning  csTuning
	header  *bitstream.Header
	rate    float64 // kbps a stem
	tracks  []csTrack
	density float64 // samples for each frame, at a demand of 0 octaves
	sizes   []size  // of the sources
}

func newCSPlan(method CS, tuning csTuning, header *bitstream.Header, rate float64) csPlan {
	return csPlan{CS: method, tuning: tuning, header: header, rate: rate, tracks: make([]csTrack, header.Tracks()), sizes: make([]size, len(header.Sources))}
}

// trackSums adds up what is seen of a track where it is not silent.
type trackSums struct {
	count, power float64
	rootError    float64 // of Wiener errors, so that a few hits do not rule the mean
}

func (t *csTrack) setMeans(sums trackSums) {
	count := max(sums.count, 0x1p-100)
	t.power, t.wienerError = sums.power/count, sums.rootError/count
	// A source that is alone, or has no treble, still gets a fair share.
	t.wienerError = max(t.wienerError*t.wienerError, float64(t.power*1e-6), 0x1p-200)
}

// noiseOctaves returns how far the quantiser's noise lies under the stems. That follows
// what a decoder can reach at the rate.
func (p *csPlan) noiseOctaves() float64 {
	h, rate := p.header, p.rate
	if p.SamplesPerSecond > 0 {
		rate = p.SamplesPerSecond / 200
	}
	relativeRate := rate / 4 / float64(h.Channels) * math.Sqrt(16000/float64(h.SampleRate))
	return max(p.tuning.noiseOctaves+float64(1.43*portable.Log2(relativeRate)), 3.5)
}

// size is a source's or a song's power and Wiener error, in octaves.
type size struct{ power, wienerError float64 }

// sourceSize is the mean over a source's tracks, weighed about as its samples will be.
func sourceSize(tracks []csTrack) size {
	power, wienerError, weights := 0x1p-300, 0.0, 0.0
	for _, track := range tracks {
		weight := math.Sqrt(math.Sqrt(track.wienerError))
		power, wienerError, weights = power+float64(weight*track.power), wienerError+float64(weight*track.wienerError), weights+weight
	}
	return size{portable.Log2(power / weights), portable.Log2(wienerError / weights)}
}

// typicalSize returns the mean size of the stems that are not faint, and the power of the loudest source.
func typicalSize(sources []size, stems int) (typical size, loudest float64) {
	top := slices.MaxFunc(sources, func(a, b size) int { return cmp.Compare(a.power, b.power) })
	counted := 0.0
	for _, source := range sources[:stems] {
		if source.power > top.power+faintOctaves {
			// A quiet stem must not drag the step down far.
			lift := max(top.power-6.6-source.power, 0)
			typical, counted = size{typical.power + source.power + lift, typical.wienerError + source.wienerError + lift}, counted+1
		}
	}
	if counted == 0 {
		return top, top.power
	}
	return size{typical.power / counted, typical.wienerError / counted}, top.power
}

// chooseSteps sets each track's step and usual demand.
func (p *csPlan) chooseSteps() {
	h := p.header
	tracksOf := func(source int) []csTrack { return p.tracks[source*h.Channels:][:h.Channels] }
	sizes := p.sizes
	for source := range sizes {
		sizes[source] = sourceSize(tracksOf(source))
	}
	typical, loudest := typicalSize(sizes, h.Stems())
	// The step that serves best is near the decoder's error, which is smaller in a song with little Wiener error.
	relativeError := max(typical.wienerError-typical.power-usualError, -8)
	usualNoise := typical.power + float64(noiseBySongError*relativeError) - p.noiseOctaves()
	for source, own := range sizes {
		power, wienerError := min(max(own.power-typical.power, -8), 8), min(max(own.wienerError-typical.wienerError, -8), 8)
		noise := usualNoise + float64(p.tuning.noiseByError*wienerError)
		demand := float64(demandByError*wienerError) + float64(demandByPower*power)
		if h.Sources[source].Residual {
			demand = min(max(float64((own.power-noise)/2)-2, -4), demand)
		} else if own.power <= loudest+faintOctaves {
			demand = -3 // nobody will miss it
		}
		// A source near or under the noise gets a finer step, or its samples would all be zero and say nothing.
		step := math.Sqrt(12 * portable.Exp2(max(min(noise, own.power-4), -150)))
		for i := range tracksOf(source) {
			track := &tracksOf(source)[i]
			track.step, track.demand = step, demand+float64(p.tuning.demandByChannel*(portable.Log2(track.wienerError)-own.wienerError))
			if p.Bits > 0 {
				track.step = 2 / float64(int(1)<<p.Bits)
			}
		}
	}
}
