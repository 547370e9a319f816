package e2e

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/metrics"
)

func TestMasteredMixture(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		master := s.addDemo(2)
		for _, channel := range master {
			previous := float32(0)
			for t, value := range channel { // a treble lift, and a soft limiter
				channel[t], previous = float32(0.9*math.Tanh(float64(1.3*value-0.1*previous))), value
			}
		}
		s.save("master.wav", fixtureRate, master)
		s.encode("--mix", "master.wav")
		s.decode("master.wav")
		s.reaches(s.floor - 2)
		s.load("out/residual.wav")
		s.sumsTo(master)
	})
}

func TestStemLeftOutIsTheResidual(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		extra := hum(2, 2*fixtureRate, 1500)
		whole := addTo(s.addDemo(2), 1, extra)
		s.save("whole.wav", fixtureRate, whole)
		s.encode("--mix", "whole.wav")
		s.decode("whole.wav")
		if sdr := metrics.SDR(extra, s.samples("out/residual.wav")); sdr < s.floor {
			s.Errorf("the residual is the missing stem to %.1f dB", sdr)
		}
		s.sumsTo(whole)
	})
}

func TestEncoderRemarksOnAMasterThatDoesNotFit(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethods[0])
	mix := s.addDemo(2)
	reversed := weighted(1, mix)
	for _, channel := range reversed {
		slices.Reverse(channel)
	}
	for phrase, master := range map[string][][]float32{
		"0.005 s (40 samples) later": delayed(40, mix),
		"(800 samples) earlier":      audio.Slice(mix, 800, len(mix[0])),
		"opposite polarity":          weighted(-1, mix),
		"6.0 dB louder":              weighted(2, mix),
		"another song":               reversed,
	} {
		s.save("master.wav", fixtureRate, master)
		s.encode("--mix", "master.wav").says(t, phrase)
	}
	s.decode("master.wav", "--decoder", "linear", "--remix", "vocals=mute", "-o", "remix.wav").says(t, "residual=mute")

	// One stem and the whole song is all that karaoke needs, and no mistake.
	s.save("whole.wav", fixtureRate, mix)
	for stem := range s.stems {
		got := succeed(t, s.folder, "csiss-enc", "--force", "--mix", "whole.wav", "-o", "song.csiss", "stems/"+stem+".wav")
		if strings.Count(got.stderr, "\n") != 1 {
			t.Errorf("%s alone drew more than the remark on the residual:\n%s", stem, got.stderr)
		}
	}
}

func TestGainAndDelayCostNothing(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		// Half a second of silence first, which an editor may trim.
		s.addDemo(2)
		for name, stem := range s.stems {
			s.addStem(name, fixtureRate, delayed(fixtureRate/2, stem))
		}
		s.encode()
		if got := s.decode("mix.wav"); got.stderr != "" {
			s.Errorf("the exact mixture drew a remark: %s", got.stderr)
		}
		exact, mix := s.meanSDR(), s.samples("mix.wav")
		for _, c := range []struct {
			samples [][]float32
			says    []string
		}{
			{weighted(0.25, mix), []string{"gain -12.04 dB", "no noise"}},
			{delayed(2*fixtureRate, mix), []string{"delay +2.000 s (16000 samples)"}},
			{delayed(3*fixtureRate+1, weighted(-1.5, mix)), []string{"24001 samples", "gain +3.52 dB", "polarity inverted"}},
			{audio.Slice(mix, 3000, len(mix[0])), []string{"delay -0.375 s"}},
		} {
			s.save("copy.wav", fixtureRate, c.samples)
			s.decode("copy.wav").says(s.T, c.says...)
			if got := s.meanSDR(); got < exact-0.2 {
				s.Errorf("%q: %.2f dB, from %.2f", c.says, got, exact)
			}
			s.sumsTo(mix)
		}
	})
}

func TestLossyAndResampledCopies(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		s.addDemo(2)
		s.encode("--rate", "3")
		s.decode("mix.wav")
		exact := s.meanSDR()
		for _, c := range []struct {
			name, flags, says string
		}{
			{"primed.mp3", "-b:a 64k -write_xing 0", "delay"},
			{"primed.aac", "-b:a 64k -af volume=-5dB", "noise"},
			{"late.opus", "-b:a 96k -af adelay=1500:all=1", "delay +1.500 s"},
			{"between.wav", "-af aresample=44100,adelay=1000S:all=1", "resampled from 44100 Hz"},
		} {
			s.outside("ffmpeg", slices.Concat([]string{"-v", "error", "-i", "mix.wav"}, strings.Fields(c.flags), []string{c.name})...)
			s.decode(c.name).says(s.T, c.name, c.says)
			// At 8 kHz the codecs and resamplers also cut off the top of the drums.
			if got := s.meanSDR(); got < min(exact-3, 14) {
				s.Errorf("%s: %.1f dB, from %.1f", c.name, got, exact)
			}
			s.reaches(0)
		}
	})
}

