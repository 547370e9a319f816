package mixdown

import (
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// What the model leaves is partly the stems' own: a reverb that wobbles, a distortion, a voice that was
// retuned. That lies under the mix, or at least comes and goes with a stem. An instrument for which there
// is no stem does neither. So in each band the remainder's power is fitted as a sum of these shapes of each stem:
const (
	heardPower  = iota // an error of gain or phase
	trackPower         // of its file, if little of that waveform is in the master
	ringingOn          // a reverb
	spreadAbout        // a distortion
	shapes
)

const (
	// A band holds something else if this share of its remainder sticks out of the mix, and
	// the stems' shapes leave more than likeStems of the misfit that a steady noise would leave.
	// Real mixes stuck out by under 0.2, and left-out instruments by over 0.5, with a misfit over 0.85.
	sticksOut, likeStems = 0.4, 0.65
	// Something else is a residual if it passes this share of the section's energy, or that of one second's.
	sectionExcess, secondExcess = 1e-3, 0.02
	// Beside a residual, the stems get this share of their power from a band that is unlike them.
	tracePower = 1e-3
)

// band is some rows of the grid, and what was found of the remainder there.
type band struct {
	low, high int
	weights   [][]float32 // [channel][stem·shapes + shape]
	unlike    bool        // the shapes do not explain it
}

// sharer gives the stems their part of the remainder.
type sharer struct {
	grid
	shape Shape
	bands []band

	powers [][]float32 // [stem·shapes + shape], views
	// For each channel: the remainder, and the views of it, of the model, of what
	// sticks out of that, of what the stems explain, and of what is not theirs.
	rest                                       []spectrogram
	observed, model, excess, explained, others [][]float32
}

// sharingScratch is what each goroutine needs.
type sharingScratch struct {
	transform *transform
	spectra   spectrogram
	signal    []float32
	views     [3][]float32
}

func newSharer(shape Shape) *sharer {
	t := newTransform(2 * shape.frameSize()) // which parts the harmonics of a voice
	s := &sharer{grid: grid{bandEdges(t.Bins(), 1, 1.025), t.Frames(shape.Length)}, shape: shape}
	const leastRows = 5
	for low := 0; low < s.rows(); {
		octave, _ := slices.BinarySearch(s.edges, 2*s.edges[low])
		high := max(octave, low+leastRows)
		if high+leastRows > s.rows() {
			high = s.rows()
		}
		s.bands, low = append(s.bands, band{low: low, high: high, weights: make([][]float32, shape.Channels)}), high
	}
	s.powers = kernel.MakeSignals(shapes*shape.Stems, s.rows()*s.frames)
	for _, views := range []*[][]float32{&s.observed, &s.model, &s.excess, &s.explained, &s.others} {
		*views = kernel.MakeSignals(shape.Channels, s.rows()*s.frames)
	}
	for range shape.Channels {
		s.rest = append(s.rest, newSpectrogram(t.Bins(), s.frames))
	}
	return s
}

func (s *sharer) newScratch() sharingScratch {
	t := newTransform(2 * s.shape.frameSize())
	return sharingScratch{t, newSpectrogram(t.Bins(), s.frames), kernel.Make[float32](s.shape.Length), [3][]float32{s.newView(), s.newView(), s.newView()}}
}

func (s *sharer) in(b band, view []float32) []float32 { return view[b.low*s.frames : b.high*s.frames] }

// share adds to each stem its part of the remainder, and completes the result.
func (s *sharer) share(crew *crew, section *Section, result *Result) {
	hop := s.shape.frameSize()
	from, to := section.From/hop, min((section.To-1)/hop+1, s.frames)
	remainders := make([]float64, s.shape.Channels)
	crew.each(s.shape.Channels, func(w *worker, c int) { remainders[c] = s.viewRest(&w.sharing, section, c) })
	crew.each(s.shape.Stems, func(w *worker, j int) { s.viewStem(&w.sharing, section, j) })
	crew.each(len(s.bands), func(w *worker, b int) { s.explain(&w.sharing, &s.bands[b]) })
	if crew.ctx.Err() != nil {
		return
	}
	result.Remainder, result.Residual = kernel.Sum(remainders), s.setOthers(from, to)
	for _, view := range s.observed {
		for row := range s.rows() {
			result.Octaves.Add(s.edges[row]*s.shape.Rate/(2*hop), s.energy(view, row, row+1, from, to))
		}
	}
	crew.each(s.shape.Stems, func(w *worker, j int) {
		for c, stem := range section.Stems[j] {
			result.Stems[j].Error += s.give(&w.sharing, stem, j, c, from, to)
		}
	})
}

// viewRest sets the remainder of a channel and its views, and returns its energy.
func (s *sharer) viewRest(w *sharingScratch, section *Section, c int) float64 {
	const (
		// Above this, a lossy codec may put noise in the music's place.
		keenHz = 5000
		// The stems' error stays under this multiple of the model's power, below keenHz and above.
		keenCeiling, trebleCeiling = 0.4, 4
	)
	clear(w.signal)
	for _, stem := range section.Stems {
		kernel.Add(w.signal[:section.End], w.signal, stem[c])
	}
	w.transform.analyze(w.spectra, w.signal)
	s.view(s.model[c], w.spectra, w.views[0])
	kernel.Sub(w.signal, section.Master[c], w.signal)
	clear(w.signal[:max(section.From-2*w.transform.Size(), 0)])
	w.transform.analyze(s.rest[c], w.signal)
	s.view(s.observed[c], s.rest[c], w.views[0])
	for row := range s.rows() {
		ceiling, excess := float32(keenCeiling), s.row(s.excess[c], row)
		if s.edges[row]*s.shape.Rate > keenHz*w.transform.Size() {
			ceiling = trebleCeiling
		}
		kernel.Combine(excess, s.row(s.observed[c], row), s.row(s.model[c], row), 1, -ceiling)
		kernel.WherePositive(excess, excess)
	}
	return kernel.Energy(w.signal[section.From:section.To])
}

// viewStem sets a stem's shapes.
func (s *sharer) viewStem(w *sharingScratch, section *Section, j int) {
	const ringShare, spreadRows = 0.9, 10 // a reverb of about three seconds; half an octave
	powers := s.powers[j*shapes:]
	view := func(dst, signal []float32) {
		// Only the frames that have a remainder count.
		clear(signal[:max(section.From-2*w.transform.Size(), 0)])
		w.transform.analyze(w.spectra, signal)
		s.view(dst, w.spectra, w.views[0])
	}
	clear(powers[heardPower])
	for _, channel := range section.Stems[j] {
		view(w.views[1], channel)
		kernel.Add(powers[heardPower], powers[heardPower], w.views[1])
	}
	view(powers[trackPower], section.Tracks[j])
	s.ring(powers[ringingOn], powers[heardPower], ringShare)
	s.blur(powers[spreadAbout], powers[heardPower], spreadRows)
}

// explain fits the shapes to the remainder in a band. The channel that has most of it says whether they are like it.
func (s *sharer) explain(w *sharingScratch, b *band) {
	var powers [][]float32
	for _, power := range s.powers {
		powers = append(powers, s.in(*b, power))
	}
	most := float32(-1)
	for c, observed := range s.observed {
		weights, misfit := fitPowers(s.in(*b, observed), powers, s.frames, w.views)
		b.weights[c] = weights
		if sum := kernel.Sum(s.in(*b, observed)); sum > most {
			most, b.unlike = sum, misfit > likeStems
		}
		s.sum(s.in(*b, s.explained[c]), *b, c, 0, s.shape.Stems)
	}
}

// sum sets dst to the power that some stems explain in a band of a channel.
func (s *sharer) sum(dst []float32, b band, c, first, end int) {
	clear(dst)
	for i := first * shapes; i < end*shapes; i++ {
		kernel.AddScaled(dst, s.in(b, s.powers[i]), b.weights[c][i])
	}
}

// setOthers sets the power that is no stem's, and tells whether there is any.
func (s *sharer) setOthers(from, to int) (residual bool) {
	// Far more than the stems explain is something else, however briefly it plays.
	const beyond, farBeyond = 3, 10
	sum := func(views [][]float32, low, high, from, to int) (sum float64) {
		for _, view := range views {
			sum += s.energy(view, low, high, from, to)
		}
		return sum
	}
	mix := func(from, to int) float64 {
		return sum(s.model, 0, s.rows(), from, to) + sum(s.observed, 0, s.rows(), from, to)
	}
	foreign := 0.0
	for _, b := range s.bands {
		if excess := sum(s.excess, b.low, b.high, from, to); b.unlike && excess > sticksOut*sum(s.observed, b.low, b.high, from, to) {
			foreign += excess
		}
	}
	throughout := foreign > sectionExcess*s.shape.Tolerance*mix(from, to)
	outliers := func(views [][]float32, times float32) {
		for c, others := range s.others {
			kernel.Combine(others, views[c], s.explained[c], 1, -times)
			kernel.WherePositive(others, others)
		}
	}
	outliers(s.excess, farBeyond)
	second := max(s.shape.Rate/s.shape.frameSize(), 1)
	audible := sectionExcess * mix(from, to) * float64(second) / float64(to-from)
	var brief []int // the seconds that hold something else
	for start := from; start < to; start += second {
		end := min(start+second, to)
		if sum(s.others, 0, s.rows(), start, end) > max(secondExcess*s.shape.Tolerance*mix(start, end), audible) {
			brief = append(brief, start)
		}
	}
	outliers(s.observed, beyond)
	if throughout {
		s.distrust()
		return true
	}
	for t := range s.frames {
		if !slices.ContainsFunc(brief, func(start int) bool { return t >= start-second/2 && t < start+second+second/2 }) {
			for _, others := range s.others {
				for row := range s.rows() {
					others[row*s.frames+t] = 0
				}
			}
		}
	}
	return len(brief) > 0
}

// distrust leaves the stems only a trace of the bands that are unlike them.
func (s *sharer) distrust() {
	for _, b := range s.bands {
		for c := 0; c < len(b.weights) && b.unlike; c++ {
			clear(b.weights[c])
			for j := range s.shape.Stems {
				b.weights[c][j*shapes+heardPower] = float32(tracePower * s.shape.Tolerance / float64(s.shape.Channels))
			}
			s.sum(s.in(b, s.explained[c]), b, c, 0, s.shape.Stems)
			copy(s.in(b, s.others[c]), s.in(b, s.observed[c]))
		}
	}
}

// give adds a stem's part of the remainder to one of its channels, by Wiener's filter.
// It returns the energy of the error that is to be expected in some frames.
func (s *sharer) give(w *sharingScratch, stem []float32, j, c, from, to int) float64 {
	// Both were measured on mixes whose heard stems are known.
	const errorOverVariance, takenIn = 1.5, 0.15
	mask, total, doubt := w.views[0], w.views[1], w.views[2]
	for _, b := range s.bands {
		s.sum(s.in(b, mask), b, c, j, j+1)
	}
	kernel.Add(total, s.explained[c], s.others[c])
	kernel.AddConst(total, total, tiny)
	kernel.Div(mask, mask, total)
	for row := range s.rows() {
		for bin := s.edges[row]; bin < s.edges[row+1]; bin++ {
			for p, plane := range w.spectra.planes() {
				kernel.Mul(plane.Row(bin), s.rest[c].planes()[p].Row(bin), s.row(mask, row))
			}
		}
	}
	w.transform.synthesize(w.signal, w.spectra)
	kernel.Add(stem, stem, w.signal)

	// The posterior variance is m(1 − m) of the remainder's power, for a share m.
	kernel.Mul(doubt, mask, mask)
	kernel.Sub(doubt, mask, doubt)
	kernel.Mul(doubt, doubt, s.observed[c])
	variance := s.energy(doubt, 0, s.rows(), from, to)
	// And the fit has taken some of the remainder for the stems, where they are as loud as it.
	kernel.Add(total, s.observed[c], s.powers[j*shapes+heardPower])
	for other := range s.shape.Stems {
		if other != j {
			kernel.Add(total, total, s.powers[other*shapes+heardPower])
		}
	}
	kernel.AddConst(total, total, tiny)
	kernel.Div(doubt, s.powers[j*shapes+heardPower], total)
	kernel.Mul(doubt, doubt, s.observed[c])
	return errorOverVariance*variance + takenIn*s.energy(doubt, 0, s.rows(), from, to)
}
