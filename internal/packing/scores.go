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
	if r.survey, err = quality.NewSurvey(ctx, r.stemClips(), seconds, r.Options.Threads); err == nil {
		r.sample = r.survey.Sample()
	}
	return err
}

func (r *run) stemClips() (clips []*audio.Clip) {
	for _, stem := range r.song.Stems {
		clips = append(clips, stem.Clip)
	}
	return clips
}

// scoreStems reports how the stems of the finished file sound.
func (r *run) scoreStems(ctx context.Context) (err error) {
	if !r.forListeners || r.isKept {
		return nil
	}
	r.scores, err = r.comparison().Score(ctx, r.sample)
	for j, s := range r.scores {
		r.report.Stems[j].Solo, r.report.Stems[j].MinusOne = reported(s.Solo), reported(s.MinusOne)
	}
	return err
}

func (r *run) comparison() quality.Comparison {
	c := quality.Comparison{
		Stems: r.stemClips(), Header: r.report.Stream.Header, Packed: r.decoder, Level: 1, SoloOnly: r.isRehearsal,
		Threads: r.Options.Threads, Progress: r.progress("scoring the stems"),
	}
	if r.Embed.Container.Lossy() && !r.isCopied { // its stems are as loud as they are in it
		c.Level = r.gain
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
