package master

import (
	"context"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// isSum tells whether the master is the sum of the stems but for rounding, so
// that the encoder would add no residual. It stops at the first difference.
func isSum(ctx context.Context, stems []encoder.Stem, master *audio.Clip) (bool, error) {
	const (
		stretch    = 2048 // frames; the encoder compares by these
		negligible = 1e-7 // of a stretch's energy, as in the encoder
		piece      = 8 * stretch
	)
	rounding := roundingPower(master)
	for _, stem := range stems {
		c := stem.Clip
		if c.SampleRate != master.SampleRate || c.Channels > master.Channels || c.Frames > master.Frames {
			return false, nil
		}
		rounding += roundingPower(c)
	}
	sum, term := audio.NewBuffer(master.Channels, piece), audio.NewBuffer(master.Channels, piece)
	for start := int64(0); start < master.Frames; start += piece {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		for _, stem := range stems {
			if err := stem.Clip.ReadAt(term[:stem.Clip.Channels], start); err != nil {
				return false, err
			}
			bitstream.Spread(term, stem.Clip.Channels)
			for c := range sum {
				kernel.Add(sum[c], sum[c], term[c])
			}
		}
		if err := master.ReadAt(term, start); err != nil {
			return false, err
		}
		for c := range sum {
			for at := 0; at < piece; at += stretch {
				want := term[c][at : at+stretch]
				if float64(kernel.SquaredDistance(want, sum[c][at:])) > max(stretch*rounding, negligible*kernel.Energy(want)) {
					return false, nil
				}
			}
			clear(sum[c])
		}
	}
	return true, nil
}

// roundingPower is that of one last bit, of 16 bits or more.
func roundingPower(clip *audio.Clip) float64 {
	if clip.Encoding != audio.Integer {
		return 0
	}
	return math.Ldexp(1, -2*(max(clip.Bits, 16)-1))
}
