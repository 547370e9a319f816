package lrtfs

import (
	"cmp"
	"context"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/shrink"
	"github.com/csiss/csiss/model"
)

// Factors describe the components, from the one with the most energy.
// Each spectrum peaks at 1, and so does each activation.
type Factors struct {
	W      model.Matrix // components × bins: power spectra, from 0 Hz to half the sample rate; for a complex signal, all the way round
	H      model.Matrix // frames × components: activations; frame n is centred on sample n·Hop
	Hop    int
	Energy []float64 // the sum of the squares of each component's samples
}

// leastDetail, a share of the recording's RMS, is the least noise that Components
// assumes. Itakura-Saito weighs the faintest sound like the loudest, so on a clean
// recording it would spend components on what cannot be heard.
const leastDetail = 0.03

// Components splits a recording into the components of its low-rank model, from
// the one with the most energy. It gives write pieces of them, as
// [component][channel][frame], and last among them the residual, with which they
// sum to the recording. A component has one spectrum from start to end.
func Components(ctx context.Context, clip *audio.Clip, options Options, write func(parts [][][]float32) error) (Factors, error) {
	if err := options.complete(windowOf(paperSeconds, clip.SampleRate), paperRank); err != nil {
		return Factors{}, err
	}
	noise, err := measureClip(ctx, clip, options.Noise, leastDetail)
	if err != nil {
		return Factors{}, err
	}
	d := decomposer{options: options, noise: noise, blocks: newBlocks(clip, options.Window, options.Rank)}
	if d.blocks.count == 0 {
		return Factors{}, nil
	}
	if err := d.learn(ctx); err != nil {
		return Factors{}, err
	}
	// The order is known only at the end, so the components are synthesised twice.
	energy := make([]float64, options.Rank)
	err = d.synthesize(ctx, options.within(0.7, 0.85), func(parts [][][]float32) error {
		addEnergies(energy, parts)
		return nil
	})
	if err != nil {
		return Factors{}, err
	}
	order := byEnergy(energy)
	err = d.synthesize(ctx, options.within(0.85, 1), func(parts [][][]float32) error {
		return write(append(arrange(parts, order), parts[options.Rank]))
	})
	return newFactors(d.shared.W, d.joinedActivations(), int(d.blocks.hop), energy), err
}

// decomposer holds one model of a whole recording.
type decomposer struct {
	options     Options
	noise       levels
	blocks      blocks
	shared      *model.NTF     // for its spectra, and its gains in each channel
	activations []model.Matrix // of each block
}

// learn takes the spectra from an excerpt, and then finds their activations in each block.
func (d *decomposer) learn(ctx context.Context) error {
	excerpt, err := d.blocks.excerpt()
	if err != nil {
		return err
	}
	share := 0.7 / float64(d.blocks.count)
	if _, d.shared, err = d.options.within(0, share).estimateApart(ctx, realShape(excerpt), d.noise.toWorking(excerpt)); err != nil {
		return err
	}
	if d.blocks.count == 1 {
		d.activations = []model.Matrix{d.shared.H}
		return nil
	}
	for i := range d.blocks.count {
		block, err := d.blocks.read(i)
		if err != nil {
			return err
		}
		_, ntf, err := d.blocks.options(d.options.within(share, 0.7), i).estimate(ctx, realShape(block), d.noise.toWorking(block), fullEffort(quickSweeps), d.shared)
		if err != nil {
			return err
		}
		d.activations = append(d.activations, ntf.H)
	}
	return nil
}

// synthesize finds the coefficients for the learnt variances, a convex problem, and masks them.
func (d *decomposer) synthesize(ctx context.Context, options Options, write func(parts [][][]float32) error) error {
	const steps = 12
	return d.blocks.run(func(i int, block [][]float32) ([][][]float32, error) {
		signal, ntf := d.noise.toWorking(block), d.shared.Clone()
		ntf.H = d.activations[i]
		layer, err := options.analyze(ctx, realShape(signal), signal)
		if err != nil {
			return nil, err
		}
		layer.Prior = shrink.LowRank{NTF: ntf, Slack: slack}
		schedule := d.blocks.options(options, i).reporting(shrink.Schedule{To: lambda, Values: 1, Rounds: 1, Steps: steps})
		if err := shrink.NewSolver(shrink.Direct(signal), layer).Run(ctx, schedule); err != nil {
			return nil, err
		}
		parts, err := layer.Components(ctx, ntf)
		d.noise.fromWorking(parts...)
		return parts, err
	}, write)
}

// joinedActivations returns H for the whole recording, each frame from the block that it belongs to.
func (d *decomposer) joinedActivations() model.Matrix {
	joined := model.Matrix{Cols: d.options.Rank}
	for i, h := range d.activations {
		start, _ := d.blocks.span(i)
		first, end := int((d.blocks.edge(i)-start)/d.blocks.hop), int((d.blocks.edge(i+1)-start)/d.blocks.hop)
		if i == d.blocks.count-1 {
			end = h.Rows
		}
		joined.Data = append(joined.Data, h.Data[first*h.Cols:end*h.Cols]...)
		joined.Rows += end - first
	}
	return joined
}

func addEnergies(energy []float64, parts [][][]float32) {
	for k := range energy {
		for _, samples := range parts[k] {
			for _, x := range samples {
				energy[k] += float64(x) * float64(x)
			}
		}
	}
}

// byEnergy returns the components' numbers, from the one with the most energy.
func byEnergy(energy []float64) []int {
	order := make([]int, len(energy))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(energy[b], energy[a]) })
	return order
}

func arrange[T any](items []T, order []int) []T {
	arranged := make([]T, len(order))
	for place, k := range order {
		arranged[place] = items[k]
	}
	return arranged
}

func newFactors(w, h model.Matrix, hop int, energy []float64) Factors {
	order := byEnergy(energy)
	f := Factors{W: model.NewMatrix(w.Rows, w.Cols), H: model.NewMatrix(h.Rows, h.Cols), Hop: hop, Energy: arrange(energy, order)}
	for place, k := range order {
		kernel.Scale(f.W.Row(place), w.Row(k), 1/kernel.Max(w.Row(k)))
		var peak float32
		for frame := range h.Rows {
			peak = max(peak, h.Row(frame)[k])
		}
		for frame := range h.Rows {
			f.H.Row(frame)[place] = h.Row(frame)[k] / peak
		}
	}
	return f
}
