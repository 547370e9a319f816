package decoder

import (
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder/internal/block"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/match"
)

// shareFrames is how often the sources' shares of the leftover change. The
// grid starts with the song, so that a range gets the same shares as the whole.
const shareFrames = 512

// shareLeftover makes the sources sum to the mixture wherever that is exact or followed.
// Each takes a share of the leftover in proportion to its local power: a quiet stem
// stays clean, and a silent one silent.
func (o *joiner) shareLeftover(at span, sources [][][]float32, segments []block.Segment, silence [][]span) error {
	h := o.header
	leftover, err := o.mixture.read(at)
	if err != nil {
		return err
	}
	var noisy []span
	for _, segment := range segments {
		if segment.Reading.Verdict != match.Exact && !o.options.FollowMixture {
			noisy = block.AppendSpan(noisy, segment.Span())
		}
	}
	s := sharer{weights: audio.NewBuffer(len(sources), shareFrames), total: make([]float32, shareFrames)}
	for c, left := range leftover {
		s.claims = s.claims[:0]
		for i, channels := range sources {
			kernel.Sub(left, left, channels[c])
			// A mono stem must stay the same in both channels, so the others go first.
			lastResort := h.Sources[i].Channels == 1 && h.Channels > 1 && h.Basis == bitstream.LeftRight
			silent := slices.DeleteFunc(slices.Clone(silence[i*h.Channels+c]), func(s span) bool { return !s.Overlaps(at) })
			s.claims = append(s.claims, claim{channels[c], silent, lastResort})
		}
		zero(left, at, noisy)
		for from := 0; from < len(left); from += shareFrames {
			s.share(left[from:min(from+shareFrames, len(left))], at.Start, from)
		}
	}
	return nil
}

// sharer shares out the leftover of one channel.
type sharer struct {
	claims  []claim
	weights [][]float32
	total   []float32
}

type claim struct {
	track      []float32
	silent     []span
	lastResort bool
}

// share adds leftover to the tracks from index from on; they begin at the frame origin.
func (s *sharer) share(leftover []float32, origin int64, from int) {
	frames := len(leftover)
	at := span{Start: origin + int64(from), End: origin + int64(from+frames)}
	left := float64(kernel.Dot(leftover, leftover))
	if left == 0 {
		return
	}
	powers := make([]float64, len(s.claims))
	for i, c := range s.claims {
		track := c.track[from:][:frames]
		// The small term lets a source that was estimated as zero take what no other can.
		powers[i] = float64(kernel.Dot(track, track)) + 1e-12*left
		if c.lastResort {
			powers[i] *= 1e-9
		}
	}
	total, most := s.total[:frames], slices.Max(powers)
	kernel.Fill(total, 1e-37) // where all are silent, the shares are zero
	for i, c := range s.claims {
		weight := s.weights[i][:frames]
		kernel.Fill(weight, float32(max(powers[i]/most, 1e-27)))
		zero(weight, at, c.silent)
		kernel.Add(total, total, weight)
	}
	for i, c := range s.claims {
		weight := s.weights[i][:frames]
		kernel.Div(weight, weight, total)
		kernel.MulAdd(c.track[from:][:frames], weight, leftover)
	}
}
