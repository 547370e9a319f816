package quality

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/peaq"
	"github.com/csiss/csiss/internal/parallel"
)

const (
	// passageSeconds is the most that a segment of a packed song lasts. A passage is a
	// segment, since that is the least that can be decoded.
	passageSeconds = 3
	// A sample has a third of the passages, within these bounds. On four whole songs, that
	// kept every score within 2 points of the whole song's, and a sixth of them within 9.
	leastPassages, mostPassages = 16, 64
	// mostCandidates bounds the time of the choice, for a song of hours.
	mostCandidates = 400
)

// span is a stretch of a song, in seconds. The zero value is empty.
type span struct{ from, to float64 }

func (s span) hull(other span) span {
	if s == (span{}) || other == (span{}) {
		return cmp.Or(s, other)
	}
	return span{min(s.from, other.from), max(s.to, other.to)}
}

// Survey is what one look through a song's stems tells of where to listen.
type Survey struct {
	seconds float64
	// sounding is each stem's, from its first audible sample to its last.
	sounding []span
	// looks has, for each passage, two loudnesses of each stem: of all of it, and of its highs.
	// Passages that look alike are about equally hard to code.
	looks [][]float64
	// chosen are the passages of the sample. Any first few of them are a sample too.
	chosen []int
}

// NewSurvey reads the stems once. seconds is the length of the song.
func NewSurvey(ctx context.Context, stems []*audio.Clip, seconds float64, threads int) (*Survey, error) {
	s := &Survey{seconds: seconds, sounding: make([]span, len(stems)), looks: make([][]float64, max(int(math.Ceil(seconds/passageSeconds)), 1))}
	for i := range s.looks {
		s.looks[i] = make([]float64, 2*len(stems))
	}
	if err := parallel.Try(ctx, threads, len(stems), func(_, j int) error { return s.lookAt(ctx, stems[j], j) }); err != nil {
		return nil, err
	}
	s.normalise()
	s.choose(min(max(len(s.looks)/3, leastPassages), mostPassages, len(s.looks)))
	return s, nil
}

func (s *Survey) lookAt(ctx context.Context, clip *audio.Clip, stem int) error {
	const (
		blocksARead = 16
		// loudnessExponent is of the power. It is low so that a rest with a little bleed in it differs from silence.
		loudnessExponent = 0.15
	)
	size, rate := max(clip.SampleRate/24, 2), float64(clip.SampleRate)
	buffer, slope := audio.NewBuffer(clip.Channels, blocksARead*size), make([]float32, size-1)
	for start := int64(0); start < clip.Frames; start += int64(blocksARead * size) {
		if err := cmp.Or(ctx.Err(), clip.ReadAt(buffer, start)); err != nil {
			return err
		}
		for at := 0; at < blocksARead*size; at += size {
			block := span{float64(start+int64(at)) / rate, float64(start+int64(at+size)) / rate}
			look := s.looks[min(int(block.from/s.seconds*float64(len(s.looks))), len(s.looks)-1)][2*stem:]
			for _, channel := range buffer {
				samples := channel[at:][:size]
				kernel.Sub(slope, samples[1:], samples)
				look[0] += math.Pow(float64(kernel.Dot(samples, samples)), loudnessExponent)
				look[1] += math.Pow(float64(kernel.Dot(slope, slope)), loudnessExponent)
				if peaq.HasData(samples) {
					s.sounding[stem] = s.sounding[stem].hull(block)
				}
			}
		}
	}
	return nil
}

// normalise gives each loudness the same power over the song. A stem that seldom plays then stands out where it does.
func (s *Survey) normalise() {
	for i := range s.looks[0] {
		var power float64
		for _, look := range s.looks {
			power += look[i] * look[i]
		}
		for _, look := range s.looks {
			if power > 0 {
				look[i] /= math.Sqrt(power)
			}
		}
	}
}

func (s *Survey) distance(a, b int) (sum float64) {
	for i, x := range s.looks[a] {
		sum += (x - s.looks[b][i]) * (x - s.looks[b][i])
	}
	return sum
}

// choose adds, one at a time, the passage that leaves the others nearest to a chosen one: greedy k-medoids.
func (s *Survey) choose(count int) {
	candidates := min(len(s.looks), mostCandidates)
	passage := func(candidate int) int { return candidate * len(s.looks) / candidates }
	distances := make([][]float64, candidates)
	for c := range distances {
		for other := range s.looks {
			distances[c] = append(distances[c], s.distance(passage(c), other))
		}
	}
	nearest := slices.Repeat([]float64{math.Inf(1)}, len(s.looks))
	for range count {
		best, least := 0, math.Inf(1)
		for c, row := range distances {
			var sum float64
			for other, distance := range row {
				sum += min(distance, nearest[other])
			}
			if sum < least && !slices.Contains(s.chosen, passage(c)) {
				best, least = c, sum
			}
		}
		for other, distance := range distances[best] {
			nearest[other] = min(nearest[other], distance)
		}
		s.chosen = append(s.chosen, passage(best))
	}
}

// Sample is the passages that stand for a song.
type Sample struct {
	passages []passage
	sounding []span
}

type passage struct {
	span           // in the audio that is scored
	origin float64 // where in the song it begins; that differs in an excerpt
	weight float64 // how many passages of the song it stands for
}

// IsShort reports whether the song is scored whole.
func (s *Survey) IsShort() bool { return len(s.chosen) == len(s.looks) }

// Sample returns the one that the scores of a song come from.
func (s *Survey) Sample() Sample {
	if s.IsShort() {
		return Sample{[]passage{{span{0, s.seconds}, 0, 1}}, s.sounding}
	}
	return s.sampleOf(len(s.chosen))
}

// Rehearsals returns the samples on which to try settings before the song is packed, the smallest first.
// A song of a few passages has none.
func (s *Survey) Rehearsals() (samples []Sample) {
	const share, least, most = 10, 3, 12
	if len(s.looks) >= 3*least {
		samples = append(samples, s.sampleOf(min(max(len(s.looks)/share, least), most)))
	}
	if len(s.looks) >= 2*len(s.chosen) {
		samples = append(samples, s.Sample())
	}
	return samples
}

// sampleOf returns one of so many passages.
func (s *Survey) sampleOf(count int) Sample {
	chosen := slices.Sorted(slices.Values(s.chosen[:count]))
	sample, length := Sample{make([]passage, len(chosen)), s.sounding}, s.seconds/float64(len(s.looks))
	for i, index := range chosen {
		from := float64(index) * length
		sample.passages[i] = passage{span: span{from, from + length}, origin: from}
	}
	for other := range s.looks {
		nearest := slices.MinFunc(chosen, func(a, b int) int { return cmp.Compare(s.distance(a, other), s.distance(b, other)) })
		sample.passages[slices.Index(chosen, nearest)].weight++
	}
	return sample
}
