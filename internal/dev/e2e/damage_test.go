package e2e

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/metrics"
)

// addLongDemo adds the demo's stems in mono, long enough for several blocks and segments.
func (s *fixture) addLongDemo(seconds float64) {
	const sampleRate = fixtureRate / 2
	for _, stem := range demo.Song(seconds, sampleRate) {
		s.addStem(stem.Name, sampleRate, stem.Samples[:1])
	}
}

// sdrWithin returns the SDR of all the stems together, over some frames.
func (s *fixture) sdrWithin(from, to int) float64 {
	var meter metrics.Meter
	for name, stem := range s.stems {
		meter.Add(stem[0][from:to], s.samples("out/" + name + ".wav")[0][from:to])
	}
	return meter.SDR()
}

func TestDamageIsNamedAndSalvaged(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		s.addLongDemo(30)
		s.encode("--rate", "1.5")
		sound := s.bytes("song.csiss")
		header, offsets := s.segments()
		lost := header.Segments / 2
		from, to := int(header.SegmentStart(lost)), int(header.SegmentStart(lost+1))
		second := header.SampleRate
		times := func(from, to int) string {
			return fmt.Sprintf("from %.1f s to %.1f s", math.Floor(10*float64(from)/float64(second))/10, math.Ceil(10*float64(to)/float64(second))/10)
		}
		s.decode("mix.wav")
		before := s.sdrWithin(0, from-second)

		flipped := slices.Clone(sound)
		flipped[offsets[lost]+40] ^= 4
		for _, c := range []struct {
			stream []byte
			end    int
		}{{flipped, to}, {sound[:offsets[lost]+40], int(header.Frames)}} {
			s.put("song.csiss", c.stream)
			s.refuseDecode(1, "mix.wav").says(s.T, "song.csiss", times(from, c.end), "--salvage")
			s.decode("mix.wav", "--salvage").says(s.T, "warning", times(from, c.end))
			s.sumsTo(s.samples("mix.wav"))
			// An equal share of the mixture would give about 1 dB.
			if rest, hole := s.sdrWithin(0, from-second), s.sdrWithin(from, c.end); rest < before-1.5 || hole < 3 {
				s.Errorf("salvage gives %.1f dB in the hole, and %.1f dB for %.1f before it", hole, rest, before)
			}
		}
		s.decode("mix.wav", "--to", "2").says(s.T, "outside the range")
	})
}

func TestDamagedAudioAroundAStreamIsSalvaged(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		const second = fixtureRate / 2
		s.addLongDemo(16)
		for _, name := range []string{"one.wav", "one.flac"} {
			succeed(s.T, s.folder, "csiss-enc", "--method", s.name, "--rate", "1.5", "--embed", "-o", name, "stems")
		}
		wav, flac := s.bytes("one.wav"), s.bytes("one.flac")
		flac[len(flac)/2] ^= 1
		for phrase, file := range map[string][]byte{"s of 16.00 s": wav[:len(wav)/2], "damaged": flac} {
			s.put("hurt", file)
			call := []string{"--preset", "fast", "--force", "-o", "out", "hurt"}
			refuse(s.T, 1, s.folder, "csiss-dec", call...).says(s.T, "hurt", phrase, "--salvage")
			succeed(s.T, s.folder, "csiss-dec", append(call, "--salvage")...).says(s.T, "warning", "silent from", "to 16.0 s")
			if sdr := s.sdrWithin(0, 5*second); sdr < s.floor {
				s.Errorf("%s: %.1f dB before the damage", phrase, sdr)
			}
			if bass := s.samples("out/bass.wav"); peakOf(audio.Slice(bass, 9*second, 16*second)) != 0 {
				s.Errorf("%s: the bass sounds after the damage", phrase)
			}
		}
	})
}

