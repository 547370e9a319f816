package gamp

import (
	"context"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
)

// iterate passes messages between the samples and the spectra, and returns the
// sources. In each round the views observe the samples, learn may improve
// their priors, and their posterior means move the estimates.
func (s *state) iterate(ctx context.Context, problem *recovery.Problem, views []*view, rounds int, learn func(round int) error) ([][][]float32, error) {
	// With nothing observed yet, the first estimate is a Wiener filter.
	if err := s.denoise(ctx, views, 1); err != nil {
		return nil, err
	}
	for round := range rounds {
		share, ahead := float32(damping), float32(extrapolation)
		if round == 0 {
			share, ahead = 1, 0 // the change from silence to the first estimate is no trend
		}
		err := s.forTracks(ctx, func(t *track) { t.updateResiduals(t.estimate, share, ahead) })
		if err != nil {
			return nil, err
		}
		if round > 0 && round < s.panningRounds {
			s.learnPanning(func(source, channel int) []float32 { return s.tracks[source*s.channels+channel].estimate })
		}
		for _, v := range views {
			if err := v.observe(ctx); err != nil {
				return nil, err
			}
		}
		if err := learn(round); err != nil {
			return nil, err
		}
		if share = damping; round == rounds-1 {
			share = 1
		}
		if err := s.denoise(ctx, views, share); err != nil {
			return nil, err
		}
		for _, v := range views {
			if v.spatial != nil && v.recorder != nil {
				v.recorder.complete(v)
			}
		}
		problem.Report(float64(round+1) / float64(rounds))
	}
	return s.result(len(problem.Sources)), nil
}

// denoise moves the estimates a share of the way to the mean of the views' posterior means.
func (s *state) denoise(ctx context.Context, views []*view, share float32) error {
	err := s.forTracks(ctx, func(t *track) {
		t.beginRound(t.estimate)
		kernel.Scale(t.estimate, t.estimate, 1-share)
	})
	for _, v := range views {
		if err == nil {
			err = v.addPosterior(ctx, share)
		}
	}
	for _, t := range s.tracks {
		for _, span := range t.silent {
			clear(t.estimate[span.Start:span.End])
		}
	}
	return err
}

func (s *state) forTracks(ctx context.Context, body func(*track)) error {
	return parallel.For(ctx, s.threads, len(s.tracks), func(_, i int) { body(&s.tracks[i]) })
}
