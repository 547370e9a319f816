package match

import (
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	// Taps on each side of the interpolator: flat to 90 % of the Nyquist frequency.
	halfTaps = 32
	// How many frames from a peak of the search the delay may lie.
	nearby = 2
)

// splitDelay returns a filter and its offset: frame t of the song is the dot
// product of taps with the signal from t+offset on.
func splitDelay(delay float64) (offset int64, taps []float32) {
	whole := math.Floor(delay)
	if whole == delay {
		return int64(whole), []float32{1}
	}
	taps = make([]float32, 2*halfTaps)
	for i := range taps {
		x := math.Pi * (float64(i+1-halfTaps) - (delay - whole))
		blackman := 0.42 + 0.5*math.Cos(x/halfTaps) + 0.08*math.Cos(2*x/halfTaps)
		taps[i] = float32(math.Sin(x) / x * blackman)
	}
	return int64(whole) + 1 - halfTaps, taps
}

// ReadAt fills dst with the song's frames from the given one on, with the
// delay and the gain undone. It is safe for concurrent use.
func (m *Mixture) ReadAt(dst [][]float32, frame int64) error {
	offset, taps := splitDelay(m.Delay)
	scale := float32(1 / m.Gain)
	if len(taps) == 1 {
		err := m.signal.ReadAt(dst, frame+offset)
		if scale != 1 {
			for _, plane := range dst {
				kernel.Scale(plane, plane, scale)
			}
		}
		return err
	}
	block := audio.NewBuffer(len(dst), lagBlock+len(taps))
	for done := 0; done < len(dst[0]); done += lagBlock {
		if err := m.signal.ReadAt(block, frame+offset+int64(done)); err != nil {
			return err
		}
		for channel, plane := range dst {
			out := plane[done:min(done+lagBlock, len(plane))]
			clear(out)
			for i, tap := range taps {
				kernel.AddScaled(out, block[channel][i:i+len(out)], tap*scale)
			}
		}
	}
	return nil
}

// neighbourhood is the signal around one sample of a probe.
type neighbourhood struct {
	coded  float32
	signal []float32 // centred on the sample's time plus the lag
}

const neighbourhoodRadius = halfTaps + nearby + 1

// refineDelay returns the delay near lag, to a fraction of a frame, at which
// the survey is likeliest, each probe having its own gain and noise.
func refineDelay(signal Signal, survey []Probe, lag int64) (float64, error) {
	around := make([][]neighbourhood, len(survey))
	for i, probe := range survey {
		for _, channel := range strongestChannels(probe) {
			samples := probe.Channels[channel].within(-lag, signal.Frames-lag)
			window := audio.NewBuffer(signal.Channels, 2*neighbourhoodRadius+1)
			for k, at := range samples.Times {
				if err := signal.ReadAt(window, at+lag-neighbourhoodRadius); err != nil {
					return 0, err
				}
				around[i] = append(around[i], neighbourhood{samples.Values[k], append([]float32(nil), window[channel]...)})
			}
		}
	}
	shift := minimise(func(shift float64) float64 {
		cost, _ := fitShift(around, shift)
		return cost
	})
	_, between := fitShift(around, shift)
	_, whole := fitShift(around, math.Round(shift))
	if !clearlyLess(between, whole) {
		shift = math.Round(shift)
	}
	return float64(lag) + shift, nil
}

// fitShift returns the negative log-likelihood of a shift, up to a constant and a
// factor, and each sample's squared error as a share of its probe's energy.
func fitShift(around [][]neighbourhood, shift float64) (cost float64, misses []float64) {
	offset, taps := splitDelay(shift)
	for _, probe := range around {
		var r regression
		received := make([]float32, len(probe))
		for i, n := range probe {
			received[i] = kernel.Dot(taps, n.signal[neighbourhoodRadius+offset:][:len(taps)])
			r.add(n.coded, received[i])
		}
		cost += r.count * math.Log(r.unexplained())
		gain := r.cross / (r.received + math.SmallestNonzeroFloat32)
		for i, n := range probe {
			miss := gain*float64(received[i]) - float64(n.coded)
			misses = append(misses, miss*miss/(r.coded+math.SmallestNonzeroFloat32))
		}
	}
	return cost, misses
}

// clearlyLess is a paired test that a few large errors cannot pass, as a codec's
// at a transient would pass one that took the noise for Gaussian.
func clearlyLess(a, b []float64) bool {
	var sum, squares float64
	for i := range a {
		sum += b[i] - a[i]
		squares += (b[i] - a[i]) * (b[i] - a[i])
	}
	return sum > 2*math.Sqrt(squares)
}

// minimise searches ±nearby on a grid fine enough for a band-limited signal, then by halving.
func minimise(cost func(float64) float64) float64 {
	const grid = 0.25
	best, least := 0.0, cost(0)
	try := func(x float64) {
		if c := cost(x); c < least {
			best, least = x, c
		}
	}
	for x := -float64(nearby); x <= nearby; x += grid {
		try(x)
	}
	for step := grid / 2; step > 1e-4; step /= 2 {
		centre := best
		try(centre - step)
		try(centre + step)
	}
	return best
}
