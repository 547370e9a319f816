package piano

import (
	"context"
	"math"

	"github.com/csiss/csiss/internal/shrink"
)

// LambdaPath is the paper's run on its passage at 22050 Hz: ten components, a
// window of 1024, and 30 values of λ from 1e-1 to 1e-6 with warm restarts. visit
// sees the start, with an infinite λ, and the result for each value.
func LambdaPath(ctx context.Context, signal []float32, visit func(lambda float64, layer *shrink.Layer) error) error {
	planes := [][]float32{signal}
	layer := shrink.NewLayer(shrink.Shape{Tracks: 1, Length: len(signal)}, 1024, 0)
	if err := layer.Analyze(ctx, planes); err != nil {
		return err
	}
	prior, err := shrink.NewLowRank(ctx, layer, 10, 5)
	if err != nil {
		return err
	}
	prior.Slack = 0.5
	layer.Prior = prior
	if err := visit(math.Inf(1), layer); err != nil {
		return err
	}
	return shrink.NewSolver(shrink.Direct(planes), layer).Run(ctx, shrink.Schedule{
		From: 1e-1, To: 1e-6, Values: 30, Rounds: 10, Steps: 5,
		AfterValue: func(_ int, lambda float64) error { return visit(lambda, layer) },
	})
}
