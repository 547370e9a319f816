package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/method"
	"github.com/csiss/csiss/internal/coded/payload"
)

const (
	// keptShare of the magnitudes become examples, which bounds the memory.
	keptShare = 0.4
	oddsRate  = 3e-3
)

func trainOdds(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("odds", flag.ExitOnError)
	output, seed := flags.String("o", "weights.txt", "the file to write"), flags.Uint64("seed", 1, "of all that is random")
	tuning, number := flags.String("tune", "ear", "the tuning of the streams: ear or sdr"), flags.Int("version", 2, "their format version")
	hidden, epochs := flags.Int("hidden", 16, "the units of the hidden layer: 8, 16, 24 or 32"), flags.Int("epochs", 6, "times to see each example")
	flags.Parse(args)
	if flags.NArg() != 1 {
		return errors.New("name the folder of the shared recordings")
	}
	if *hidden < 8 || *hidden > payload.MostHidden || *hidden%8 != 0 {
		return fmt.Errorf("a hidden layer of %d units: it can have 8, 16, 24 or 32", *hidden)
	}
	tune, tuneErr := method.TuningNamed(*tuning)
	version, versionErr := bitstream.VersionNumbered(*number)
	if err := errors.Join(tuneErr, versionErr); err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(*seed, 2))
	var examples []magnitude
	for _, e := range trainingSet {
		stream, err := e.encode(ctx, flags.Arg(0), encoder.Options{Method: classic.Coded{Tune: tune}, Version: version})
		if err == nil {
			examples, err = appendMagnitudes(ctx, examples, stream, random)
		}
		if err != nil {
			return err
		}
	}
	network := newOddsNetwork(*hidden)
	before := network.meanBits(examples)
	network.fit(examples, *epochs, random)
	fmt.Printf("%d magnitudes: %.4f bits each, and %.4f once fitted\n", len(examples), before, network.meanBits(examples))
	return os.WriteFile(*output, []byte(network.String()), 0o666)
}

// appendMagnitudes appends a random share of a stream's.
func appendMagnitudes(ctx context.Context, examples []magnitude, stream io.Reader, random *rand.Rand) ([]magnitude, error) {
	reader, err := bitstream.NewReader(stream)
	if err != nil {
		return nil, err
	}
	for {
		segment, err := reader.Next()
		if err == io.EOF {
			return examples, nil
		} else if err != nil {
			return nil, err
		}
		walk, err := payload.Open(segment)
		if walk != nil {
			walk.Residual.Observe = func(m payload.Magnitude) {
				if random.Float64() < keptShare {
					examples = append(examples, magnitude{*m.Inputs, int32(m.Half), int32(m.Shift), int32(m.Value)})
				}
			}
			err = walk.Read(ctx)
		}
		if err != nil {
			return nil, err
		}
	}
}
