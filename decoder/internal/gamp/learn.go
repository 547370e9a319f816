package gamp

import (
	"context"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/model"
)

// Recover estimates the sources while it learns their variances.
func Recover(ctx context.Context, problem *recovery.Problem, how Settings) ([][][]float32, error) {
	if empty(problem) {
		return problem.NewEstimates(), nil
	}
	s, views, err := prepare(ctx, problem, how)
	if err != nil {
		return nil, err
	}
	s.panningRounds, s.slack = how.panningRounds, how.slack
	learners, firstLearned := make([]*model.Learner, len(views)), how.freeRounds+how.rounds
	return s.iterate(ctx, problem, views, firstLearned+how.networkRounds, func(round int) (err error) {
		for i, v := range views {
			if round == how.freeRounds {
				if learners[i], err = v.newLearner(ctx, how, problem.Seed+uint64(i)); err != nil {
					return err
				}
			}
			if round == firstLearned {
				how.updates = 1
				v.startSpatial(how)
			}
			if err = v.learn(ctx, learners[i], how); err == nil && round >= firstLearned {
				err = v.predict(ctx, learners[i].NTF, round-firstLearned)
			}
			if err != nil {
				return err
			}
			v.learnNoise()
		}
		if round >= how.freeRounds && how.adaptWeights {
			adaptWeights(views)
		}
		return nil
	})
}

// newLearner starts an NTF from the variances at hand.
func (v *view) newLearner(ctx context.Context, how Settings, seed uint64) (*model.Learner, error) {
	ntf := model.NewNTF(v.modelled(), how.rank, seed)
	ntf.Threads, ntf.Floor = v.threads, v.floor
	learner := &model.Learner{NTF: ntf, Posterior: v, Sweeps: 1, Momentum: how.momentum}
	return learner, ntf.Fit(ctx, model.Evidence{Power: v.modelled()}, startingSweeps)
}

// learn improves the variances from the view's pseudo-observations: by rounds of GEM
// and some steps that add detail, or with no model if there is no learner yet.
func (v *view) learn(ctx context.Context, learner *model.Learner, how Settings) error {
	if learner == nil {
		return model.Refine(ctx, v.modelled(), v, v.steps(freeStep, 1))
	}
	var evidence model.Evidence
	for range how.updates {
		var err error
		if evidence, err = learner.Round(ctx, v.modelled()); err != nil {
			return err
		}
	}
	if how.adaptWeights {
		v.measureLowVariance()
	}
	if how.refinement == 0 {
		return nil
	}
	finer := v.steps(finerStep, how.refinement-1)
	if err := finer.Step(ctx, v.modelled(), evidence); err != nil {
		return err
	}
	return model.Refine(ctx, v.modelled(), v, finer)
}

func (v *view) steps(how model.Refinement, count int) model.Refinement {
	how.Steps, how.Floor, how.Threads = count, v.floor, v.threads
	return how
}
