package bounce

import (
	"cmp"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Spreads of a file's spectrum over the others', in dB. Mastering alone gives less than
// the first, as a stem seldom does; with faders too, a mix stays under the second.
const narrowSpread, widestSpread = 2.5, 9

// worthCloserLook goes by the quick survey. Microphones in one room are connected too, but fit each other less well than a bounce does.
func (f *finder) worthCloserLook() bool {
	promising := func(file int, fit fit) bool {
		return fit.unexplained < related && f.files[file].Name.IsMix() || fit.unexplained < bounced ||
			fit.adds() && (fit.unexplained < 1.5*bounced || fit.unexplained < incomplete && f.areIndependent(fit.parts))
	}
	for _, file := range f.stems {
		if f.connectionInStep(file) > 1-related && promising(file, f.fitInStep(file, without(f.stems, file))) {
			return true
		}
	}
	return slices.ContainsFunc(f.suspects(1), func(file int) bool {
		parts, search := without(f.stems, file), quickSearch
		sharesLength, spread := f.asLong(file) > 0, f.spread(file)
		if f.files[file].Name.IsMix() || !sharesLength && spread < narrowSpread || f.hasOddLength(file) && spread < 2*narrowSpread {
			return true
		} else if sharesLength {
			search.reach = sameLengthLeadSeconds
		}
		delay, connection := f.findLead(file, parts, search)
		return connection > leastConnection &&
			(math.Abs(float64(delay)) > latencySeconds*float64(f.sampleRate) || promising(file, f.fitAround(file, parts, delay)))
	})
}

// suspects returns the stems that may be a mix of the others, whenever it starts: those
// named so, those of an odd length, and the count whose spectra are most like the others'.
func (f *finder) suspects(count int) []int {
	spreads := map[int]float64{}
	for _, file := range f.stems {
		spreads[file] = f.spread(file)
	}
	var suspects []int
	for rank, file := range slices.SortedStableFunc(slices.Values(f.stems), func(a, b int) int { return cmp.Compare(spreads[a], spreads[b]) }) {
		name := f.files[file].Name
		likely := len(f.stems) > 2 && spreads[file] < widestSpread && (rank < count || name.IsPartial() || f.hasOddLength(file))
		if likely || name.IsMix() {
			suspects = append(suspects, file)
		}
	}
	return suspects
}

// asLong returns how many other stems have a file's length, to the sample.
func (f *finder) asLong(file int) int {
	return len(slices.DeleteFunc(without(f.stems, file), func(other int) bool { return f.clips[other].Frames != f.clips[file].Frames }))
}

// hasOddLength tells whether a file's length is its own, while most stems have one length.
func (f *finder) hasOddLength(file int) bool {
	return f.asLong(file) == 0 && slices.ContainsFunc(f.stems, func(other int) bool { return 2*(f.asLong(other)+1) > len(f.stems) })
}

// spread is the standard deviation, in dB, of a file's spectrum over that of the other stems together.
func (f *finder) spread(file int) float64 { return f.spreadOver(file, without(f.stems, file)) }

func (f *finder) spreadOver(file int, parts []int) float64 {
	const floor = 1e-12
	others := make([]float64, f.bands())
	for _, other := range parts {
		kernel.Add(others, others, f.inStep[other].power)
	}
	var sum, squares float64
	for b, power := range f.inStep[file].power {
		ratio := 10 * math.Log10((power+floor)/(others[b]+floor))
		sum, squares = sum+ratio, squares+ratio*ratio
	}
	n := float64(f.bands())
	return math.Sqrt(max(squares/n-sum*sum/(n*n), 0))
}
