package declip

import (
	"fmt"
	"strings"

	"github.com/csiss/csiss/model"
)

// Preset trades time for quality.
type Preset int

// The presets.
const (
	Default Preset = iota
	Fast           // social sparsity alone
	Best
	// Paper is the published algorithm with the published settings: 20 components
	// from a random start, 50 rounds of plain EM, windows of 64 ms. It is slow.
	Paper
)

// plan is what a preset does.
type plan struct {
	name        string
	resolutions []resolution
	effort      float64 // scales the sparse steps
	validation  float64 // scales them again in cross-validation; with 0 there is none, and resolutions weigh alike

	dense bool // see sparse.Solver

	// Under severe clipping these replace resolutions and effort.
	severe       []resolution
	severeEffort float64

	// A passage that cross-validation restores by less than roughUnder dB gets a rough plan.
	roughUnder float64
	rough      bool

	// The settings of each model.
	overlap, components int
	startSweeps         int // that fit the NTF to the sparse estimate
	rounds, refinements int
	barrier             float32 // see model.DamagedMixture; more suits noisy sound, and less pure tones

	// sparseShare is that of the sparse estimate in the result. It errs differently, and knows both channels.
	sparseShare float32
}

// resolution is one window length. Each gives a sparse estimate, and some a model's too.
type resolution struct {
	seconds  float64
	narrow   bool // see sparse.Solver
	modelled bool
}

// The plans were tuned on the survey's solo recordings and on stems. Pure tones
// converge slowly, so Best gains most by its steps; beyond these, more gain 0.1 dB.
var plans = [...]plan{
	Default: {
		name: "default", effort: 1, validation: 0.4, roughUnder: 13.5, overlap: 2, components: 32, startSweeps: 25, rounds: 1, refinements: 1, barrier: 0.05, sparseShare: 0.2,
		resolutions: []resolution{{0.046, false, true}, {0.186, true, true}},
		severe:      []resolution{{0.186, false, true}, {0.372, true, false}}, severeEffort: 1,
	},
	Fast: {name: "fast", effort: 1, resolutions: []resolution{{0.093, true, false}}},
	Best: {
		name: "best", effort: 3, validation: 0.3, dense: true, overlap: 4, components: 32, startSweeps: 25, rounds: 1, refinements: 1, barrier: 0.035, sparseShare: 0.2,
		resolutions: []resolution{{0.023, false, true}, {0.046, false, true}, {0.093, true, false}, {0.186, true, true}, {0.372, true, false}},
		severe:      []resolution{{0.093, false, false}, {0.186, false, true}, {0.186, true, false}, {0.372, true, true}}, severeEffort: 3,
	},
	Paper: {name: "paper", overlap: 2, components: 20, rounds: 50, resolutions: []resolution{{0.064, false, true}}},
}

// suited returns the plan for clipping of a severity. When nearly every sample
// is clipped, short windows hold too few others, and so does cross-validation.
func (p plan) suited(severity float64) plan {
	const severe = 0.93
	if severity > severe && p.severe != nil {
		p.resolutions, p.effort, p.validation = p.severe, p.severeEffort, 0
	}
	return p
}

// roughened returns the plan for a passage in which cross-validation gained so many dB. The peaks of a
// dense mix stay uncertain however long the solvers run, so they need not converge as they must for a solo.
func (p plan) roughened(gain, severity float64) plan {
	const heavy = 0.75 // beyond this a solo gains as little, but only because the solvers have far to go
	if p.roughUnder > 0 && severity < heavy && gain < p.roughUnder {
		p.rough, p.effort, p.startSweeps, p.rounds = true, 0.85*p.effort, 10, 0
		p.barrier, p.sparseShare = 0.07, 0.4
	}
	return p
}

// modelWork is the cost of a model, in sparse estimates.
const modelWork = 3

// work returns the plan's cost in sparse estimates, for reports of progress.
func (p plan) work() (work float64) {
	for _, resolution := range p.resolutions {
		work += 1 + p.validation
		if resolution.modelled {
			work += modelWork
		}
	}
	return work
}

// String returns the name that ParsePreset takes.
func (p Preset) String() string {
	if p < 0 || int(p) >= len(plans) {
		return fmt.Sprintf("Preset(%d)", int(p))
	}
	return plans[p].name
}

// ParsePreset returns the preset named fast, default, best or paper.
func ParsePreset(name string) (Preset, error) {
	for preset, plan := range plans {
		if strings.EqualFold(name, plan.name) {
			return Preset(preset), nil
		}
	}
	return Default, fmt.Errorf("unknown preset %q: choose fast, default, best or paper", name)
}

func window(sampleRate int, seconds float64) int {
	return model.NewFraming(sampleRate, seconds, 2).Size
}
