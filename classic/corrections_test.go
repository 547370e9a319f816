package classic

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
)

func mean(values []float64) float64 { return kernel.Sum(values) / float64(len(values)) }

// excerpt returns some seconds of a song.
func (s song) excerpt(from, to int) song {
	part := song{rate: s.rate}
	for _, stem := range s.stems {
		part.stems = append(part.stems, audio.Slice(stem, from*s.rate, to*s.rate))
	}
	return part
}

func TestVersion3SoundsBetterThanVersion2(t *testing.T) {
	testenv.Slow(t)
	s := sharedSong(t, "songs/bands/heartonmythumb").excerpt(3, 9)
	scores := func(version bitstream.FormatVersion) []float64 {
		st := s.encode(t, encoder.Options{Method: Coded{Tune: TuneEar}, Rate: 16, Version: version})
		if st.Header.Version != version || st.Rate() > 16 || st.Rate() < 15.6 || len(st.notices) > 0 {
			t.Errorf("version %d has %.2f kbps, and %q", st.Header.Version.Number(), st.Rate(), st.notices)
		}
		return s.soloScores(t, st.decode(t, s.mixture()))
	}
	before, after := scores(bitstream.Version2), scores(bitstream.Version3)
	if mean(after) < mean(before)+7 || slices.Min(after) < mean(after)-5 {
		t.Errorf("the stems score %.0f, and %.0f in version 2: want 7 points more, and none 5 under the mean", after, before)
	}
}

// The copy is the mixture with a stretch turned up, which spills into the quiet stem unless that is corrected.
func TestCorrectionsAreMadeForTheHeardCopy(t *testing.T) {
	const rate = 16000
	s := song{rate, [][][]float32{noise(1, 0.1, 1, 2*rate), noise(2, 0.01, 1, 2*rate)}}
	copied := s.mixture()
	kernel.Scale(copied[0][rate/2:rate], copied[0][rate/2:], 8)
	miss := func(heard *audio.Clip) float64 {
		st := s.encodeHeard(t, heard, encoder.Options{Method: quickEar, Rate: 8})
		got, want := st.decode(t, copied)[1][0][rate/2:rate], s.stems[1][0][rate/2:rate]
		return math.Abs(10 * math.Log10(float64(kernel.Dot(got, got)/kernel.Dot(want, want))))
	}
	if blind, told := miss(nil), miss(audio.NewClip(rate, copied)); told > 1.5 || blind < told+1.5 {
		t.Errorf("the quiet stem is off by %.1f dB, and by %.1f dB if the encoder does not hear the copy", told, blind)
	}
	in := encoder.Song{Stems: []encoder.Stem{{Name: "a", Clip: audio.NewClip(rate, s.stems[0])}}, Heard: audio.NewClip(rate/2, copied)}
	if _, err := encoder.Encode(t.Context(), new(bytes.Buffer), in, encoder.Options{Method: quickEar}); err == nil {
		t.Error("a copy at another sample rate is accepted")
	}
}

func TestCorrectedStemsSumToAnyMixture(t *testing.T) {
	s := demoSong(1, 16000, 2)
	st, other := s.encode(t, encoder.Options{Method: quickEar, Rate: 12}), s.mixture()
	for channel, hiss := range noise(3, 0.01, 2, len(other[0])) {
		kernel.Add(other[channel], other[channel], hiss)
	}
	for _, mixture := range [][][]float32{s.mixture(), other} {
		spare := [][]float32{slices.Clone(mixture[0]), slices.Clone(mixture[1])} // decode changes it
		if sdr := metrics.SDR(mixture, song{s.rate, st.decode(t, spare)}.mixture()); sdr < 100 {
			t.Errorf("the sum matches the mixture to %.0f dB", sdr)
		}
	}
}

func TestAHardPannedStemKeepsItsSilentEar(t *testing.T) {
	s := demoSong(1, 16000, 1)
	for i, stem := range s.stems {
		s.stems[i] = [][]float32{stem[0], slices.Clone(stem[0])}
	}
	basis := func(method Coded) bitstream.Basis {
		return s.encode(t, encoder.Options{Method: method, Rate: 8}).Header.Basis
	}
	if basis(quickEar) != bitstream.MidSide {
		t.Error("central stems are coded as left and right")
	}
	clear(s.stems[2][1])
	if basis(Coded{Settings: quick}) != bitstream.MidSide {
		t.Error("the tuning for SDR gives up mid and side for one stem")
	}
	if peak := kernel.MaxAbs(s.encode(t, encoder.Options{Method: quickEar, Rate: 8}).decode(t, s.mixture())[2][1]); peak > 1e-6 {
		t.Errorf("the silent ear peaks at %g", peak)
	}
}
