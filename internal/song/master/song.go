package master

import (
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/song/align"
)

// A block lasts from this to twice this: long beside an equaliser's response, yet small enough for the cache.
const blockSeconds = 1

// grid cuts the master's timeline into blocks that overlap by two margins.
// Filters are circular within a block, and its margins take up what wraps around.
type grid struct {
	rate   int
	frames int64 // of the master
	size   int   // of a block, with its margins
}

func newGrid(master *audio.Clip) grid {
	const leastSize = 8192
	return grid{master.SampleRate, master.Frames, kernel.PowerOfTwo(max(blockSeconds*master.SampleRate, leastSize))}
}

func (g grid) bins() int             { return g.size/2 + 1 }
func (g grid) margin() int           { return g.size / 16 }
func (g grid) hop() int              { return g.size - 2*g.margin() }
func (g grid) blocks() int           { return int((g.frames-1)/int64(g.hop())) + 1 }
func (g grid) start(block int) int64 { return int64(block)*int64(g.hop()) - int64(g.margin()) }

// kept returns the frames of the master that lie between a block's margins.
func (g grid) kept(block int) (from, to int64) {
	from = int64(block) * int64(g.hop())
	return from, min(from+int64(g.hop()), g.frames)
}

// blockRange returns the numbers of the blocks from first to end.
func blockRange(first, end int) (blocks []int) {
	for block := first; block < end; block++ {
		blocks = append(blocks, block)
	}
	return blocks
}

// stem is one that was given, with what has been found of it. A track is one channel of a stem.
type stem struct {
	name       string
	clip       *audio.Clip // at the master's sample rate, on its clock and with its edits
	resampled  *audio.Clip // ours to close, if not nil
	firstTrack int
	levels     align.Levels

	delay    int64    // frames by which the master has it later
	fraction float64  // of a frame, on top of delay
	shift    spectrum // delays by the fraction, if there is one
	absent   bool
}

func (s *stem) silent() bool { return s.levels.Total() == 0 }

// heard tells whether the stem takes part in the mix.
func (s *stem) heard() bool { return !s.absent && !s.silent() }

// feeds tells whether a track goes to a channel of the master in a plain sum.
func (s *stem) feeds(track, channel, channels int) bool {
	return track == channel || channels == 1 || s.clip.Channels == 1 && channel == 1
}

// song is the master and its stems.
type song struct {
	grid
	master   *audio.Clip
	levels   align.Levels // of the master
	stems    []*stem
	tracks   int
	channels int
}

// plainEnergy returns a stem's while the master lasts, if spread over its channels with no change of level.
func (f *song) plainEnergy(s *stem) float64 {
	return s.levels.Between(-s.delay, f.frames-s.delay) * float64(f.channels) / float64(s.clip.Channels)
}

// setDelay moves a stem to a delay, in frames.
func (f *song) setDelay(s *stem, delay float64) {
	s.delay = int64(math.Round(delay))
	if s.fraction = delay - float64(s.delay); s.fraction == 0 {
		return
	}
	s.shift = kernel.NewSpectrum[float32](f.bins())
	for k := range f.bins() {
		sin, cos := math.Sincos(-2 * math.Pi * s.fraction * float64(k) / float64(f.size))
		s.shift.Re[k], s.shift.Im[k] = float32(cos), float32(sin)
	}
}

// tolerance multiplies what passes for a trace. A lossy codec at a low rate leaves holes and pre-echoes.
func (f *song) tolerance() float64 {
	if f.master.Encoding == audio.Compressed {
		return 3
	}
	return 1
}
