package master

import (
	"cmp"
	"context"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
)

const (
	// A block lasts from this to twice this: long beside an equaliser's response, yet small enough for the cache.
	blockSeconds = 1
	// maxWorkers bounds the memory: each worker holds a block of every track.
	maxWorkers = 8
)

// grid cuts the master's timeline into blocks that overlap by two margins.
// Filters are circular within a block, and its margins take up what wraps around.
type grid struct {
	rate   int
	frames int64 // of the master
	size   int   // of a block, with its margins
}

func newGrid(master *audio.Clip) grid {
	const leastSize = 8192
	return grid{master.SampleRate, master.Frames, powerOfTwo(max(blockSeconds*master.SampleRate, leastSize))}
}

func (g grid) bins() int             { return g.size/2 + 1 }
func (g grid) margin() int           { return g.size / 16 }
func (g grid) hop() int              { return g.size - 2*g.margin() }
func (g grid) blocks() int           { return int((g.frames-1)/int64(g.hop())) + 1 }
func (g grid) start(block int) int64 { return int64(block)*int64(g.hop()) - int64(g.margin()) }

// stem is one that was given, with what has been found of it. A track is one channel of a stem.
type stem struct {
	name       string
	clip       *audio.Clip // at the master's sample rate
	resampled  bool        // so the clip is ours to close
	firstTrack int
	levels     levels

	delay    int64    // frames by which the master has it later
	fraction float64  // of a frame, on top of delay
	shift    spectrum // delays by the fraction, if there is one
	absent   bool
}

func (s *stem) silent() bool { return s.levels.total() == 0 }

// heard tells whether the stem takes part in the mix.
func (s *stem) heard() bool { return !s.absent && !s.silent() }

// feeds tells whether a track goes to a channel of the master in a plain sum.
func (s *stem) feeds(track, channel, channels int) bool {
	return track == channel || channels == 1 || s.clip.Channels == 1 && channel == 1
}

// fit is the state of one call of [Fit].
type fit struct {
	grid
	master   *audio.Clip
	levels   levels // of the master
	stems    []*stem
	tracks   int
	channels int
	options  Options

	filters     *filters
	crossover   crossover
	motion      motion
	clipper     clipper
	surveyed    map[int][]gains // for each channel of the survey's blocks
	highestPeak float64         // of any stem's correlation with the master
	rendering   bool            // the survey is over
	residual    bool            // the survey found something that is in no stem

	workspaces []*workspace
}

func newFit(stems []encoder.Stem, master *audio.Clip, options Options) *fit {
	f := &fit{grid: newGrid(master), master: master, channels: master.Channels, options: options}
	for _, s := range stems {
		f.stems = append(f.stems, &stem{name: s.Name, clip: s.Clip, firstTrack: f.tracks})
		f.tracks += s.Clip.Channels
	}
	f.options.Threads = min(parallel.Workers(options.Threads), maxWorkers)
	if options.Progress == nil {
		f.options.Progress = func(float64) {}
	}
	f.crossover, f.motion = newCrossover(f.grid), newMotion()
	return f
}

// resample brings the stems to the master's sample rate.
func (f *fit) resample(ctx context.Context) error {
	return f.each(ctx, len(f.stems), func(_, j int) error {
		s := f.stems[j]
		if s.clip.SampleRate == f.rate {
			return nil
		}
		clip, err := s.clip.Resample(ctx, f.rate)
		if err == nil {
			s.clip, s.resampled = clip, true
		}
		return err
	})
}

func (f *fit) close() {
	for _, s := range f.stems {
		if s.resampled {
			s.clip.Close()
		}
	}
}

// plainEnergy returns a stem's while the master lasts, if spread over its channels with no change of level.
func (f *fit) plainEnergy(s *stem) float64 {
	return s.levels.between(-s.delay, f.frames-s.delay) * float64(f.channels) / float64(s.clip.Channels)
}

// setDelay moves a stem to a delay, in frames.
func (f *fit) setDelay(s *stem, delay float64) {
	s.delay = int64(math.Round(delay))
	if s.fraction = delay - float64(s.delay); s.fraction == 0 {
		return
	}
	s.shift = newSpectrum(f.bins())
	for k := range f.bins() {
		sin, cos := math.Sincos(-2 * math.Pi * s.fraction * float64(k) / float64(f.size))
		s.shift.re[k], s.shift.im[k] = float32(cos), float32(sin)
	}
}

// each calls body for each i below n, in parallel, and returns the first error.
func (f *fit) each(ctx context.Context, n int, body func(worker, i int) error) error {
	failures := make([]error, n)
	cancelled := parallel.For(ctx, f.options.Threads, n, func(worker, i int) {
		defer kernel.FlushDenormals().Restore()
		failures[i] = body(worker, i)
	})
	return cmp.Or(cancelled, cmp.Or(failures...))
}

// pass loads each of the blocks into a workspace and calls work, in parallel.
// Then it calls collect, in their order, so that no sum depends on the threads.
func (f *fit) pass(ctx context.Context, blocks []int, work func(*workspace), collect func(*workspace) error) error {
	for len(blocks) > 0 {
		batch := blocks[:min(len(blocks), f.options.Threads)]
		blocks = blocks[len(batch):]
		for len(f.workspaces) < len(batch) {
			f.workspaces = append(f.workspaces, newWorkspace(f))
		}
		err := f.each(ctx, len(batch), func(_, i int) error {
			err := f.workspaces[i].load(batch[i])
			if err == nil {
				work(f.workspaces[i])
			}
			return err
		})
		for i := 0; i < len(batch) && err == nil; i++ {
			err = collect(f.workspaces[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}
