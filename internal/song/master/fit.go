package master

import (
	"context"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
	"github.com/csiss/csiss/internal/song/align"
)

// maxWorkers bounds the memory: each worker holds a block of every track.
const maxWorkers = 8

// stages are the steps of a fit, in order.
var stages = []func(*fit, context.Context) error{
	(*fit).resample,
	(*fit).place,
	(*fit).fitFilters,
	(*fit).fitBus,
	(*fit).render,
	(*fit).fitMixdown,
}

// fit is the state of one call of [Fit]. Each field names the stage that sets it.
type fit struct {
	*song
	options Options

	placement    *align.Placement // place
	surveyed     []int            // fitFilters: the blocks from which all that does not change is learnt
	filters      *filters         // fitFilters, and refined by fitBus
	smoothValues [][][]complex128 // fitFilters: what fitMixdown starts from
	highestPeak  float64          // fitFilters: of any stem's correlation with the master
	bus          *bus             // fitBus
	busGains     map[int][]gains  // fitBus: for each channel of the surveyed blocks
	residual     bool             // fitBus: those blocks hold something that is in no stem
	busFails     bool             // fitBus: it leaves so much that it cannot be the whole story
	spools       []*spool         // render: the heard stems; nil for one that is absent
	tallies      []tally          // render: for each block; fitMixdown replaces some

	workspaces []*workspace
}

// workspace is what one goroutine needs for the stages that go block by block.
type workspace struct {
	block    *block
	dynamics *dynamics
	heard    *heardBlock
}

func newFit(stems []encoder.Stem, master *audio.Clip, options Options) *fit {
	f := &fit{song: &song{grid: newGrid(master), master: master, channels: master.Channels}, options: options}
	for _, s := range stems {
		f.stems = append(f.stems, &stem{name: s.Name, clip: s.Clip, firstTrack: f.tracks})
		f.tracks += s.Clip.Channels
	}
	f.options.Threads = min(parallel.Workers(options.Threads), maxWorkers)
	if options.Progress == nil {
		f.options.Progress = func(float64) {}
	}
	f.bus = newBus(f.grid)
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
			s.clip, s.resampled = clip, clip
		}
		return err
	})
}

// place finds the master's lead-in and edits, and each stem's clock. From then on a stem is off by no more than a delay.
func (f *fit) place(ctx context.Context) (err error) {
	var clips []*audio.Clip
	for _, s := range f.stems {
		clips = append(clips, s.clip)
	}
	if f.placement, err = align.Find(ctx, clips, f.master, f.options.Lead, f.options.Threads); err != nil {
		return err
	}
	f.levels = f.placement.Levels
	for j, placed := range f.placement.Stems {
		f.stems[j].clip, f.stems[j].levels, f.stems[j].delay = placed.Clip, placed.Levels, f.placement.Delay
	}
	return nil
}

func (f *fit) close() {
	for _, s := range f.stems {
		if s.resampled != nil {
			s.resampled.Close()
		}
	}
	if f.placement != nil {
		f.placement.Close()
	}
}

// each calls body for each i below n, in parallel, and returns the first error.
func (f *fit) each(ctx context.Context, n int, body func(worker, i int) error) error {
	return each(ctx, f.options.Threads, n, body)
}

func each(ctx context.Context, threads, n int, body func(worker, i int) error) error {
	return parallel.Try(ctx, threads, n, func(worker, i int) error {
		defer kernel.FlushDenormals().Restore()
		return body(worker, i)
	})
}

// pass loads each of the blocks into a workspace and calls work, in parallel.
// Then it calls collect, in their order, so that no sum depends on the threads.
func (f *fit) pass(ctx context.Context, blocks []int, work func(*workspace), collect func(*workspace) error) error {
	for len(blocks) > 0 {
		batch := blocks[:min(len(blocks), f.options.Threads)]
		blocks = blocks[len(batch):]
		for len(f.workspaces) < len(batch) {
			f.workspaces = append(f.workspaces, &workspace{newBlock(f.song, f.filters), newDynamics(f.grid, f.bus), newHeardBlock(f.song)})
		}
		err := f.each(ctx, len(batch), func(_, i int) error {
			err := f.workspaces[i].block.load(batch[i], f.spools == nil)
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
