package encoder

import (
	"context"
	"iter"
	"slices"
	"sync"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
)

// Method makes the payloads of a stream's segments. It may also have a method ForEar() bool, to
// say that its stems are judged by listening. One that is panned hard then keeps the stream in left and right.
type Method interface {
	// Describe sets the header's Method, and returns the longest segment it
	// wants, in seconds. The header is complete but for its Segments. rate is in
	// kbps a stem.
	Describe(header *bitstream.Header, rate float64) (seconds float64, err error)
	// Plan looks at the song, and may set the header's Parameters.
	Plan(ctx context.Context, job *Job) (Plan, error)
}

// Plan is how a [Method] will encode one song.
type Plan struct {
	// Encode returns a segment's payload. It is called for several at once, and
	// again with a smaller budget for some, if the stream is over the rate.
	Encode func(ctx context.Context, part *Part) ([]byte, error)
	// Shares has a weight for each segment, which sets [Part.Budget]. If it is nil,
	// the weights are the segments' samples that are not silent.
	Shares []float64
	// IgnoresRate is set by a method that aims at something other than a size.
	// Otherwise a stream gets a notice if it is over the rate, which a method that keeps
	// to its budgets never is, or more than 3 % under it. More than 1 % over is an error.
	IgnoresRate bool
	// Borrows is set by a method whose segments may take more than their budgets, and leave later
	// ones to make up for that. None is then encoded again unless the finished stream is over the rate.
	Borrows bool
	// MaxThreads, if above zero, limits how many segments are in memory at once.
	MaxThreads int
}

// Job is a surveyed song, as a [Method] sees it. It is safe for concurrent use.
type Job struct {
	Header *bitstream.Header
	Rate   float64 // kbps a stem
	// Budget is the bytes that the rate leaves for all payloads, and for the header's
	// Parameters. It is at least a few for each segment even where the rate is too
	// low; that is reported after Plan, unless the plan ignores the rate.
	Budget  int64
	Threads int // 1 or more
	// Heard is [Song.Heard], and may be nil.
	Heard *audio.Clip

	options Options
	in      *inputs
	blocks  [][]block // [segment][track × block]
	budget  budget

	reporting sync.Mutex
	done      float64
}

// Notice tells the user something.
func (j *Job) Notice(message string) {
	j.reporting.Lock()
	defer j.reporting.Unlock()
	if j.options.Notice != nil {
		j.options.Notice(message)
	}
}

// Progress reports the share of all the work that is done. Only a slow Plan need
// call it: the segments then fill the rest.
func (j *Job) Progress(done float64) {
	j.reporting.Lock()
	defer j.reporting.Unlock()
	j.done = max(j.done, min(done, 1))
	if j.options.Progress != nil {
		j.options.Progress(j.done)
	}
}

// Segment returns a new segment that has its silence, but no probe or payload.
func (j *Job) Segment(index int) *bitstream.Segment {
	segment := j.Header.NewSegment(index)
	for track, flags := range segment.Silent {
		for block := range flags {
			flags[block] = j.trackBlocks(index, track)[block].level == silent
		}
	}
	return segment
}

// Read fills tracks, which has a slice of one length for each of the header's
// tracks, from any frame of the song on. What lies outside the song is silence.
func (j *Job) Read(tracks [][]float32, start int64) error {
	v := j.in.view()
	defer v.release()
	for chunk := range j.in.chunks(0, len(tracks[0])) {
		from, to := start+int64(chunk.Start), start+int64(chunk.End)
		v.move(from, chunk.End-chunk.Start)
		for stem := range j.in.stems {
			v.muted[stem] = j.rests(stem, from, to)
		}
		for track, samples := range tracks {
			v.plain(samples[chunk.Start:chunk.End], track/j.Header.Channels, track%j.Header.Channels, nil)
		}
	}
	for channels := range slices.Chunk(tracks, j.Header.Channels) {
		j.Header.Basis.Rotate(channels)
	}
	return v.err
}

// Part is a segment that awaits its payload. It is for one goroutine.
type Part struct {
	*bitstream.Segment

	job       *Job
	allowance int  // bytes for the whole segment
	strict    bool // it may not miss that upwards
	probed    bool
}

// Budget returns the bytes that are this payload's share. A method may go by [Job.Budget] instead.
func (p *Part) Budget() (int, error) {
	if err := p.ensureProbe(); err != nil {
		return 0, err
	}
	return max(p.allowance-(p.Size(p.allowance)-p.allowance), 0), nil
}

func (p *Part) ensureProbe() error {
	if p.probed {
		return nil
	}
	v := p.job.in.view()
	defer v.release()
	return p.probe(v, p.job.in.chunks(0, p.Frames))
}

// hold puts the whole segment in a view, and takes the probe from there.
func (p *Part) hold(v *view) error {
	return p.probe(v, slices.Values([]bitstream.Span{{End: p.Frames}}))
}

// probe moves a view through the segment, checks its samples and takes those of the probe.
func (p *Part) probe(v *view, chunks iter.Seq[bitstream.Span]) error {
	v.muteSilentStems(p.Segment)
	p.PlaceProbe(p.job.budget.probeSamples)
	for chunk := range chunks {
		v.move(p.Start+int64(chunk.Start), chunk.End-chunk.Start)
		v.checkFloats()
		v.fillProbe(&p.Probe, chunk)
	}
	if v.err == nil {
		p.Probe.Quantize(p.job.budget.probePrecision)
		p.probed = true
	}
	return v.err
}
