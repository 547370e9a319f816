package lrtfs

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/shrink"
	"github.com/csiss/csiss/metrics"
)

// Prior is what a recovery believes of the coefficients.
type Prior int

// The priors that the paper compares.
const (
	LowRank Prior = iota // LRTFS: variances of low rank
	SBL                  // type-I sparse Bayesian learning: a free variance for each
	L1                   // a small sum of moduli
)

var priorNames = [...]string{LowRank: "lrtfs", SBL: "sbl", L1: "l1"}

// String returns the name that ParsePrior takes.
func (p Prior) String() string {
	if p < 0 || int(p) >= len(priorNames) {
		return fmt.Sprintf("Prior(%d)", int(p))
	}
	return priorNames[p]
}

// ParsePrior returns the prior named lrtfs, sbl or l1.
func ParsePrior(name string) (Prior, error) {
	for prior, known := range priorNames {
		if strings.EqualFold(name, known) {
			return Prior(prior), nil
		}
	}
	return 0, fmt.Errorf("unknown prior %q: choose lrtfs, sbl or l1", name)
}

// MinShare is the fewest measurements that a Sensing may take, for each sample.
const MinShare = 0.001

// Sensing names a random matrix that is quick to apply: it shuffles a signal,
// flips signs, takes cosine transforms of blocks, and keeps a few of the results.
type Sensing struct {
	Share float64 // measurements for each sample, from MinShare to 1
	Seed  uint64
}

// Validate returns what is wrong with the sensing, if anything.
func (s Sensing) Validate() error {
	if !(s.Share >= MinShare && s.Share <= 1) {
		return fmt.Errorf("cannot take %v %% as many measurements as samples: choose %v to 100", 100*s.Share, 100*MinShare)
	}
	return nil
}

func (s Sensing) sensor(length int) (*shrink.Sensor, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	if length < 1 || length > 1<<30 {
		return nil, fmt.Errorf("cannot sense %d samples at once: the limits are 1 and 2^30", length)
	}
	return shrink.NewSensor(length, max(int(math.Round(s.Share*float64(length))), 1), s.Seed), nil
}

// Measure returns the measurements of a signal.
func (s Sensing) Measure(signal []float32) ([]float32, error) {
	sensor, err := s.sensor(len(signal))
	if err != nil {
		return nil, err
	}
	return sensor.Measure(signal), nil
}

// Recover estimates a signal of the given length from its measurements alone.
func Recover(ctx context.Context, sensing Sensing, measurements []float32, length int, prior Prior, options Options) ([]float32, error) {
	sensor, err := sensing.sensor(length)
	if err := errors.Join(err, options.complete(paperWindow, paperRank)); err != nil {
		return nil, err
	}
	if _, err := ParsePrior(prior.String()); err != nil {
		return nil, err
	}
	if len(measurements) != sensor.Count() {
		return nil, fmt.Errorf("got %d measurements, but that sensing takes %d of %d samples", len(measurements), sensor.Count(), length)
	}
	var energy float64
	for _, x := range measurements {
		energy += float64(x) * float64(x)
	}
	rms := float32(math.Sqrt(energy / float64(len(measurements))))
	switch {
	case math.IsNaN(energy) || math.IsInf(energy, 0):
		return nil, errors.New("the measurements are not all finite numbers")
	case rms < 1e-30:
		return make([]float32, length), nil
	}
	scaled := make([]float32, len(measurements))
	kernel.Scale(scaled, measurements, 1/rms)
	recovery, err := shrink.NewCompressive(ctx, shrink.Sensed{Sensor: sensor, Measurements: scaled}, options.Window, options.Threads)
	if err != nil {
		return nil, err
	}
	switch prior {
	case LowRank:
		if err := recovery.UseLowRank(ctx, options.Rank); err != nil {
			return nil, err
		}
	case SBL:
		recovery.Layer.Prior = shrink.Sparse{}
	}
	recovery.Schedule = options.reporting(recovery.Schedule)
	signal, err := recovery.Run(ctx)
	kernel.Scale(signal, signal, rms)
	return signal, err
}

// SenseAndRecover measures a recording, each block of each channel with a matrix
// of its own, and recovers it from those measurements. It gives the result to
// write piece by piece, as [channel][frame], and returns its SNR in dB.
func SenseAndRecover(ctx context.Context, clip *audio.Clip, sensing Sensing, prior Prior, options Options, write func(recovered [][]float32) error) (float64, error) {
	if err := errors.Join(sensing.Validate(), options.complete(windowOf(longSeconds, clip.SampleRate), paperRank)); err != nil {
		return 0, err
	}
	blocks := newBlocks(clip, options.Window, 1)
	blocks.reach = 0 // an overlap would be measured twice
	var meter metrics.Meter
	err := blocks.run(func(i int, block [][]float32) ([][][]float32, error) {
		recovered := make([][]float32, len(block))
		for channel, signal := range block {
			measurements, err := sensing.Measure(signal)
			if err != nil {
				return nil, err
			}
			part := blocks.options(options, i).within(float64(channel)/float64(len(block)), float64(channel+1)/float64(len(block)))
			if recovered[channel], err = Recover(ctx, sensing, measurements, len(signal), prior, part); err != nil {
				return nil, err
			}
			meter.Add(signal, recovered[channel])
			sensing.Seed++
		}
		return [][][]float32{recovered}, nil
	}, func(parts [][][]float32) error { return write(parts[0]) })
	return meter.SDR(), err
}
