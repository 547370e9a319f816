package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/decoder/internal/gamp"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
)

// schedule says how long the training is.
type schedule struct {
	passes, songs, steps int // songs and steps are for each pass
}

const (
	examplesARound = 1000
	// The loss looks one round ahead. Over several, the full corrections to the variances
	// confirm themselves; this share of them did best on the corpus.
	varianceDamping = 0.6
	firstRate       = 4e-3
)

func trainCS(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("cs", flag.ExitOnError)
	output, seed := flags.String("o", "weights.bin", "the file to write"), flags.Uint64("seed", 1, "of all that is random")
	var plan schedule
	flags.IntVar(&plan.passes, "passes", 7, "times to decode new songs and fit")
	flags.IntVar(&plan.songs, "songs", 9, "in a pass")
	flags.IntVar(&plan.steps, "steps", 6000, "of the optimiser, in a pass")
	flags.Parse(args)
	if flags.NArg() == 0 {
		return errors.New("name the tracks to train on")
	}
	recordings, err := loadRecordings(ctx, flags.Args())
	if err != nil {
		return err
	}
	network, err := train(ctx, recordings, plan, rand.New(rand.NewPCG(*seed, 0)))
	if err != nil {
		return err
	}
	weights, err := binary.Append(nil, binary.LittleEndian, network.Weights)
	if err != nil {
		return err
	}
	return os.WriteFile(*output, weights, 0o666)
}

func train(ctx context.Context, recordings []recording, plan schedule, random *rand.Rand) (*gamp.Network, error) {
	fit := newCSNetwork(random)
	var kept [][]*example
	for pass := range plan.passes {
		var examples []*example
		sdr := 0.0
		for range plan.songs {
			song := newSong(recordings, random)
			problem, err := song.encode(ctx, random.Uint64())
			if err != nil {
				return nil, err
			}
			estimates, found, err := gamp.Examples(ctx, problem, gamp.Training(fit.network, random), song.stems, examplesARound)
			if err != nil {
				return nil, err
			}
			for i, stem := range song.stems {
				sdr += metrics.SDR(stem, estimates[i]) / float64(len(song.stems)*plan.songs)
			}
			for _, e := range found {
				examples = append(examples, &example{Example: e})
			}
		}
		// The first passes show an untrained decoder, so they are dropped in time.
		kept = append(kept, examples)
		all := slices.Concat(kept[pass*2/3:]...)
		before := fit.loss(examples)
		fit.learn(all, plan.steps, firstRate*(1-float64(pass)/float64(plan.passes)))
		fmt.Printf("pass %d: its songs decoded at %.2f dB; loss %.4f, and %.4f once fitted\n", pass+1, sdr, before, fit.loss(examples))
	}
	last := fit.network.Layers[len(fit.network.Layers)-1].Weights
	for axis := range 2 {
		kernel.Scale(last.Row(axis), last.Row(axis), varianceDamping)
	}
	return fit.network, nil
}

// encode returns the problem that a decoder would get, and turns the stems into its channels.
func (s *song) encode(ctx context.Context, seed uint64) (*recovery.Problem, error) {
	var input encoder.Song
	mixture := audio.NewBuffer(len(s.stems[0]), len(s.stems[0][0]))
	for i, stem := range s.stems {
		input.Stems = append(input.Stems, encoder.Stem{Name: fmt.Sprint(i), Clip: audio.NewClip(s.sampleRate, stem)})
		addTo(mixture, stem, 1)
	}
	var side bytes.Buffer
	result, err := encoder.Encode(ctx, &side, input, encoder.Options{Rate: s.rate, Seed: seed, Threads: 1})
	if err != nil {
		return nil, err
	}
	stream, err := decoder.NewStream(ctx, "a training song", bytes.NewReader(side.Bytes()))
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	for _, stem := range s.stems {
		result.Header.Basis.Rotate(stem)
	}
	return stream.Problem(ctx, audio.NewClip(s.sampleRate, mixture), decoder.Options{Threads: 1})
}
