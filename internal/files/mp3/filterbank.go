package mp3

import (
	"math"
	"sync"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// taps is how many slots of the subbands each output sample is made of.
const taps = 16

// row is one subband's samples in a granule.
type row [slots]float32

// filterbank is one channel's way from lines to samples: an inverse MDCT for each subband, and then the polyphase synthesis.
type filterbank struct {
	overlap [subbands]row
	// The two halves of the standard's vector V, for the slots of this granule and those before, oldest first.
	history [2][(taps - 1 + slots) * subbands]float32
}

// bases are the filterbank's constants.
type bases struct {
	aliasCos, aliasSin [8]float32
	long               [slots]row            // the DCT-IV of 18 lines
	short              [12][6]float32        // the inverse MDCT of 6, with its window
	windows            [4][2 * slots]float32 // by block type
	secants            [subbands]float32     // for a DCT-II of size 2n, from index n on
	synthesis          [taps]spectrum        // each tap of the window, once for every slot
}

var sharedBases = sync.OnceValue(func() *bases {
	b := new(bases)
	for i, c := range aliasCoefficients {
		b.aliasCos[i], b.aliasSin[i] = float32(1/math.Hypot(1, c)), float32(c/math.Hypot(1, c))
	}
	sine := func(i, size int) float64 { return math.Sin(math.Pi / float64(size) * (float64(i) + 0.5)) }
	for i := range slots {
		for k := range slots {
			b.long[i][k] = float32(math.Cos(math.Pi / 72 * float64((2*i+1)*(2*k+1))))
		}
		// The start window falls like a short one, and the stop window is its mirror image.
		rise, fall := float32(sine(i, 36)), float32(sine(min(max(i-6, 0), 6)+6, 12))
		if i < 6 {
			fall = 1
		} else if i >= 12 {
			fall = 0
		}
		b.windows[0][i], b.windows[0][35-i] = rise, rise
		b.windows[1][i], b.windows[1][slots+i] = rise, fall
		b.windows[3][35-i], b.windows[3][slots-1-i] = rise, fall
	}
	for i := range b.short {
		for k := range b.short[i] {
			b.short[i][k] = float32(sine(i, 12) * math.Cos(math.Pi/24*float64((2*i+7)*(2*k+1))))
		}
	}
	for n := 1; n < subbands; n *= 2 {
		for k := range n {
			b.secants[n+k] = float32(0.5 / math.Cos(math.Pi*float64(2*k+1)/float64(4*n)))
		}
	}
	for i := range taps * subbands {
		value := float32(halfWindow[min(i, 512-i)]) / 65536
		if i > 256 && i%64 != 0 {
			value = -value
		}
		for slot := range slots {
			b.synthesis[i/subbands][slot*subbands+i%subbands] = value
		}
	}
	return b
})

// synthesize turns a granule's lines, of which the first count may be other than zero, into samples. It spoils x.
func (f *filterbank) synthesize(out []float32, x *spectrum, count int, g *granule) {
	b := sharedBases()
	aliased := g.longLines
	if g.blockType != shortType {
		aliased = lines
	}
	for edge := slots; edge < min(aliased, count+8); edge += slots {
		for i := range 8 {
			below, above := x[edge-1-i], x[edge+i]
			x[edge-1-i] = float32(below*b.aliasCos[i]) - float32(above*b.aliasSin[i])
			x[edge+i] = float32(above*b.aliasCos[i]) + float32(below*b.aliasSin[i])
		}
	}
	var rows, scratch [subbands]row
	for subband := range subbands {
		var block [2 * slots]float32
		switch from := subband * slots; {
		case from >= count+8:
		case from < g.longLines:
			b.inverseLong(&block, (*row)(x[from:]), 0)
		case g.blockType == shortType:
			b.inverseShort(&block, (*row)(x[from:]))
		default:
			b.inverseLong(&block, (*row)(x[from:]), g.blockType)
		}
		samples, overlap := &rows[subband], &f.overlap[subband]
		for i := range samples {
			samples[i], overlap[i] = block[i]+overlap[i], block[slots+i]
		}
		for i := 1; subband%2 == 1 && i < slots; i += 2 { // odd subbands are mirrored in frequency
			samples[i] = -samples[i]
		}
	}
	b.dct(rows[:], scratch[:])
	f.window(out, &rows, x, b)
}

// inverseLong is the windowed inverse MDCT of 18 lines: a DCT-IV, unfolded.
func (b *bases) inverseLong(block *[2 * slots]float32, x *row, blockType int) {
	const half = slots / 2
	window := &b.windows[blockType]
	for i := range half {
		var early, late float32
		upper, lower := &b.long[half+i], &b.long[half-1-i]
		for k := 0; k < slots; k += 3 {
			early += float32(x[k]*upper[k]) + float32(x[k+1]*upper[k+1]) + float32(x[k+2]*upper[k+2])
			late += float32(x[k]*lower[k]) + float32(x[k+1]*lower[k+1]) + float32(x[k+2]*lower[k+2])
		}
		block[i], block[slots-1-i] = early*window[i], -early*window[slots-1-i]
		block[slots+i], block[2*slots-1-i] = -late*window[slots+i], -late*window[2*slots-1-i]
	}
}

// inverseShort overlaps three windows in the middle of a block.
func (b *bases) inverseShort(block *[2 * slots]float32, x *row) {
	for window := range 3 {
		x0, x1, x2, x3, x4, x5 := x[window], x[3+window], x[6+window], x[9+window], x[12+window], x[15+window]
		out := (*[12]float32)(block[6+6*window:])
		for i := range out {
			w := &b.short[i]
			out[i] = out[i] + float32(x0*w[0]) + float32(x1*w[1]) + float32(x2*w[2]) + float32(x3*w[3]) + float32(x4*w[4]) + float32(x5*w[5])
		}
	}
}

// dct is the DCT-II across the rows, for all slots at once, by Lee's recursion (1984).
func (b *bases) dct(x, scratch []row) {
	n := len(x) / 2
	if n == 1 {
		first, second := &x[0], &x[1]
		for i := range first {
			first[i], second[i] = first[i]+second[i], (first[i]-second[i])*b.secants[1]
		}
		return
	}
	even, odd := scratch[:n], scratch[n:2*n]
	for k := range n {
		low, high, sum, difference, secant := &x[k], &x[2*n-1-k], &even[k], &odd[k], b.secants[n+k]
		for i := range low {
			sum[i], difference[i] = low[i]+high[i], (low[i]-high[i])*secant
		}
	}
	b.dct(even, x)
	b.dct(odd, x)
	for k := range n - 1 {
		x[2*k] = even[k]
		out, here, next := &x[2*k+1], &odd[k], &odd[k+1]
		for i := range out {
			out[i] = here[i] + next[i]
		}
	}
	x[2*n-2], x[2*n-1] = even[n-1], odd[n-1]
}

// window unfolds the transformed rows into V, and sums its taps under the synthesis window.
func (f *filterbank) window(out []float32, rows *[subbands]row, scratch *spectrum, b *bases) {
	const past = (taps - 1) * subbands
	for half := range f.history {
		copy(f.history[half][:past], f.history[half][lines:])
	}
	for slot := range slots {
		low, high := (*[subbands]float32)(f.history[0][past+slot*subbands:]), (*[subbands]float32)(f.history[1][past+slot*subbands:])
		low[0], high[0], high[16] = rows[16][slot], -rows[16][slot], -rows[0][slot]
		for i := 1; i < 16; i++ {
			upper, lower := rows[16+i][slot], -rows[16-i][slot]
			low[i], low[subbands-i], high[i], high[subbands-i] = upper, -upper, lower, lower
		}
	}
	clear(out)
	for tap := range taps {
		kernel.Mul(scratch[:], f.history[tap%2][past-tap*subbands:][:lines], b.synthesis[tap][:])
		kernel.Add(out, out, scratch[:])
	}
}
