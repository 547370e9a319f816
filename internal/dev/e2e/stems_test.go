package e2e

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
)

// hum returns a tone that swells, at another level in each channel.
func hum(channels, frames int, frequency float64) [][]float32 {
	samples := audio.NewBuffer(channels, frames)
	for c, channel := range samples {
		for t := range channel {
			seconds := float64(t) / fixtureRate
			channel[t] = float32(0.04 * (2 + math.Sin(3*seconds+frequency+float64(c))) * math.Sin(2*math.Pi*frequency*seconds+1))
		}
	}
	return samples
}

func TestStemsOfOtherLengthsAndChannels(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		s.addDemo(2)
		s.addStem("bass", fixtureRate, s.stems["bass"][:1])
		s.addStem("keys", fixtureRate, audio.Slice(s.stems["keys"], 0, 9001))
		s.encode()
		s.decode("mix.wav")
		s.reaches(s.floor)
		s.sumsTo(s.samples("mix.wav"))
	})
}

func TestMonoStemAmongHardPannedOnes(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		silence := make([]float32, fixtureRate)
		s.addStem("left", fixtureRate, [][]float32{hum(1, fixtureRate, 700)[0], silence})
		s.addStem("right", fixtureRate, [][]float32{silence, hum(1, fixtureRate, 1900)[0]})
		s.addStem("centre", fixtureRate, weighted(0.2, hum(1, fixtureRate, 110)))
		s.encode()
		s.decode("mix.wav")
		s.reaches(s.floor)
		s.sumsTo(s.samples("mix.wav"))
	})
}

func TestStemAtAnotherSampleRate(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		s.addDemo(2)
		s.addStem("bass", 6000, demo.Song(2, 6000)[0].Samples)
		s.encode().says(s.T, "bass", "6000")
		s.decode("mix.wav")
		s.reaches(s.floor)
	})
}

func TestSilentAndNearlySilentStems(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		s.addDemo(2)
		s.encode("--rate", "6")
		s.decode("mix.wav")
		alone := s.meanSDR()

		// The same bytes, for six stems.
		s.save("stems/silent.wav", fixtureRate, audio.NewBuffer(2, 2*fixtureRate))
		faint := weighted(1e-4, hum(2, 2*fixtureRate, 440))
		s.save("stems/faint.wav", fixtureRate, faint)
		s.encode("--rate", "4")
		s.decode("mix.wav")
		if got := s.meanSDR(); got < alone-1 {
			s.Errorf("the others fell from %.1f to %.1f dB", alone, got)
		}
		if peak := peakOf(s.samples("out/silent.wav")); peak != 0 {
			s.Errorf("the silent stem peaks at %g", peak)
		}
		if peak := peakOf(s.samples("out/faint.wav")); peak > 1e-3 {
			s.Errorf("the faint stem peaks at %g, where it had %g", peak, peakOf(faint))
		}
		s.sumsTo(s.samples("mix.wav"))
	})
}

func TestStemShapes(t *testing.T) {
	eachMethod(t, func(parent *fixture) {
		for _, c := range []struct {
			name                    string
			stems, channels, frames int
			gain                    float32
			floor                   float64
		}{
			{"one stem alone", 1, 2, fixtureRate, 1, 120},
			{"16 stems", 16, 1, fixtureRate, 1, parent.floor},
			{"5.1", 2, 6, fixtureRate, 1, parent.floor},
			{"above full scale", 2, 1, fixtureRate, 300, parent.floor},
			{"shorter than a window", 2, 2, 100, 1, 2},
			{"one frame", 2, 1, 1, 1, 0},
			{"all silent", 2, 2, fixtureRate, 0, 0},
		} {
			parent.Run(c.name, func(t *testing.T) {
				s := newFixture(t, parent.codecMethod)
				for i := range c.stems {
					s.addStem(fmt.Sprint("stem", i), fixtureRate, weighted(c.gain, hum(c.channels, c.frames, float64(110+230*i))))
				}
				s.encode()
				s.decode("mix.wav")
				s.reaches(c.floor)
				s.sumsTo(s.samples("mix.wav"))
			})
		}
	})
}

func TestStemThatIsNotFinite(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		s.addDemo(1)
		file := s.bytes("stems/keys.wav")
		copy(file[len(file)-8*2000:], "\x00\x00\xc0\x7f") // a NaN, 2000 stereo frames from the end
		s.put("stems/keys.wav", file)
		before := s.listing()
		refuse(s.T, 1, s.folder, "csiss-enc", "--method", s.name, "-o", "song.csiss", "stems").says(s.T, "keys.wav", "NaN", "frame 6000")
		s.holdsOnly(before)
	})
}