func TestEveryFlipAndCutIsDetected(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		s.addDemo(1)
		s.encode()
		sound := s.bytes("song.csiss")
		_, offsets := s.segments()
		random := rand.New(rand.NewPCG(1, 2))
		for _, at := range []int{0, 4, 5, offsets[0] - 1, offsets[0], offsets[0] + 3, random.IntN(len(sound)), len(sound) - 1} {
			flipped := slices.Clone(sound)
			flipped[at] ^= 1 << random.IntN(8)
			for _, stream := range [][]byte{flipped, sound[:at]} {
				s.put("song.csiss", stream)
				s.refuseDecode(1, "mix.wav").says(s.T, "song.csiss")
			}
		}
		s.refuseDecode(1, "mix.wav", "--salvage").says(s.T, "no segment is left")
		s.put("song.csiss", append(sound, "tail"...))
		s.refuseDecode(1, "mix.wav").says(s.T, "belong to no segment")
		s.decode("mix.wav", "--salvage").says(s.T, "nothing is lost")
	})
}

func TestHeaderThatClaimsTooMuch(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethods[0])
	s.addStem("a", fixtureRate, hum(1, fixtureRate, 200))
	s.encode()
	header := bitstream.Header{SampleRate: bitstream.MaxSampleRate, Channels: bitstream.MaxChannels, Segments: bitstream.MaxSegments}
	header.Frames = bitstream.MaxSeconds * int64(header.SampleRate)
	for i := range bitstream.MaxStems {
		header.Sources = append(header.Sources,
			bitstream.Source{Name: fmt.Sprint(i), SampleRate: header.SampleRate, Channels: header.Channels, Frames: header.Frames})
	}
	var stream bytes.Buffer
	writer, err := bitstream.NewWriter(&stream, &header)
	s.check(err)
	s.check(writer.Write(header.NewSegment(0)))
	s.put("song.csiss", stream.Bytes())
	s.refuseDecode(1, "mix.wav").says(t, "86400.0 s", "truncated")
	s.save("tiny.wav", header.SampleRate, audio.NewBuffer(header.Channels, 10))
	s.refuseDecode(1, "tiny.wav", "--salvage").says(t, "too short")
}

// Joins lie between a stream's segments, and for cs also between the decoder's blocks, of 12 s here.
func TestJoinsAndEndsAreLikeElsewhere(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		// Steady noise in overlapping bands, so that the error is steady too and a click stands out.
		const sampleRate, frames = 4000, 36 * 4000
		random := rand.New(rand.NewPCG(5, 6))
		for i, turn := range []float64{0.3, 0.7, 1.6} {
			stem := audio.NewBuffer(1, frames+sampleRate)
			for t := 2; t < len(stem[0]); t++ {
				stem[0][t] = float32(2*0.97*math.Cos(turn))*stem[0][t-1] - 0.97*0.97*stem[0][t-2] + float32(0.01*random.NormFloat64())
			}
			s.addStem(fmt.Sprint(i), sampleRate, audio.Slice(stem, sampleRate, frames+sampleRate))
		}
		s.encode("--rate", "1")
		s.decode("mix.wav")
		squared := make([]float64, frames)
		for name, stem := range s.stems {
			for t, got := range s.samples("out/" + name + ".wav")[0] {
				squared[t] += math.Pow(float64(got-stem[0][t]), 2)
			}
		}
		header, _ := s.segments()
		joins := []int{frames / 3, 2 * frames / 3}
		for i := 1; i < header.Segments; i++ {
			joins = append(joins, int(header.SegmentStart(i)))
		}
		errorNear := func(centres []int, radius int) float64 {
			var sum, count float64
			for _, centre := range centres {
				for _, value := range squared[max(centre-radius, 0):min(centre+radius, frames)] {
					sum, count = sum+value, count+1
				}
			}
			return 10 * math.Log10(sum/count)
		}
		usual := errorNear([]int{0}, frames)
		for _, c := range []struct {
			what    string
			centres []int
			radius  int
			most    float64
		}{
			{"a dip at the joins", joins, sampleRate / 4, 1},
			{"a click at the joins", joins, sampleRate / 200, 4},
			{"a pop at the start", []int{0}, sampleRate / 20, 5},
			{"a pop at the end", []int{frames}, sampleRate / 20, 5},
		} {
			excess := errorNear(c.centres, c.radius) - usual
			s.Logf("%s: %+.1f dB", c.what, excess)
			if excess > c.most {
				s.Errorf("%s: the error there is %.1f dB above the mean", c.what, excess)
			}
		}
	})
}
