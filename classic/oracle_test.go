package classic

import (
	"slices"
	"testing"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// oracle returns the mean SDR of the Wiener filter that knows each bin's true
// powers, in the frames and the two phases of a stream of one segment.
func (s song) oracle(t testing.TB, st stream) float64 {
	r, err := payload.Open(st.segments[0])
	if err != nil || len(st.segments) > 1 {
		t.Fatal(len(st.segments), "segments;", err)
	}
	transform, tiles, phases := r.Transform(), r.Tiles(r.Unit()), []tf.Phase{tf.Cosines, tf.Sines}
	analyse := func(samples [][]float32) (spectra [2][][]float32) {
		for i, phase := range phases {
			spectra[i] = num.Grid[float32](r.Channels, r.Room())
			for channel := range samples {
				copy(spectra[i][channel], samples[channel])
			}
			st.Header.Basis.Rotate(spectra[i])
			for _, channel := range spectra[i] {
				transform.Forward(channel, tiles, phase)
			}
		}
		return spectra
	}
	mixture, total := analyse(s.mixture()), num.Grid[float32](r.Channels, r.Room())
	var estimates [][][]float32
	for _, stem := range s.stems {
		spectra := analyse(stem)
		for channel, power := range spectra[0] {
			kernel.Power(power, power, spectra[1][channel])
			kernel.AddConst(power, power, 1e-20)
			kernel.Add(total[channel], total[channel], power)
		}
		estimates = append(estimates, spectra[0])
	}
	for _, estimate := range estimates {
		for channel, power := range estimate {
			sum := make([]float32, r.Room())
			for i, phase := range phases {
				part := slices.Clone(power)
				kernel.Div(part, part, total[channel])
				kernel.Mul(part, part, mixture[i][channel])
				transform.Inverse(part, tiles, phase)
				kernel.AddScaled(sum, part, 0.5)
			}
			estimate[channel] = sum[:r.Length]
		}
		st.Header.Basis.Rotate(estimate)
	}
	return s.sdr(estimates)
}

// nearOracle holds classic, at 4 kbps, to within 1.5 dB of the oracle.
func (s song) nearOracle(t testing.TB, name string) (rate, sdr, oracle float64) {
	st, sdr := s.score(t, Classic{}, 4)
	if oracle = s.oracle(t, st); sdr < oracle-1.5 {
		t.Errorf("%s: %.2f dB is over 1.5 dB under the oracle's %.2f", name, sdr, oracle)
	}
	return st.Rate(), sdr, oracle
}

func TestClassicNearsTheOracle(t *testing.T) {
	testenv.Slow(t)
	for _, name := range []string{"mono16k/rock80s", "mono16k/wdrums", "stereo/rock80s"} {
		sharedSong(t, "corpus/"+name).nearOracle(t, name)
	}
}

// BenchmarkClassicBesideTheOracle checks and reports both SDRs for each short song of the corpus.
func BenchmarkClassicBesideTheOracle(b *testing.B) {
	for _, name := range []string{"mono16k/bassdb", "mono16k/chorale", "mono16k/lithium", "mono16k/nodrums", "mono16k/rock80s", "mono16k/wdrums", "stereo/francium", "stereo/lithium", "stereo/rock80s"} {
		b.Run(name, func(b *testing.B) {
			s := sharedSong(b, "corpus/"+name)
			for b.Loop() {
				rate, sdr, oracle := s.nearOracle(b, name)
				b.ReportMetric(rate, "kbps")
				b.ReportMetric(sdr, "dB")
				b.ReportMetric(oracle, "oracle-dB")
			}
		})
	}
}