func TestStemNamesAndClutter(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		mix := audio.NewBuffer(1, fixtureRate)
		for i, name := range []string{"Lead Vox, wet=1", "ベース", "бас"} {
			s.addStem(name, fixtureRate, hum(1, fixtureRate, float64(200+500*i)))
			addTo(mix, 1, s.stems[name])
		}
		s.save("stems/Mixture.WAV", fixtureRate, mix)
		s.put("stems/.DS_Store", []byte("\x00\x00\x00\x01Bud1"))
		s.put("stems/._бас.wav", []byte("\x00\x05\x16\x07"))
		s.put("stems/cover.jpg", []byte("\xff\xd8\xff\xe0\x00\x10JFIF\x00"))
		s.encode()
		s.decode("stems/Mixture.WAV")
		s.reaches(s.floor)
		if files, _ := os.ReadDir(s.path("out")); len(files) != 3 {
			s.Errorf("decoded %v", files)
		}
		s.decode("stems/Mixture.WAV", "--remix", "Lead Vox, wet=1=solo", "-o", "out/Lead Vox, wet=1.wav")
		if sdr := s.sdr("Lead Vox, wet=1"); sdr < s.floor {
			s.Errorf("the soloed stem has %.1f dB", sdr)
		}
	})
}

func TestTwoStemsWithOneName(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		s.stems["gtr"], s.stems["GTR 2"] = hum(1, fixtureRate, 200), hum(1, fixtureRate, 900)
		s.save("a/gtr.wav", fixtureRate, s.stems["gtr"])
		s.save("b/GTR.wav", fixtureRate, s.stems["GTR 2"])
		succeed(s.T, s.folder, "csiss-enc", "--method", s.name, "-o", "song.csiss", "--write-mix", "mix.wav", "a/gtr.wav", "b/GTR.wav")
		s.decode("mix.wav")
		if sdr := s.meanSDR(); sdr < s.floor {
			s.Errorf("%.1f dB", sdr)
		}
	})
}

func TestNamesInAStreamStayInTheFolder(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethods[0])
	s.addStem("aaaaaa", fixtureRate, hum(1, fixtureRate/4, 200))
	s.addStem("bbbbbb", fixtureRate, hum(1, fixtureRate/4, 900))
	s.encode()
	original := s.bytes("song.csiss")
	_, offsets := s.segments()
	before := s.listing()
	for _, c := range []struct {
		first, second string
		valid         bool
	}{
		{"../../", "bbbbbb", false}, {`..\..\`, "bbbbbb", false}, {"/tmp/x", "bbbbbb", false}, {"a\x00b\x1b[m", "bbbbbb", false},
		{"AAAAAA", "aaaaaa", false},
		{"C:evil", "NUL.ab", true}, {"......", "a:b*c?", true}, {"e\u0301\u00e9x", "\u00e9e\u0301x", true},
	} {
		s.put("song.csiss", renamed(original, offsets, "aaaaaa", c.first, "bbbbbb", c.second))
		if !c.valid {
			s.refuseDecode(1, "mix.wav").says(t, "song.csiss", "name")
			continue
		}
		s.decode("mix.wav")
		files, err := os.ReadDir(s.path("out"))
		s.check(err)
		if len(files) != 2 || slices.ContainsFunc(files, os.DirEntry.IsDir) {
			t.Errorf("%q and %q were decoded to %v", c.first, c.second, files)
		}
		s.check(os.RemoveAll(s.path("out")))
		s.holdsOnly(before)
	}
}

// asBits spells out data, since the header's fields do not start on bytes.
func asBits(data []byte) (bits string) {
	for _, b := range data {
		bits += fmt.Sprintf("%08b", b)
	}
	return bits
}

// renamed replaces text in a stream's header by text of the same length, and mends the checksums.
func renamed(stream []byte, offsets []int, oldAndNew ...string) []byte {
	out := slices.Clone(stream)
	end := offsets[0] - 4
	for i := range oldAndNew {
		oldAndNew[i] = asBits([]byte(oldAndNew[i]))
	}
	bits := strings.NewReplacer(oldAndNew...).Replace(asBits(out[:end]))
	for i := range out[:end] {
		value, _ := strconv.ParseUint(bits[8*i:][:8], 2, 8)
		out[i] = byte(value)
	}
	sum := crc32.ChecksumIEEE(out[:end])
	binary.LittleEndian.PutUint32(out[end:], sum)
	for i, start := range offsets[:len(offsets)-1] {
		end := offsets[i+1] - 4
		binary.LittleEndian.PutUint32(out[end:], crc32.Update(sum, crc32.IEEETable, out[start:end]))
	}
	return out
}
