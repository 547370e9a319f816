package encoder

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Take describes a song that is encoded while it is played, and whose length nobody knows yet.
// Its mixture is the sum of its stems.
type Take struct {
	Stems      []string // their names
	SampleRate int
	Channels   int // of each stem
	// Mixture, if set, is given the sum of the stems in pieces, as [channel][frame], which are valid, and may be changed,
	// only during the call. It has all of a segment's before the stream does. An error ends the take.
	Mixture func(samples [][]float32) error
}

// live is the one-pass encoder. It turns each segment's frames, held by its caller, into a part of an open-ended stream.
type live struct {
	header  *bitstream.Header
	out     io.Writer
	writer  *bitstream.Writer // nil until the first segment, on which the header's basis depends
	plan    livePlan
	pace    pace
	work    csSegment
	mixture func(samples [][]float32) error
	mixed   [][]float32
	notice  func(message string)
}

// liveSamples is the most frames times tracks in a segment: 3 MB as floats.
const liveSamples = 3 << 18

func newLive(w io.Writer, take Take, options Options) (*live, error) {
	if method, ok := options.Method.(CS); options.Method != nil && (!ok || method.paper()) {
		return nil, errors.New("only the method cs, with its default settings, can encode in one pass")
	}
	l := &live{out: w, mixture: take.Mixture, notice: func(string) {}}
	if options.Notice != nil {
		l.notice = options.Notice
	}
	in, err := take.inputs(l.notice)
	if err != nil {
		return nil, err
	}
	h := &in.header
	h.Seed = options.Seed
	rate := cmp.Or(options.Rate, defaultRatePerChannel*float64(h.Channels))
	err = checkRate(rate)
	if err == nil {
		err = l.pace.start(h, rate)
	}
	if err != nil {
		return nil, err
	}
	l.header, l.plan = h, newLivePlan(h, rate)
	l.work.csPlan, l.work.view = &l.plan.csPlan, in.view()
	l.reserve()
	return l, nil
}

// inputs returns the header, and clips that have a shape but no samples.
func (t Take) inputs(notice func(string)) (*inputs, error) {
	in := &inputs{stems: len(t.Stems)}
	stems := make([]Stem, len(t.Stems))
	for i, name := range t.Stems {
		clip := &audio.Clip{Name: fmt.Sprintf("stem %d (%s)", i+1, name)}
		clip.SampleRate, clip.Channels, clip.Encoding = t.SampleRate, t.Channels, audio.Float
		stems[i], in.clips = Stem{name, clip}, append(in.clips, clip)
	}
	h := &in.header
	*h = bitstream.Header{Version: bitstream.Version3, SampleRate: t.SampleRate, Channels: t.Channels, SegmentFrames: 1}
	var err error
	if h.Sources, err = sources(stems, notice); err != nil {
		return nil, err
	}
	return in, h.Validate()
}

// reserve makes every buffer as large as it can need to be, so that nothing is allocated while the band plays.
func (l *live) reserve() {
	h, s := l.header, &l.work
	h.SetLength(int64(h.SegmentFrames))
	s.segment = h.NewSegment(0)
	s.segment.PlaceProbe(l.pace.probeSamples * h.Channels) // for when only one channel sounds
	h.SetLength(0)
	cells, samples := s.segment.Cells(), l.pace.mostSamples+2*h.Tracks()
	s.times, s.values = make([]int32, samples), make([]float32, samples)
	s.draws, s.counts, s.grades = make([]bitstream.Draw, h.Tracks()), make([]float64, h.Tracks()), make([]int, h.Tracks()*cells)
	s.packed, s.best = make([]byte, 0, 2*l.pace.mostBytes), make([]byte, 0, 2*l.pace.mostBytes)
	s.demands, s.joined, s.stretches = make([]stretchDemand, cells), make([]stretch, cells), make([][]stretch, h.Tracks())
	for track := range s.stretches {
		s.stretches[track] = make([]stretch, cells)
	}
	longest := max(mixedFrames, l.pace.probeSamples)
	s.view.term, s.view.right, s.view.times = make([]float32, longest), make([]float32, longest), make([]int32, longest)
	if l.mixture != nil {
		l.mixed = audio.NewBuffer(h.Channels, mixedFrames)
	}
	for scale := range entropy.MaxScale { // each table is built when it is first used
		entropy.NewEncoder(nil).Gaussian(scale)
	}
}

