package packing

import (
	"context"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/quality"
)

// surveyStems finds the passages by which the song is scored.
func (r *run) surveyStems(ctx context.Context) (err error) {
	if !r.forListeners || r.isKept {
		return nil
	}
	var seconds float64
	for _, clip := range append(r.stemClips(), r.song.Mixture) {
		if clip != nil {
			seconds = max(seconds, clip.Seconds())
		}
	}
	r.survey, err = quality.NewSurvey(ctx, r.stemClips(), seconds, r.Options.Threads)
	return err
}

func (r *run) stemClips() (clips []*audio.Clip) {
	for _, stem := range r.song.Stems {
		clips = append(clips, stem.Clip)
	}
	return clips
}

// scoreStems reports how the stems of the finished file sound.
func (r *run) scoreStems(ctx context.Context) error {
	if !r.forListeners || r.isKept {
		return nil
	}
	scores, err := r.comparison().Score(ctx, r.survey.Sample())
	for j, s := range scores {
		r.report.Stems[j].Solo, r.report.Stems[j].MinusOne = reported(s.Solo), reported(s.MinusOne)
	}
	return err
}

func (r *run) comparison() quality.Comparison {
	c := quality.Comparison{
		Stems: r.stemClips(), Header: r.report.Stream.Header, Packed: r.decoder, Level: 1,
		Threads: r.Options.Threads, Progress: r.progress("scoring the stems"),
	}
	// The stems of a lossy song have its level. A codec alone takes off less than half a decibel, and that counts against it.
	if gain := r.decoder.Gain(); r.Embed.Container.Lossy() && !r.isCopied && math.Abs(20*math.Log10(gain)) > 0.5 {
		c.Level = gain
	}
	return c
}

// reported returns a score to a tenth of a point, or nil for NaN.
func reported(score float64) *float64 {
	if math.IsNaN(score) {
		return nil
	}
	score = math.Round(10*score) / 10
	return &score
}
