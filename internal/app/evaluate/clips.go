package evaluate

import (
	"context"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/song"
)

// Clips is Run for audio that is open already, and paired. Each pair must share
// a sample rate and channels.
func Clips(ctx context.Context, stems []song.File, references, estimates []*audio.Clip, options Options) (Report, error) {
	s := scorer{ctx: ctx, Options: options, stage: 1}
	defer s.close()
	return s.score(stems, stems, references, estimates)
}