// encode writes the next segment. If it has fewer frames than the header's, it is the last.
func (l *live) encode(stems held, frames int) error {
	h, s := l.header, &l.work
	index, start := h.Segments, h.Frames
	if index+1 >= h.MostSegments() {
		return bitstream.ErrFull
	}
	h.SetLength(start + int64(frames))
	s.segment.Reset(index)
	s.view.show(stems, start, frames)
	err := l.begin()
	if err == nil {
		err = l.fill()
	}
	if err == nil && l.mixture != nil {
		err = l.mix(stems)
	}
	before := l.result().Bytes
	if err == nil {
		err = l.writer.Write(s.segment)
	}
	if err != nil {
		h.SetLength(start)
		return err
	}
	l.pace.spend(int(l.writer.Size() - before))
	return nil
}

// begin writes the header, if that is still to do.
func (l *live) begin() (err error) {
	if l.writer == nil {
		l.chooseBasis()
		l.writer, err = bitstream.NewWriter(l.out, l.header)
	}
	return err
}

func (l *live) result() Result {
	if l.writer == nil {
		return Result{Header: l.header}
	}
	return Result{l.header, l.writer.Size()}
}

// fill gives the segment its silence, its probe and its payload.
func (l *live) fill() error {
	s := &l.work
	segment, v := s.segment, s.view
	s.pilot.measure(v, segment)
	l.findSilence()
	v.muteSilentStems(segment)
	segment.PlaceProbe(l.pace.probeCount(segment.Frames))
	if v.fillProbe(&segment.Probe, bitstream.Span{End: segment.Frames}); v.err != nil {
		return v.err
	}
	segment.Probe.Quantize(l.pace.probePrecision)
	var err error
	segment.Payload, err = l.plan.payload(s, l.pace.goal(segment, l.writer), l.pace.mostSamples)
	return err
}

// findSilence looks through only those blocks in which the pilot saw nothing.
func (l *live) findSilence() {
	s, channels := &l.work, l.header.Channels
	segment := s.segment
	var flags [bitstream.MaxChannels]bool
	quiet, cells := flags[:channels], segment.Cells()/segment.Blocks()
	for block := range segment.Blocks() {
		for stem := range l.header.Sources {
			for channel := range quiet {
				quiet[channel] = total(s.pilot.powers[stem*channels+channel][block*cells:][:cells]) == 0
			}
			s.view.confirmSilence(quiet, stem, segment.Block(block))
			for channel, silent := range quiet {
				segment.Silent[stem*channels+channel][block] = silent
			}
		}
	}
}

// mixedFrames is the length of the mixture's pieces.
const mixedFrames = 4096

// mix passes on the sum of the stems in the view.
func (l *live) mix(stems held) error {
	v := l.work.view
	for from := 0; from < v.frames; from += mixedFrames {
		frames := min(mixedFrames, v.frames-from)
		for channel := range l.mixed {
			sum, term := l.mixed[channel][:frames], v.term[:frames]
			stems.Read(sum, channel, from)
			for stem := 1; stem < v.in.stems; stem++ {
				stems.Read(term, stem*len(l.mixed)+channel, from)
				kernel.Add(sum, sum, term)
			}
			l.mixed[channel] = sum
		}
		if err := l.mixture(l.mixed); err != nil {
			return err
		}
	}
	return nil
}

// end closes the stream after its last whole segment. cause is the error, if any, that ends the take early.
func (l *live) end(cause error) (Result, error) {
	err := cause
	if cause == nil {
		err = l.begin()
	}
	if l.writer != nil {
		err = cmp.Or(err, l.writer.Close())
	}
	result := l.result()
	if l.header.Frames > 0 && result.Rate() > math.Nextafter(l.plan.rate, math.Inf(1)) {
		l.notice(fmt.Sprintf("the take is too short for %g kbps a stem to hold the header, so the rate is higher", l.plan.rate))
	}
	return result, err
}
