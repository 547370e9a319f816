package master

import (
	"context"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// pieceFrames is how much the search reads at a time.
const pieceFrames = 1 << 14

// levels is a clip's energy in each piece.
type levels []float32

func (l levels) total() float64 { return float64(kernel.Sum(l)) }

// between returns the energy in a stretch of frames, as if it were even within each piece.
func (l levels) between(from, to int64) (sum float64) {
	for i := max(from, 0) / pieceFrames; i < int64(len(l)) && i*pieceFrames < to; i++ {
		inside := min(to, (i+1)*pieceFrames) - max(from, i*pieceFrames)
		sum += float64(l[i]) * float64(inside) / pieceFrames
	}
	return sum
}

// searcher correlates whole clips at a low sample rate. Only the whole song
// tells one repeat of a loop from the next.
type searcher struct {
	factor int // of decimation
	reach  int // the greatest lag, in decimated frames
	fft    *kernel.FFT[float32]
	piece  [][]float32
	signal []float32
	own    spectrum
	cross  spectrum
}

func (f *fit) newSearcher() *searcher {
	longest, widest := f.frames, f.channels
	for _, s := range f.stems {
		longest, widest = max(longest, s.clip.Frames), max(widest, s.clip.Channels)
	}
	factor := f.size / 4096 // which leaves 2 to 4 kHz
	// Everything moves by whole pieces.
	pieces := min(int64((MaxOffsetSeconds+1)*f.rate), longest)/pieceFrames + 1
	reach := int(pieces) * pieceFrames / factor
	fft := kernel.NewFFT[float32](powerOfTwo(3 * reach))
	return &searcher{factor, reach, fft, newSignals(widest, pieceFrames), kernel.Make[float32](fft.Size()), newSpectrum(fft.Bins()), newSpectrum(fft.Bins())}
}

// transform sets dst to the spectrum of a stretch of a clip's channels, summed and decimated. It records the levels.
func (s *searcher) transform(dst spectrum, clip *audio.Clip, levels levels, from, to int64) error {
	clear(s.signal)
	piece := s.piece[:clip.Channels]
	for at := max(from, 0); at < min(to, clip.Frames); at += pieceFrames {
		if err := clip.ReadAt(piece, at); err != nil {
			return err
		}
		level, sum := energy(piece[0]), piece[0]
		for _, channel := range piece[1:] {
			level += energy(channel)
			kernel.Add(sum, sum, channel)
		}
		levels[at/pieceFrames] = float32(level)
		out := s.signal[int(at-from)/s.factor:]
		for i := range pieceFrames / s.factor {
			for _, x := range sum[i*s.factor : (i+1)*s.factor] {
				out[i] += x
			}
		}
	}
	s.fft.Forward(dst.re, dst.im, s.signal)
	return nil
}

// correlate adds to scores, for each lag, the whitened correlation of s.own with the master.
func (s *searcher) correlate(scores []float32, master spectrum) {
	const cell = 256 // bins: a few hertz
	balance := math.Sqrt((master.energy() + tiny) / (s.own.energy() + tiny))
	s.cross.clear()
	s.cross.addCorrelation(s.own, master)
	for from := 0; from < s.fft.Bins(); from += cell {
		to := min(from+cell, s.fft.Bins())
		weight := float32(1 / (master.slice(from, to).energy()/balance + s.own.slice(from, to).energy()*balance + tiny))
		kernel.Scale(s.cross.re[from:to], s.cross.re[from:to], weight)
		kernel.Scale(s.cross.im[from:to], s.cross.im[from:to], weight)
	}
	s.fft.Inverse(s.signal, s.cross.re, s.cross.im)
	kernel.Add(scores, scores, s.signal)
}

// search measures every clip's levels. It finds, to within some frames, the
// delay that suits the stems together, and that which suits each alone.
func (f *fit) search(ctx context.Context) (err error) {
	searchers := make([]*searcher, min(f.options.Threads, len(f.stems)))
	for i := range searchers {
		searchers[i] = f.newSearcher()
	}
	first := searchers[0]
	reach, span := int64(first.reach*first.factor), int64(first.fft.Size()*first.factor)
	step := span - 2*reach
	master, scores := newSpectrum(first.fft.Bins()), newSignals(len(f.stems), 2*first.reach)
	f.levels = make(levels, f.frames/pieceFrames+1)
	end := f.frames
	for _, s := range f.stems {
		s.levels, end = make(levels, s.clip.Frames/pieceFrames+1), max(end, s.clip.Frames)
	}
	for start := int64(0); start < end && err == nil; start += step {
		if err = first.transform(master, f.master, f.levels, start-reach, start-reach+span); err != nil {
			break
		}
		err = f.each(ctx, len(f.stems), func(worker, j int) error {
			s, stem := searchers[worker], f.stems[j]
			err := s.transform(s.own, stem.clip, stem.levels, start, start+step)
			s.correlate(scores[j], master)
			return err
		})
	}
	together := make([]float32, 2*first.reach)
	for _, score := range scores {
		f.ownDelays = append(f.ownDelays, int64(peakAt(score)*first.factor)-reach)
		scale := float32(1 / math.Sqrt(energy(score)+tiny))
		kernel.Mul(score, score, score)
		kernel.Sqrt(score, score)
		kernel.AddScaled(together, score, scale)
	}
	for _, s := range f.stems {
		s.delay = int64(peakAt(together)*first.factor) - reach
	}
	return err
}

// peakAt returns the index of the greatest magnitude.
func peakAt(x []float32) int {
	peak := kernel.MaxAbs(x)
	for i, value := range x {
		if value == peak || value == -peak {
			return i
		}
	}
	return 0
}
