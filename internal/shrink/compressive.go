package shrink

import (
	"context"
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Compressive is a recovery from random measurements, ready for its prior to be chosen.
type Compressive struct {
	Layer    *Layer
	Schedule Schedule
	sensed   Sensed
}

// NewCompressive starts from the coefficients Φᴴ·Aᵀ·b, with the ℓ1 penalty.
// The measurements must not all be zero.
func NewCompressive(ctx context.Context, sensed Sensed, window, threads int) (*Compressive, error) {
	shape := Shape{Tracks: 1, Length: sensed.Sensor.Length()}
	count := float64(sensed.Sensor.Count())
	share := count / float64(shape.Length)
	power := float64(kernel.Dot(sensed.Measurements, sensed.Measurements)) / count
	c := &Compressive{
		Layer:    NewLayer(shape, window, threads),
		sensed:   sensed,
		Schedule: Schedule{From: 0.1 * power, To: 1e-4 * power, Values: 40, Rounds: 1, Steps: StepsFor(share)},
	}
	// The measurements see that share of each atom, so λ weighs on it as λ/share would on a whole signal.
	c.Layer.Floor /= float32(share)
	start := shape.NewSignal()
	sensed.Residual(start)
	return c, c.Layer.Analyze(ctx, start)
}

// StepsFor returns how many steps a round needs when only a share of the signal
// is measured. A plain step covers that share of the way, and acceleration makes
// it the square root.
func StepsFor(share float64) int { return int(math.Ceil(2.6 / math.Sqrt(share))) }

// UseLowRank chooses the prior of LRTFS.
func (c *Compressive) UseLowRank(ctx context.Context, rank int) (err error) {
	c.Layer.Prior, err = NewLowRank(ctx, c.Layer, rank, 4)
	return err
}

// Run returns the recovered signal.
func (c *Compressive) Run(ctx context.Context) ([]float32, error) {
	if err := NewSolver(c.sensed, c.Layer).Run(ctx, c.Schedule); err != nil {
		return nil, err
	}
	signal, err := c.Layer.Signal(ctx)
	return signal[0], err
}
