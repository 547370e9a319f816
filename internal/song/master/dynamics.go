package master

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	// The gains' bands are centred from lowestHz up, each at bandRatio times the last, to 14 kHz.
	gainBands, lowestHz, bandRatio = 8, 55, 2.2
	// A block has so many knots, 1 to 2 ms apart, between which the gains are straight.
	knots = 1024
)

// crossover splits a spectrum into bands that overlap by halves, and sum to it.
type crossover [gainBands]struct {
	from, to int       // the bins that pass
	response []float32 // from there on
	share    float64   // of white noise's power that passes
}

func newCrossover(g grid) (c crossover) {
	for b := range c {
		band := &c[b]
		for k := range g.bins() {
			hertz := max(float64(k)*float64(g.rate)/float64(g.size), lowestHz)
			position := min(math.Log(hertz/lowestHz)/math.Log(bandRatio), gainBands-1)
			if response := 1 - math.Abs(position-float64(b)); response > 0 {
				band.response, band.to = append(band.response, float32(response)), k+1
			}
		}
		band.from, band.share = band.to-len(band.response), kernel.Energy(band.response)/float64(g.bins())
	}
	return c
}

// bus is what holds for the whole song of the processing that all stems share, after their filters.
type bus struct {
	crossover crossover
	motion    motion
	clipper   clipper
}

func newBus(g grid) *bus { return &bus{crossover: newCrossover(g), motion: newMotion()} }

// dynamics fits and applies the gains of one channel of a block.
type dynamics struct {
	*bus
	fft           *kernel.FFT[float32]
	bands, curves [][]float32 // the mix's bands, and their gains at each frame
	output        []float32   // the mix after the gains, before the clipper
	wanted        [][]float32 // the bands of the output that would give the master
	scratch       []float32
	whole, part   spectrum
	rise, fall    []float32 // from one knot to the next
	cold          gains     // for a block that was not surveyed
	smoother      smoother
	evidence      stepEvidence
	clipping      clipperSums
}

func newDynamics(g grid, bus *bus) *dynamics {
	span := g.size / knots
	d := &dynamics{
		bus: bus, fft: kernel.NewFFT[float32](g.size),
		bands: kernel.MakeSignals(gainBands, g.size), curves: kernel.MakeSignals(gainBands, g.size), output: kernel.Make[float32](g.size),
		wanted: kernel.MakeSignals(gainBands, g.size), scratch: kernel.Make[float32](g.size),
		whole: kernel.NewSpectrum[float32](g.bins()), part: kernel.NewSpectrum[float32](g.bins()),
		rise: kernel.Make[float32](span), fall: kernel.Make[float32](span), cold: newGains(),
	}
	for i := range span {
		d.rise[i] = (float32(i) + 0.5) / float32(span)
		d.fall[i] = 1 - d.rise[i]
	}
	return d
}

// split sets dst to one band of a spectrum.
func (d *dynamics) split(dst []float32, whole spectrum, b int) {
	band, part := &d.crossover[b], d.part
	passed := part.Slice(band.from, band.to)
	passed.SetWeighted(whole.Slice(band.from, band.to), band.response)
	d.fft.Inverse(dst, part.Re, part.Im)
	passed.Clear()
}

// fitGains improves the gains of a channel by some Gauss-Newton steps, and leaves their curves and output.
func (d *dynamics) fitGains(mix spectrum, target []float32, g gains, steps int) {
	for b, band := range d.bands {
		d.split(band, mix, b)
	}
	d.apply(g)
	for range steps {
		d.clipper.backProject(d.scratch, d.output, target)
		d.fft.Forward(d.whole.Re, d.whole.Im, d.scratch)
		for b, band := range d.wanted {
			d.split(band, d.whole, b)
			d.observe(g, b, band, d.crossover[b].share)
			kernel.MulAdd(band, d.curves[b], d.bands[b])
		}
		d.smoother.smooth(g, &d.motion)
		d.apply(g)
	}
}

// apply draws the curves through the knots, which lie in the middles of their spans, and sets the output.
func (d *dynamics) apply(g gains) {
	span := len(d.rise)
	clear(d.output)
	for b, curve := range d.curves {
		kernel.Fill(curve[:span/2], float32(g.values[0][b]))
		for k := range knots - 1 {
			kernel.Combine(curve[span/2+k*span:][:span], d.fall, d.rise, float32(g.values[k][b]), float32(g.values[k+1][b]))
		}
		kernel.Fill(curve[len(curve)-span/2:], float32(g.values[knots-1][b]))
		kernel.MulAdd(d.output, curve, d.bands[b])
	}
}

// observe regresses one band of the misfit on that of the mix, around each knot.
// share is the part of the spectrum that the band covers.
// The noise is what a steady change of gain would leave of the misfit there.
func (d *dynamics) observe(g gains, b int, misfit []float32, share float64) {
	const (
		// The noise is measured over so many independent samples, and at least so many knots on each side.
		noiseSamples, leastRadius = 64, 2
		// No gain is trusted to bring a band nearer than this share of its power there, nor than that of its mean.
		nearHere, nearMean = 1e-5, 1e-10
	)
	type sums struct{ mix, cross, misfit float64 }
	var running [knots + 1]sums
	span := len(d.rise)
	for k := range knots {
		mix, misfit := d.bands[b][k*span:][:span], misfit[k*span:][:span]
		running[k+1] = sums{running[k].mix + kernel.Energy(mix), running[k].cross + float64(kernel.Dot(mix, misfit)), running[k].misfit + kernel.Energy(misfit)}
	}
	between := func(from, to int) sums {
		return sums{running[to].mix - running[from].mix, running[to].cross - running[from].cross, running[to].misfit - running[from].misfit}
	}
	radius := max(int(min(noiseSamples/(2*share*float64(span)+tiny), knots)), leastRadius)
	floor := tiny + nearMean*(running[knots].mix+running[knots].misfit)/knots
	for k := range knots {
		from, to := max(k-radius, 0), min(k+radius+1, knots)
		here, around := between(k, k+1), between(from, to)
		noise := max(around.misfit-around.cross*around.cross/(around.mix+floor), 0) + nearHere*around.mix + floor
		d.smoother.observed[k][b] = g.values[k][b] + here.cross/(here.mix+floor)
		d.smoother.precision[k][b] = share * here.mix * float64((to-from)*span) / noise
	}
}

// undoGains sets the misfit of a channel whose gains were just fitted, by taking the output's back through them.
func (d *dynamics) undoGains(misfit spectrum) {
	const leastGain = 0.1 // below it, as at the end of a fade, the misfit is damped
	clear(d.scratch)
	for b, curve := range d.curves {
		kernel.UndoGain(d.scratch, d.wanted[b], d.bands[b], curve, leastGain)
	}
	d.fft.Forward(misfit.Re, misfit.Im, d.scratch)
}

// addThroughGains adds a spectrum's signal, after the gains, to dst.
func (d *dynamics) addThroughGains(dst []float32, whole spectrum) {
	for b, curve := range d.curves {
		d.split(d.scratch, whole, b)
		kernel.MulAdd(dst, curve, d.scratch)
	}
}
