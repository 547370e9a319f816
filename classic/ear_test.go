package classic

import (
	"math"
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
)

// soloScores returns each stem's score by the 2f-model.
func (s song) soloScores(t *testing.T, estimates [][][]float32) (scores []float64) {
	var references, decoded []*audio.Clip
	for i, stem := range s.stems {
		references, decoded = append(references, audio.NewClip(s.rate, stem)), append(decoded, audio.NewClip(s.rate, estimates[i]))
	}
	results, err := metrics.PerceptualEval(t.Context(), references, decoded, metrics.PerceptualOptions{})
	if err != nil {
		t.Fatal(err)
	}
	for _, result := range results {
		scores = append(scores, result.Solo.TwoF)
	}
	return scores
}

func TestEarSoundsBetterThanSDR(t *testing.T) {
	s := demoSong(1.5, 48000, 1)
	var means [2]float64
	for _, tune := range []Tuning{TuneSDR, TuneEar} {
		st := s.encode(t, encoder.Options{Method: Coded{Tune: tune}, Rate: 8})
		if want := []bitstream.FormatVersion{TuneSDR: bitstream.Version1, TuneEar: bitstream.Version3}[tune]; st.Header.Version != want || st.Rate() > 8 || st.Rate() < 7.85 || len(st.notices) > 0 {
			t.Errorf("tuning %d: version %d, %.2f kbps, %q", tune, st.Header.Version.Number(), st.Rate(), st.notices)
		}
		means[tune] = kernel.Sum(s.soloScores(t, st.decode(t, s.mixture()))) / float64(len(s.stems))
	}
	if means[TuneEar] < means[TuneSDR]+3 {
		t.Errorf("%.1f points by ear, and %.1f when tuned for SDR", means[TuneEar], means[TuneSDR])
	}
}

// At these rates next to nothing of the faint noise is coded, and a Wiener filter would leave it 20 dB too quiet.
func TestFillKeepsTheEnergy(t *testing.T) {
	const rate = 16000
	s := song{rate, [][][]float32{noise(1, 0.1, 1, 2*rate), noise(2, 0.01, 1, 2*rate)}}
	for _, want := range []struct {
		version      bitstream.FormatVersion
		kbps, within float64
	}{{bitstream.Version2, 1, 2}, {bitstream.Version3, 1, 6}, {bitstream.Version3, 8, 1}} { // at 1 kbps there are no corrections
		faint := s.encode(t, encoder.Options{Method: quickEar, Rate: want.kbps, Version: want.version}).decode(t, s.mixture())[1][0]
		if level := 10 * math.Log10(float64(kernel.Dot(faint, faint)/kernel.Dot(s.stems[1][0], s.stems[1][0]))); math.Abs(level) > want.within {
			t.Errorf("%+v: the faint noise comes back at %+.1f dB", want, level)
		}
	}
}

func TestMasksFollowEachStemsOwnLevel(t *testing.T) {
	s := demoSong(2, 16000, 1)
	keys := func() float64 {
		return metrics.SDR(s.stems[2], s.encode(t, encoder.Options{Method: quickEar, Rate: 12}).decode(t, s.mixture())[2])
	}
	// A mask that went by the level in the song would cost 11 dB here. Some loss
	// remains, as the mixture gives away less of a quieter stem.
	kernel.Scale(s.stems[2][0], s.stems[2][0], 0.1)
	quiet := keys()
	kernel.Scale(s.stems[2][0], s.stems[2][0], 0.1)
	if quieter := keys(); quieter < quiet-4 {
		t.Errorf("%.1f dB, and %.1f when 20 dB quieter still", quiet, quieter)
	}
}

func TestPannedStemsCostAboutWhatMonoOnesDo(t *testing.T) {
	mono := demoSong(2, 16000, 1)
	panned := song{rate: mono.rate}
	for i, stem := range mono.stems {
		left, right := slices.Clone(stem[0]), slices.Clone(stem[0])
		sin, cos := math.Sincos([]float64{0.8, 0.5, 1.2, 0.7}[i])
		kernel.Scale(left, left, float32(cos))
		kernel.Scale(right, right, float32(sin))
		panned.stems = append(panned.stems, [][]float32{left, right})
	}
	_, one := mono.score(t, Coded{Tune: TuneEar}, 12)
	_, two := panned.score(t, Coded{Tune: TuneEar}, 12*1.1)
	if two < one-0.5 {
		t.Errorf("%.1f dB in mono, and %.1f panned with a tenth more bits", one, two)
	}
}
