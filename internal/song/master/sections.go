package master

import (
	"context"
	"runtime"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/internal/song/master/mixdown"
)

const (
	// A section is fitted again if the bus left this share of its energy, or ten times that of one
	// block's. Under it a muted stem falls by about 30 dB, which is as far as the codec goes.
	enoughLeft = 1e-3
	// The second fit is kept if it leaves less than this of what the first left, in a mean octave.
	clearlyLess = 0.8
	// More goroutines than this would add more to the memory than to the speed.
	maxDeskWorkers = 4
)

// sections cuts the blocks into runs of one length. Each is fitted with some blocks before it, which ring on into it.
type sections struct {
	grid
	lead, core int // blocks
}

func newSections(s *song) sections {
	// Longer sections learn a reverb better, and shorter ones follow its changes.
	const mostSeconds, leastCore, budget = 24, 3, 520 << 20
	lead := (mixdown.TailSeconds*s.rate-1)/s.hop() + 1
	most := min(budget/mixdown.BytesPerFrame(len(s.stems), s.channels), mostSeconds*s.rate) / s.hop()
	if s.blocks() <= max(most, lead+leastCore) {
		return sections{s.grid, 0, s.blocks()}
	}
	// The first section needs no lead, and the last may be mostly lead.
	count := (s.blocks()-lead-1)/max(most-lead, leastCore) + 1
	return sections{s.grid, lead, (s.blocks()-lead-1)/count + 1}
}

// length is that of a section in frames, with room for the seam at its end.
func (s sections) length() int {
	return max(int(min(int64((s.lead+s.core)*s.hop()+s.margin()/2), s.frames)), s.margin())
}

// fitMixdown fits each stem's own processing, in the sections that the bus alone did not explain.
func (f *fit) fitMixdown(ctx context.Context) error {
	cut, enough := newSections(f.song), enoughLeft
	shape := mixdown.Shape{Rate: f.rate, Channels: f.channels, Stems: len(f.stems), Length: cut.length(), Tolerance: f.tolerance()}
	var desk *mixdown.Desk
	var section *mixdown.Section
	for first, end := 0, 0; end < f.blocks(); first = end {
		end = min(max(first, cut.lead)+cut.core, f.blocks())
		tallies := f.tallies[first:end]
		f.options.Progress(renderShare + (1-renderShare)*float64(first)/float64(f.blocks()))
		before, left := sumTallies(tallies), f.leftOf(tallies)
		if left < enough && !before.residual {
			continue
		}
		if desk == nil {
			defer runtime.GC() // which frees the desk before the encoder's heap is sized by it
			threads := min(f.options.Threads, maxDeskWorkers)
			desk, section = mixdown.New(shape, newLimiter(ctx, f.grid, f.bus, shape, threads).fit, threads), mixdown.NewSection(shape)
			// Where the stems moved apart, the bus's gains have led the filters astray.
			f.filters.values = f.smoothValues
			f.filters.updateResponses()
		}
		runtime.GC() // or garbage would pile up until it matched the desk's size
		origin, err := f.loadSection(ctx, section, max(end-cut.lead-cut.core, 0), first, end)
		if err != nil {
			return err
		}
		result, err := desk.Fit(ctx, section)
		if err != nil {
			return err
		}
		// Beside a residual the first fit leaves little only because its gains have taken in a part of it.
		if !(result.Octaves.Against(before.octaves) < clearlyLess || before.residual && result.Remainder < before.master) {
			enough = 2 * left // such as a lossy master's noise, which the other sections have too
			continue
		}
		if err := f.keepSection(ctx, section, origin, result, tallies); err != nil {
			return err
		}
	}
	return nil
}

// leftOf returns the share of some blocks that the bus left, or a tenth of that of the worst, if that is more.
func (f *fit) leftOf(tallies []tally) float64 {
	const quiet = 0.01 // of a mean block's energy
	floor, sum := quiet*f.levels.Total()/float64(f.blocks())+tiny, sumTallies(tallies)
	share := sum.left / (sum.master + floor)
	for _, t := range tallies {
		share = max(share, t.left/(t.master+floor)/10)
	}
	return share
}

