package gamp

import (
	"context"

	"github.com/csiss/csiss/decoder/recovery"
)

// Variant is the algorithm with one of the default's settings changed.
type Variant struct {
	Label  string
	change func(*Settings)
}

func (v Variant) Name() string        { return v.Label }
func (v Variant) Description() string { return v.Label }

func (v Variant) Recover(ctx context.Context, problem *recovery.Problem) ([][][]float32, error) {
	how := Default(problem)
	v.change(&how)
	return Recover(ctx, problem, how)
}

// Unpanned takes every source's channels to be independent.
var Unpanned = Variant{Label: "no_panning", change: func(how *Settings) { how.panningRounds = 0; Uncorrelated.change(how) }}

// Uncorrelated does without the network, in as many rounds.
var Uncorrelated = Variant{Label: "no_network", change: func(how *Settings) { how.rounds, how.networkRounds = how.rounds+how.networkRounds, 0 }}

// Variants each take back one departure from the paper, but for the first.
var Variants = []Variant{
	{Label: "default", change: func(*Settings) {}},
	{Label: "one_window", change: func(how *Settings) { how.windows = how.windows[:1] }},
	{Label: "fixed_weights", change: func(how *Settings) { how.adaptWeights = false }},
	{Label: "no_slack", change: func(how *Settings) { how.slack = 0 }},
	Uncorrelated,
	{Label: "no_free_rounds", change: func(how *Settings) { how.freeRounds, how.rounds = 0, how.freeRounds+how.rounds }},
	{Label: "no_NTF", change: func(how *Settings) {
		how.freeRounds, how.rounds, how.networkRounds = how.freeRounds+how.rounds+how.networkRounds, 0, 0
	}},
	{Label: "rank_18", change: func(how *Settings) { how.rank = 18 }},
	{Label: "no_momentum", change: func(how *Settings) { how.momentum = 0 }},
	{Label: "no_refinement", change: func(how *Settings) { how.refinement = 0 }},
	Unpanned,
}

// Untrained has a network of zeros, and Independent no network in the same rounds.
var (
	Untrained   = Variant{change: func(how *Settings) { how.updates, how.network = 1, NewNetwork() }}
	Independent = Variant{change: func(how *Settings) { how.updates = 1; Uncorrelated.change(how) }}
)
