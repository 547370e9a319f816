package encoder

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/portable"
)

// The plan works in octaves of power and of density. These are the octaves by which
// one quantity moves for an octave of another; docs/cs.md says how they were chosen.
const (
	usualContest       = -3.3 // a song's contest over its power
	noiseBySongContest = 0.5
	noiseByContest     = 0.3 // a source's, against the song's
	// Every stem counts alike, and a loud or contested one gains less from a bit.
	demandByContest, demandByPower = -0.1, -0.12
	demandByChannel                = 0.25 // a track's contest, against its source's
	demandByTime                   = 0.22 // a stretch's contest, against its track's
)

// csTrack is the plan for one track, over the whole song.
type csTrack struct {
	// Means over the frames that are not silent.
	power, contest float64

	step   float64
	demand float64 // octaves, where its contest is as usual
}

// csPlan is the plan for a song.
type csPlan struct {
	CS
	job     *Job
	tracks  []csTrack
	density float64 // samples for each frame, at a demand of 0 octaves
	spare   spares[csSegment]
}

// Plan implements [Method]. It uses the survey alone.
func (m CS) Plan(_ context.Context, job *Job) (Plan, error) {
	h := job.Header
	p := &csPlan{CS: m, job: job, tracks: make([]csTrack, h.Tracks())}
	p.measure()
	p.chooseSteps()
	shares, samples := p.chooseDensity()
	fit := min(csSamplesInMemory/(samples+1), csSizeInMemory/float64(h.Frames*int64(h.Tracks()))) * float64(h.Segments)
	return Plan{Encode: p.encode, Shares: shares, IgnoresRate: m.SamplesPerSecond > 0, MaxThreads: int(max(min(fit, 32), 2))}, nil
}

// blockFrames is the mean length of a segment's blocks.
func (p *csPlan) blockFrames(segment int) float64 {
	h := p.job.Header
	return float64(h.SegmentStart(segment+1)-h.SegmentStart(segment)) / float64(len(p.job.trackBlocks(segment, 0)))
}

// sumPowers returns how many blocks are not silent, and the sum of their powers.
func sumPowers(blocks []block) (sounding, power float64) {
	for _, b := range blocks {
		if b.level != silent {
			sounding, power = sounding+1, power+b.level.power()
		}
	}
	return sounding, power
}

func (p *csPlan) measure() {
	blocks := make([]float64, len(p.tracks))
	for segment := range p.job.Header.Segments {
		for index, contests := range p.job.contests(segment) {
			track := &p.tracks[index]
			sounding, power := sumPowers(p.job.trackBlocks(segment, index))
			blocks[index], track.power = blocks[index]+sounding, track.power+power
			for _, contest := range contests {
				track.contest += math.Sqrt(contest) // so that a few hits do not rule the mean
			}
		}
	}
	for index, count := range blocks {
		track := &p.tracks[index]
		track.power, track.contest = track.power/max(count, 1), track.contest/max(count, 1)
		// A source that is alone, or has no treble, still gets a fair share.
		track.contest = max(track.contest*track.contest, float64(track.power*1e-6), 0x1p-200)
	}
}

// noiseOctaves returns how far the quantiser's noise lies under the stems. That is
// 24 dB at 4 kbps for 16 kHz mono, and follows what a decoder can reach at other rates.
func (p *csPlan) noiseOctaves() float64 {
	h, rate := p.job.Header, p.job.Rate
	if p.SamplesPerSecond > 0 {
		rate = p.SamplesPerSecond / 200
	}
	richness := rate / 4 / float64(h.Channels) * math.Sqrt(16000/float64(h.SampleRate))
	return max(8+float64(1.43*portable.Log2(richness)), 3.5)
}

// size is a source's or a song's power and contest, in octaves.
type size struct{ power, contest float64 }

// sourceSize is the mean over a source's tracks, weighed about as its samples will be.
func sourceSize(tracks []csTrack) size {
	power, contest, weights := 0x1p-300, 0.0, 0.0
	for _, track := range tracks {
		weight := math.Sqrt(math.Sqrt(track.contest))
		power, contest, weights = power+float64(weight*track.power), contest+float64(weight*track.contest), weights+weight
	}
	return size{portable.Log2(power / weights), portable.Log2(contest / weights)}
}

// typicalSize returns the mean size of the stems that are not faint, and the power of the loudest source.
func typicalSize(sources []size, stems int) (typical size, loudest float64) {
	top := slices.MaxFunc(sources, func(a, b size) int { return cmp.Compare(a.power, b.power) })
	voters := 0.0
	for _, source := range sources[:stems] {
		if source.power > top.power+faintOctaves {
			// A quiet stem must not drag the step down far.
			lift := max(top.power-6.6-source.power, 0)
			typical, voters = size{typical.power + source.power + lift, typical.contest + source.contest + lift}, voters+1
		}
	}
	if voters == 0 {
		return top, top.power
	}
	return size{typical.power / voters, typical.contest / voters}, top.power
}

// chooseSteps sets each track's step and usual demand.
func (p *csPlan) chooseSteps() {
	h := p.job.Header
	tracksOf := func(source int) []csTrack { return p.tracks[source*h.Channels:][:h.Channels] }
	sizes := make([]size, len(h.Sources))
	for source := range sizes {
		sizes[source] = sourceSize(tracksOf(source))
	}
	typical, loudest := typicalSize(sizes, h.Stems())
	// The step that serves best is near the decoder's error, which is smaller in a song with little contest.
	ease := max(typical.contest-typical.power-usualContest, -8)
	usualNoise := typical.power + float64(noiseBySongContest*ease) - p.noiseOctaves()
	for source, own := range sizes {
		power, contest := min(max(own.power-typical.power, -8), 8), min(max(own.contest-typical.contest, -8), 8)
		noise := usualNoise + float64(noiseByContest*contest)
		demand := float64(demandByContest*contest) + float64(demandByPower*power)
		if h.Sources[source].Residual {
			demand = min(max(float64((own.power-noise)/2)-2, -4), demand)
		} else if own.power <= loudest+faintOctaves {
			demand = -3 // nobody will miss it
		}
		// A source near or under the noise gets a finer step, or its samples would all be zero and say nothing.
		step := math.Sqrt(12 * portable.Exp2(max(min(noise, own.power-4), -150)))
		for i := range tracksOf(source) {
			track := &tracksOf(source)[i]
			track.step, track.demand = step, demand+float64(demandByChannel*(portable.Log2(track.contest)-own.contest))
			if p.Bits > 0 {
				track.step = 2 / float64(int(1)<<p.Bits)
			}
		}
	}
}