// loadSection fills a section with the blocks from lead to end, of which those from first on are kept. It returns the frame at which it begins.
func (f *fit) loadSection(ctx context.Context, section *mixdown.Section, lead, first, end int) (origin int64, err error) {
	origin, _ = f.kept(lead)
	from, _ := f.kept(first)
	_, to := f.kept(end - 1)
	length := len(section.Master[0])
	section.From, section.To, section.End = int(from-origin), int(to-origin), int(min(f.frames-origin, int64(length)))
	if err := f.master.ReadAt(section.Master, origin); err != nil {
		return 0, err
	}
	return origin, f.pass(ctx, blockRange(lead, end), func(w *workspace) {
		b := w.block
		// The last block gives a part of its margin too.
		start, stop := (b.index-lead)*b.hop(), (b.index-lead+1)*b.hop()
		if b.index == end-1 {
			stop = length
		}
		store := func(dst []float32) {
			b.fft.Inverse(b.signals[0], b.scratch.Re, b.scratch.Im)
			copy(dst[start:stop], b.signals[0][b.margin():])
			clear(dst[min(section.End, stop):stop])
		}
		for j, s := range b.stems {
			for c, dst := range section.Stems[j] {
				b.scratch.Clear()
				b.addFiltered(b.scratch, s, c)
				store(dst)
			}
			b.scratch.Clear()
			for _, input := range b.inputsOf(s) {
				b.scratch.Add(input)
			}
			store(section.Tracks[j])
		}
	}, func(*workspace) error { return nil })
}

// keepSection writes a section's stems over the first fit's, and replaces its blocks' tallies.
func (f *fit) keepSection(ctx context.Context, section *mixdown.Section, origin int64, result mixdown.Result, tallies []tally) error {
	// It runs on for two seams: in the first the next section fades in, and in the second it fades out, in case none does.
	from, to := section.From, min(section.To+2*seamFrames, section.End)
	veryWell := enoughLeft / 3
	if result.Residual {
		veryWell = enoughLeft // since that may be all that the second fit was made for
	}
	shares := f.sectionShares(tallies, veryWell, to-from, origin+int64(from) == 0, origin+int64(to) == f.frames)
	err := f.eachSpool(ctx, func(j int, s *spool) error {
		return s.blend(audio.Slice(section.Stems[j], from, to), origin+int64(from), shares)
	})
	if err != nil {
		return err
	}
	if !result.Residual {
		for c, master := range section.Master {
			f.closeSum(section.Stems, master, c, from, to)
		}
	}
	sum := sumTallies(tallies)
	sum.left, sum.heldOut, sum.missed, sum.residual = result.Remainder, result.HeldOut, result.Missed, result.Residual
	clear(tallies)
	tallies[0] = sum
	return f.eachSpool(ctx, func(j int, s *spool) error {
		stem := section.Stems[j]
		sum.stems[j].heard, sum.stems[j].Processing = kernel.TotalEnergy(audio.Slice(stem, from, section.To)), result.Stems[j]
		return s.write(audio.Slice(stem, from, to), origin+int64(from))
	})
}

// sectionShares returns how much of each of so many frames is to come from a section's fit. A block
// that the first fit explained very well stays as it is, since that fit follows the bus more closely.
func (f *fit) sectionShares(tallies []tally, veryWell float64, frames int, startsSong, endsSong bool) []float32 {
	shares, window := make([]float32, frames), tf.Hann[float32](2*seamFrames)
	kept := func(i int) bool {
		return i < len(tallies) && tallies[i].left < veryWell*tallies[i].master && !tallies[i].residual
	}
	for i := range tallies {
		if kept(i) {
			continue
		}
		block := shares[i*f.hop() : min((i+1)*f.hop()+2*seamFrames, frames)]
		kernel.Fill(block, 1)
		if i == 0 && !startsSong || i > 0 && kept(i-1) {
			copy(block, window[:seamFrames])
		}
		if rest := block[min(f.hop()+seamFrames, len(block)):]; kept(i+1) || i+1 == len(tallies) && !endsSong {
			copy(rest, window[seamFrames:])
		}
	}
	return shares
}
