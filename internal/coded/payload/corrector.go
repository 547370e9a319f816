package payload

import (
	"math"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// Specification: "Applying the corrections".
//
// The gains alone would change the sum of the sources. So what they add to a band is taken
// back from the sources that are loudest there, where it is heard least.

// Corrector applies a segment's corrections to the tracks of the sources that sound, which are in units of the first source's scale.
type Corrector struct {
	*Corrections
	Transform *tf.STFT[float32]

	// These are by track, in the frame that was last set.
	Gained []kernel.Spectrum[float32] // with the gains applied
	Shares [][]float32                // by band: its part in what is taken back

	added              []kernel.Spectrum[float32] // what the gains added
	sum                kernel.Spectrum[float32]
	excess             [Kinds + 1][]float32 // by bin: a gain, less 1
	bins, bands, total []float32
}

// NewCorrector returns a corrector for one goroutine. The corrections may change between its uses.
func NewCorrector(k *Corrections) *Corrector {
	bins, bands := k.Hop+1, k.Bands.Len()
	c := &Corrector{
		Corrections: k, Transform: k.NewTransform(), Shares: num.Grid[float32](k.Tracks(), bands),
		Gained: kernel.NewSpectra[float32](k.Tracks(), bins), added: kernel.NewSpectra[float32](k.Tracks(), bins), sum: kernel.NewSpectrum[float32](bins),
		bins: kernel.Make[float32](bins), bands: make([]float32, bands), total: make([]float32, bands),
	}
	for i := range c.excess {
		c.excess[i] = kernel.Make[float32](bins)
	}
	return c
}

// Apply corrects the tracks in place.
func (c *Corrector) Apply(tracks [][]float32) {
	defer kernel.FlushDenormals().Restore()
	// The next frame must see the tracks unchanged, so each frame's change waits here until it is past.
	waiting := num.Grid[float32](len(tracks), 2*c.Hop)
	for frame := range c.Frames {
		if c.changes(frame) {
			c.Set(tracks, frame)
			c.keepSum()
			for track, added := range c.added {
				c.Transform.Synthesize(waiting[track], added.Re, added.Im, 1)
			}
		}
		for track, change := range waiting {
			if frame > 0 {
				past := tracks[track][(frame-1)*c.Hop : min(frame*c.Hop, c.Length)]
				kernel.Add(past, past, change)
			}
			copy(change, change[c.Hop:])
			clear(change[c.Hop:])
		}
	}
}

func (c *Corrector) changes(frame int) bool {
	for source := range c.Sources {
		if c.has(source, Common, frame) || c.has(source, Balance, frame) {
			return true
		}
	}
	return false
}

func (c *Corrector) has(source, kind, frame int) bool {
	return slices.ContainsFunc(c.Row(source, kind, frame), func(level int8) bool { return level != 0 })
}

// Set finds Gained and Shares in a frame of the tracks.
func (c *Corrector) Set(tracks [][]float32, frame int) {
	for track, spectrum := range c.Gained {
		c.Transform.Analyze(spectrum.Re, spectrum.Im, tracks[track][:c.Length], frame)
	}
	for source := range c.Sources {
		c.setAdded(source, frame)
	}
	for track, spectrum := range c.Gained {
		spectrum.Add(c.added[track])
		kernel.Power(c.bins, spectrum.Re, spectrum.Im)
		c.Bands.Pool(c.Shares[track], c.bins)
	}
	// The shares go by the squares of the energies. Dividing by their sum first keeps those in range.
	for channel := range c.Channels {
		c.normalise(channel)
		for track := channel; track < len(tracks); track += c.Channels {
			kernel.Mul(c.Shares[track], c.Shares[track], c.Shares[track])
		}
		c.normalise(channel)
	}
}

// normalise makes a channel's shares add up to 1 in each band, unless all are zero.
func (c *Corrector) normalise(channel int) {
	kernel.Fill(c.total, 0x1p-100)
	for track := channel; track < len(c.Shares); track += c.Channels {
		kernel.Add(c.total, c.total, c.Shares[track])
	}
	for track := channel; track < len(c.Shares); track += c.Channels {
		kernel.Div(c.Shares[track], c.Shares[track], c.total)
	}
}

// setAdded finds what the gains add to a source's spectra.
func (c *Corrector) setAdded(source, frame int) {
	spectra, added := c.Gained[source*c.Channels:][:c.Channels], c.added[source*c.Channels:][:c.Channels]
	left, right, common := c.excess[0], c.excess[1], c.excess[2]
	if !c.has(source, Common, frame) && !c.has(source, Balance, frame) {
		for _, spectrum := range added {
			spectrum.Clear()
		}
		return
	}
	if c.has(source, Balance, frame) {
		c.setExcess(left, source, frame, 1)
		c.setExcess(right, source, frame, -1)
		if c.Basis == bitstream.MidSide { // unequal gains turn some of the mid into side, and some of the side into mid
			own, crossing := left, c.bins
			kernel.Combine(crossing, left, right, 0.5, -0.5)
			kernel.Sub(own, left, crossing)
			for channel := range 2 {
				added[channel].SetWeighted(spectra[channel], own)
				added[channel].AddWeighted(spectra[1-channel], crossing)
			}
		} else {
			added[0].SetWeighted(spectra[0], left)
			added[1].SetWeighted(spectra[1], right)
		}
		spectra, added = spectra[2:], added[2:]
	}
	if len(spectra) > 0 {
		c.setExcess(common, source, frame, 0)
	}
	for channel, spectrum := range spectra {
		added[channel].SetWeighted(spectrum, common)
	}
}

// setExcess sets each bin to its gain less 1, in a channel that takes the balance times side.
func (c *Corrector) setExcess(bins []float32, source, frame int, side int8) {
	nepers, balance := float32(c.Step)*(CorrectionUnit*math.Ln10/20), c.Row(source, Balance, frame)
	for band, common := range c.Row(source, Common, frame) {
		c.bands[band] = nepers * float32(common+side*balance[band])
	}
	c.Bands.Spread(bins, c.bands)
	kernel.Exp(bins, bins)
	kernel.AddConst(bins, bins, -1)
}

// keepSum takes from the sources, by their shares, what the gains added to each channel.
func (c *Corrector) keepSum() {
	for channel := range c.Channels {
		c.sum.Clear()
		for track := channel; track < len(c.added); track += c.Channels {
			c.sum.Add(c.added[track])
		}
		for track := channel; track < len(c.added); track += c.Channels {
			kernel.Scale(c.bands, c.Shares[track], -1)
			c.Bands.Spread(c.bins, c.bands)
			c.added[track].AddWeighted(c.sum, c.bins)
		}
	}
}