func TestWrongMixturesAreRefused(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		const second = fixtureRate
		s.addDemo(4)
		for name, stem := range s.stems {
			s.addStem(name, fixtureRate, delayed(3*second, stem))
		}
		s.encode("--rate", "2")
		mix := s.samples("mix.wav")
		other, spliced := weighted(1, mix), weighted(1, mix)
		for c := range other {
			slices.Reverse(other[c][3*second:])
			copy(spliced[c][5*second:6*second], other[c][5*second:])
		}
		for _, c := range []struct {
			name    string
			samples [][]float32
			flags   []string
			says    string
		}{
			{"other.wav", other, nil, "another song"},
			{"other.wav", other, []string{"--to", "2"}, "another song"},
			{"other.wav", other, []string{"--from", "6", "--salvage"}, "another song"},
			{"silent.wav", audio.NewBuffer(2, 7*second), nil, "does not match"},
			{"spliced.wav", spliced, nil, ""},
			{"spliced.wav", spliced, []string{"--from", "5.2", "--to", "5.8"}, ""},
			{"no bass.wav", addTo(weighted(1, mix), -1, s.stems["bass"]), nil, "stem missing"},
			{"short.wav", audio.Slice(mix, 0, 6*second), nil, "too short"},
			{"mono.wav", mix[:1], nil, "1 channel"},
			{"three.wav", [][]float32{mix[0], mix[1], mix[0]}, nil, "3 channel"},
		} {
			s.save(c.name, fixtureRate, c.samples)
			s.refuseDecode(1, c.name, c.flags...).says(s.T, c.name+" is not the mixture of song.csiss", c.says)
		}
	})
}

// The codec's noise caps the SDR, so a decoder that does better on the exact mixture loses more.
// Hence the bound on the loss is the plain NTF's, and the default must not end up under that.
func TestCorpusWithMP3Mixture(t *testing.T) {
	testenv.Slow(t)
	s := newFixture(t, codecMethods[0])
	songs, err := filepath.Glob(filepath.Join(testenv.Shared(t, "corpus/stereo"), "*"))
	s.check(err)
	score := func(mixture, decoder string) float64 {
		s.decode(mixture, "--preset", "default", "--decoder", decoder)
		return s.meanSDR()
	}
	var loss, lead float64
	for _, song := range songs {
		for _, name := range []string{"bass", "drums", "other", "vocals"} {
			samples, info, err := audio.ReadFile(t.Context(), filepath.Join(song, name+".flac"))
			s.check(err)
			s.addStem(name, info.SampleRate, samples)
		}
		s.encode()
		s.outside("ffmpeg", "-v", "error", "-y", "-i", "mix.wav", "-b:a", "192k", "mix.mp3")
		exact, plain, learned := score("mix.wav", "plain-ntf"), score("mix.mp3", "plain-ntf"), score("mix.mp3", "ntf")
		t.Logf("%s: plain-ntf has %.2f dB exact and %.2f from the MP3, where the default has %.2f", filepath.Base(song), exact, plain, learned)
		loss, lead = loss+(exact-plain)/float64(len(songs)), lead+(learned-plain)/float64(len(songs))
	}
	if lead < 0 {
		t.Errorf("from a 192 kbps MP3 the default is %.2f dB under plain-ntf", -lead)
	}
	if len(songs) == 0 || loss > 1 {
		t.Errorf("a 192 kbps MP3 costs plain-ntf %.2f dB over %d songs, want at most 1", loss, len(songs))
	}
}

func TestMixtureWithADropoutCanBeSalvaged(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethods[0])
	s.addLongDemo(20)
	s.encode()
	mix, info := s.load("mix.wav")
	clear(mix[0][17*info.SampleRate : 18*info.SampleRate])
	s.save("dropout.wav", info.SampleRate, mix)
	s.refuseDecode(1, "dropout.wav").says(t, "matches in part, but not from 1", "--salvage")
	s.decode("dropout.wav", "--salvage").says(t, "warning", "the stems are wrong there")
	if sdr := s.sdrWithin(0, 16*info.SampleRate); sdr < s.floor {
		t.Errorf("%.1f dB before the dropout", sdr)
	}
}

// AAC and Opus replace cymbals by other noise, which must not pass for an edit.
func TestWholeSongInLossyCodecsIsAccepted(t *testing.T) {
	testenv.Slow(t)
	s := newFixture(t, codecMethods[0])
	for _, name := range []string{"bass", "drums", "other", "vocals"} {
		s.put("stems/.keep", nil)
		s.outside("ffmpeg", "-v", "error", "-ss", "140", "-t", "70", "-i", testenv.Shared(t, "corpus/long/francium/"+name+".opus"), "stems/"+name+".wav")
	}
	s.encode()
	s.outside("ffmpeg", "-v", "error", "-i", "mix.wav", "-b:a", "128k", "-aac_coder", "fast", "mix.m4a", "-b:a", "64k", "mix.opus")
	for _, mixture := range []string{"mix.m4a", "mix.opus"} {
		s.decode(mixture, "--decoder", "linear", "--remix", "bass=mute", "-o", "remix.wav").says(t, "noise")
	}
}
