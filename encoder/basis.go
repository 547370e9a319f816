package encoder

import (
	"context"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dsp/portable"
	"github.com/csiss/csiss/internal/parallel"
)

// basisExcerpts is how many places of each stem are looked at.
const basisExcerpts = 256

// energies are those of a stem's first two channels, in both bases.
type energies struct{ left, right, mid, side float64 }

// add takes some samples of left and right, and changes them.
func (e *energies) add(left, right []float32) {
	e.left, e.right = e.left+meanSquare(left), e.right+meanSquare(right)
	bitstream.MidSide.Rotate([][]float32{left, right})
	e.mid, e.side = e.mid+meanSquare(left), e.side+meanSquare(right)
}

// bestBasis is mid and side unless left and right put the stems' energy into fewer tracks, as they do for
// stems that are panned hard. A faint stem has no say, unless it may have yet to come in: then it counts as central.
func bestBasis(stems []energies, moreToCome bool) bitstream.Basis {
	loudest := loudestOf(stems)
	// The bits for two tracks go with the log of the product of their energies,
	// until the weaker is lost under the quantiser's step.
	cost := func(a, b float64) float64 {
		floor := float64((a + b) * 3e-3)
		return portable.Log2((a + floor) * (b + floor))
	}
	saving := 0.0
	for _, e := range stems {
		if e.left+e.right > loudest*faint {
			saving += cost(e.left, e.right) - cost(e.mid, e.side)
		} else if moreToCome {
			saving += cost(1, 1) - cost(2, 0)
		}
	}
	if saving >= 0 {
		return bitstream.MidSide
	}
	return bitstream.LeftRight
}

// chooseBasis goes by excerpts from all over the song.
func (j *Job) chooseBasis(ctx context.Context) error {
	h := j.Header
	if h.Channels < 2 {
		return nil
	}
	stems := make([]energies, j.in.stems)
	err := parallel.Try(ctx, j.Threads, len(stems), func(_, stem int) error {
		v := j.in.view()
		defer v.release()
		var left, right [excerptFrames]float32
		for i := range basisExcerpts {
			v.excerpt(0, h.Frames, i, basisExcerpts, excerptFrames)
			v.plain(left[:v.frames], stem, 0, nil)
			v.plain(right[:v.frames], stem, 1, nil)
			stems[stem].add(left[:v.frames], right[:v.frames])
		}
		return v.fault()
	})
	h.Basis = bestBasis(stems, false)
	if method, ok := j.options.Method.(interface{ ForEar() bool }); ok && method.ForEar() && anyPannedHard(stems) {
		h.Basis = bitstream.LeftRight
	}
	return err
}

// anyPannedHard reports whether a stem that is not faint has next to nothing in one ear. In mid and side
// its noise of coding would be as loud in that ear as in the other, with nothing there to hide it.
func anyPannedHard(stems []energies) bool {
	const hardPan = 1.0 / 64 // 18 dB, where the two bases were found to sound alike
	loudest := loudestOf(stems)
	return slices.ContainsFunc(stems, func(e energies) bool {
		return e.left+e.right > loudest*faint && min(e.left, e.right) < hardPan*max(e.left, e.right)
	})
}

func loudestOf(stems []energies) (loudest float64) {
	for _, e := range stems {
		loudest = max(loudest, e.left+e.right)
	}
	return loudest
}

// chooseBasis goes by the first segment, which the view holds.
func (l *live) chooseBasis() {
	v := l.work.view
	if l.header.Channels < 2 || v.frames == 0 {
		return
	}
	times, left, right := make([]int32, basisExcerpts), make([]float32, basisExcerpts), make([]float32, basisExcerpts)
	for i := range times {
		times[i] = int32(uint64(uint32(i)*goldenPhase) * uint64(v.frames) >> 32)
	}
	stems := make([]energies, v.in.stems)
	for stem := range stems {
		v.plain(left, stem, 0, times)
		v.plain(right, stem, 1, times)
		stems[stem].add(left, right)
	}
	l.header.Basis = bestBasis(stems, true)
}
