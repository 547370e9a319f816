package mixdown

import (
	"math"
	"math/bits"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// TailSeconds is how long a stem may ring on, at the least.
const TailSeconds = 2

// Shape is what all sections of a song have in common.
type Shape struct {
	Rate, Channels, Stems int
	Length                int // frames in a section
	// Tolerance multiplies what may pass for the stems' own error. It is more than 1 for a lossy master.
	Tolerance float64
}

// frameSize is that of the transform in which the gains are fitted: 20 to 40 ms.
func (s Shape) frameSize() int { return max(kernel.PowerOfTwo(s.Rate/50), 64) }

// Section is a stretch of a song. Every signal has the length of the shape.
type Section struct {
	Master [][]float32   // [channel]
	Stems  [][][]float32 // [stem][channel]: through their fixed filters, and after a fit as they are heard
	Tracks [][]float32   // [stem]: in step with the master, but unfiltered, and in mono
	// The frames from From to To are kept. Those before only ring on into them, and those from End on are past the song's end.
	From, To, End int
}

// NewSection returns a silent one.
func NewSection(shape Shape) *Section {
	s := &Section{Master: kernel.MakeSignals(shape.Channels, shape.Length), Tracks: kernel.MakeSignals(shape.Stems, shape.Length)}
	for range shape.Stems {
		s.Stems = append(s.Stems, kernel.MakeSignals(shape.Channels, shape.Length))
	}
	return s
}

// Result is what was found in the kept frames of a section.
type Result struct {
	Remainder float64 // the energy that the model leaves, before any is shared
	Octaves   Octaves // the same, by frequency
	// HeldOut is the energy of the master in the cells that were held out, and Missed that of the error in predicting them.
	HeldOut, Missed float64
	Residual        bool // the stems do not sum to the master, since it holds something else
	Stems           []Processing
}

// Octaves holds energies: under 160 Hz, in each octave from there, and over 5 kHz.
type Octaves [7]float64

// Add adds some energy at a frequency.
func (o *Octaves) Add(hertz int, energy float64) {
	const lowestHz = 160
	o[min(bits.Len(uint(hertz/lowestHz)), len(o)-1)] += energy
}

// Against returns the geometric mean of the ratios to other energies, so that the bass does not decide alone.
func (o Octaves) Against(other Octaves) float64 {
	sum := 0.0
	for i := range o {
		sum += math.Log((o[i] + tiny) / (other[i] + tiny))
	}
	return math.Exp(sum / float64(len(o)))
}

// Processing is what was found of one stem. Its fields are sums, so that sections add up.
type Processing struct {
	Error  float64 // the energy by which its heard form is likely to be off
	Reverb float64 // the energy of its reverb and echoes
	// levels holds Σ w, Σ w·g and Σ w·g² over the frames, where g is its gain in dB and w its amplitude.
	levels  [3]float64
	Effects [len(effects)]bool // which were plainly found
}

// Add adds what was found in another section.
func (p *Processing) Add(other Processing) {
	p.Error, p.Reverb = p.Error+other.Error, p.Reverb+other.Reverb
	for e, found := range other.Effects {
		p.Effects[e] = p.Effects[e] || found
	}
	for i, sum := range other.levels {
		p.levels[i] += sum
	}
}

// Names returns those of the effects that were plainly found.
func (p Processing) Names() (names []string) {
	for e, found := range p.Effects {
		if found {
			names = append(names, effects[e].name)
		}
	}
	return names
}

// Movement returns the standard deviation of the stem's gain, in dB.
func (p Processing) Movement() float64 {
	mean := p.levels[1] / (p.levels[0] + tiny)
	return math.Sqrt(max(p.levels[2]/(p.levels[0]+tiny)-mean*mean, 0))
}

// BytesPerFrame is about how much memory a desk and its section take for each frame of their length, on two goroutines.
func BytesPerFrame(stems, channels int) int {
	return channels*(24*stems+stems*stems/8+60) + 112
}
