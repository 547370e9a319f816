package search

import (
	"context"
	"sync"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/parallel"
)

// A segment's frames hardly depend on its exact bytes and scales. So they are found once, by the first
// plan, and serve its trial and every attempt.

// foundFrames are those that fit a segment's music, and the bits that each octave holds.
type foundFrames struct {
	payload.Framing
	bits []float64
}

// planFrames fixes what the search for each segment's frames goes by. It starts none.
func (p *planner) planFrames(ctx context.Context) {
	first := p.newTask()
	for index, f := range p.forecasts {
		p.frames = append(p.frames, sync.OnceValues(func() (found foundFrames, err error) {
			t := first
			if t.evenLayout || len(t.scales) == 1 {
				return found, nil
			}
			err = p.withTracks(index, func(s payload.Shape, tracks [][]float32) (err error) {
				t.Shape, t.bytes = s, int(f.bits/8)
				if h, sources, sounding := withoutRests(t.newHead(), tracks, soundingUnits(s, tracks)); len(sources) > 0 {
					search, bits := newFrameSearch(h, sounding, t.measure, float32(t.noise))
					found.bits = bits
					found.Framing, err = search.search(ctx, t.rank(), t.effort)
				}
				return err
			})
			return found, err
		}))
	}
}

// awaitHeard returns once the listener's mixture can be read. It may still be in the making, on one core. The others meanwhile find frames.
func (p *planner) awaitHeard(ctx context.Context) error {
	if p.Heard == nil {
		return nil
	}
	waiting, stop := context.WithCancel(ctx)
	var finders sync.WaitGroup
	if threads := min(p.Threads-1, mostThreads); threads > 0 {
		finders.Go(func() {
			_ = parallel.For(waiting, threads, len(p.frames), func(_, index int) { _, _ = p.frames[index]() }) // whoever needs them will meet the error
		})
	}
	defer finders.Wait()
	defer stop()
	return p.Heard.ReadAt(audio.NewBuffer(p.Heard.Channels, 1), 0)
}

// layOut sets the frames and bands.
func (t *task) layOut(h *payload.Head) {
	if t.evenLayout {
		h.Framing, h.Banding = evenFraming(t.Shape, payload.UsualLevel), finestBands(t.Shape, payload.UsualLevel)
		return
	}
	h.Framing = t.frames.Framing
	// With very few bytes, the frames alone would take what the factors need.
	for level := payload.UsualLevel; level < payload.Levels && len(h.Frames) > t.affordable(leastFrameBytes); level++ {
		h.Framing = evenFraming(t.Shape, level)
		h.Steepness = usualSteepness
	}
	h.Banding = chooseBands(h, t.frames.bits, t.effort.bandBits*float64(t.rank()), t.affordable(leastBandBytes))
}
