package mixdown

import "github.com/csiss/csiss/internal/dsp/kernel"

// effect is a way in which a stem may have been changed, by an amount that moves in time.
type effect struct {
	name       string
	plainly    float64 // the share of a stem's energy from which it is reported
	firstRound int     // until then a larger remainder would hide it
	// change sets the effector's changes to what one unit of the effect adds to a stem, if it can add anything.
	change func(s *effector, direct []spectrogram, fader []float32) bool
}

var effects = [...]effect{
	{"its pan moves", 0.01, 0, (*effector).pan},
	{"saturated", 0.001, 1, (*effector).bend},
	{"its timing wavers", 0.005, 1, (*effector).delay},
}

// pan gives what turning up the left and turning down the right add to the mid and the side.
func (s *effector) pan(direct []spectrogram, _ []float32) bool {
	if len(direct) != 2 {
		return false
	}
	for c, change := range s.changes {
		copy(change.re.Data, direct[1-c].re.Data)
		copy(change.im.Data, direct[1-c].im.Data)
	}
	return true
}

// delay gives what a small delay adds, as from a tape's wow or a clock that wanders. A unit turns 1 kHz or so by a radian.
func (s *effector) delay(direct []spectrogram, _ []float32) bool {
	const unitBin = 24
	for c, change := range s.changes {
		for bin := range change.re.Rows {
			kernel.Scale(change.re.Row(bin), direct[c].im.Row(bin), float32(bin)/unitBin)
			kernel.Scale(change.im.Row(bin), direct[c].re.Row(bin), -float32(bin)/unitBin)
		}
	}
	return true
}

// bend gives the overtones that a tape, a valve or a very fast compressor adds to a
// stem at its fader's level. They hold nothing that a gain could give.
func (s *effector) bend(direct []spectrogram, fader []float32) bool {
	// The curve bends at this multiple of the stem's usual level.
	const knee = 2
	total := tiny
	for c, overtones := range s.changes {
		for p, plane := range overtones.planes() {
			for bin := range plane.Rows {
				kernel.Mul(plane.Row(bin), direct[c].planes()[p].Row(bin), fader)
			}
		}
		s.transform.synthesize(s.signals[c], overtones)
	}
	turn(s.signals)
	// The usual level is that of the frames that hold the energy, so that rests do not count.
	squares := 0.0
	for from, hop := 0, 8*s.transform.Size(); from < len(s.signals[0]); from += hop {
		for _, signal := range s.signals {
			e := kernel.Energy(signal[from:min(from+hop, len(signal))])
			total, squares = total+e, squares+e*e/float64(hop)
		}
	}
	for _, signal := range s.signals {
		kernel.Bend(signal, float32(total/(knee*knee*squares+tiny)))
	}
	turn(s.signals)
	along, power := s.rows.Row(0), s.rows.Row(1)
	clear(along)
	kernel.Fill(power, tiny)
	for c, overtones := range s.changes {
		s.transform.analyze(overtones, s.signals[c])
		for p, plane := range overtones.planes() {
			for bin := range plane.Rows {
				x := direct[c].planes()[p].Row(bin)
				kernel.Div(plane.Row(bin), plane.Row(bin), fader)
				kernel.MulAdd(along, plane.Row(bin), x)
				kernel.MulAdd(power, x, x)
			}
		}
	}
	kernel.Div(along, along, power)
	kernel.Scale(along, along, -1)
	for c, overtones := range s.changes {
		for p, plane := range overtones.planes() {
			for bin := range plane.Rows {
				kernel.MulAdd(plane.Row(bin), along, direct[c].planes()[p].Row(bin))
			}
		}
	}
	return true
}
