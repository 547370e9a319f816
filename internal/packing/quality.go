package packing

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/coded/search"
	"github.com/csiss/csiss/internal/quality"
	"github.com/csiss/csiss/internal/song"
)

// The scores that [Job.Quality] may ask for.
const LeastQuality, MostQuality = 20, 100

// How often the search packs a few passages of a song, and the song itself. A short
// song is packed more than the usual number of times only while no try has the quality.
const mostRoughTries, mostLongTries, usualShortTries, mostShortTries = 4, 3, 5, 9

// longMiss is how far a long song's second try may end under the quality. Its scores
// are not known any better than that, and a third try would double the usual time.
const longMiss = 1

// mostStray is the most points that a stem may lose by chance.
const mostStray = 3

// checkQuality refuses a quality that cannot be asked for.
func (r *run) checkQuality(context.Context) error {
	switch {
	case r.Quality == 0:
	case !(r.Quality >= LeastQuality && r.Quality <= MostQuality):
		return fmt.Errorf("a quality of %g: it must be from %d to %d", r.Quality, LeastQuality, MostQuality)
	case r.Options.Rate != 0:
		return fmt.Errorf("a quality of %g and a rate of %g kbps both set the size: give one of them", r.Quality, r.Options.Rate)
	}
	return nil
}

// makeFile makes the packed song or the stream, as yet unseen.
func (r *run) makeFile(ctx context.Context) error {
	if r.Quality == 0 {
		if r.Embed != nil && !r.isCopied && r.decodesOwnWork() {
			return r.do(ctx, slices.Concat([]stage{(*run).mixAndEncode}, coding[1:])...)
		}
		return r.do(ctx, slices.Concat(mixing, coding)...)
	}
	s := &qualitySearch{run: r, Steering: quality.NewSteering(r.Quality, len(r.song.Stems), r.channels(), r.mixRates()), loudness: new([]float64)}
	if err := s.tryPassages(ctx); err != nil {
		return err
	}
	best, err := s.tryWhole(ctx)
	if err != nil {
		return err
	}
	s.explain(best)
	r.adopt(best.run)
	return nil
}

// mixRates returns the kbps that a lossy song may have, from the one to begin with.
func (r *run) mixRates() []float64 {
	if r.isCopied || !r.Embed.Container.Lossy() {
		return nil
	}
	if r.Embed.BitRate != 0 {
		return []float64{r.Embed.BitRate}
	}
	rates := []float64{192, 224, 256, 320}
	if r.Embed.Container == audio.Opus {
		rates = append([]float64{128, 160}, rates...)
	}
	for i := range rates {
		rates[i] *= float64(max(r.channels(), 2)) / 2
	}
	return rates
}

// qualitySearch packs a song again and again, as its steering says.
type qualitySearch struct {
	*run
	*quality.Steering
	loudness *[]float64 // of the stems, as the first try measured it
	tries    int
}

// try is one finished file.
type try struct {
	*run
	mixRate float64
}

// tryPassages finds the settings on excerpts: first on a small one, and then on all that the song is scored by.
func (s *qualitySearch) tryPassages(ctx context.Context) error {
	for i, sample := range s.survey.Rehearsals() {
		excerpt := s.fork()
		excerpt.song.Song, excerpt.sample = sample.Excerpt(s.song.Song)
		excerpt.isRehearsal, excerpt.isCopied, excerpt.Tags = true, false, nil
		if s.MixRate == 0 { // any lossless file will do, and this one is the quickest
			excerpt.Embed = excerpt.own(&song.MixtureFile{Name: s.Embed.Name, Format: audio.Format{Container: audio.WAV, Depth: audio.Float32}})
		}
		tries := 1
		if i == 0 {
			tries = mostRoughTries
		}
		if err := s.repeat(ctx, excerpt, tries, func(try) bool { return false }); err != nil {
			return err
		}
		excerpt.close()
		s.ChangeSong()
	}
	return nil
}

// tryWhole returns the smallest file that has the quality, or else the one that comes nearest for its size.
func (s *qualitySearch) tryWhole(ctx context.Context) (best try, err error) {
	tries, done := mostShortTries, 0
	if !s.survey.IsShort() {
		tries = mostLongTries
	}
	err = s.repeat(ctx, s.run, tries, func(t try) bool {
		isEnough := !s.survey.IsShort() && s.isNear(t, longMiss*float64(done))
		if done++; best.run == nil || s.cost(t) < s.cost(best) {
			best, t = t, best
		}
		if t.run != nil { // the loser's files and samples are not needed again
			t.close()
			t.decoder = nil
		}
		return isEnough || done >= usualShortTries && s.reaches(best)
	})
	return best, err
}

// reaches reports whether every stem of a try has the quality, with room for the estimate's error.
func (s *qualitySearch) reaches(t try) bool {
	return !slices.ContainsFunc(t.scores, func(score quality.Scores) bool { return s.Shortfall(score.Solo) > 0 })
}

// isNear reports whether each stem of the last try is within so many points of the quality, or can get no nearer.
func (s *qualitySearch) isNear(t try, points float64) bool {
	for stem, score := range t.scores {
		if isStuck := s.IsCapped(stem) && s.MixRate == t.mixRate; s.Shortfall(score.Solo) > points && !isStuck {
			return false
		}
	}
	return true
}

// cost is the logarithm of a try's size, with a fine for each stem that falls short.
func (s *qualitySearch) cost(t try) float64 {
	const fineAPoint, fineAMiss = 0.1, 0.5
	cost := math.Log(float64(t.packed.Size()))
	for _, score := range t.scores {
		if cost += fineAPoint * s.Shortfall(score.Solo); score.Solo < s.Quality {
			cost += fineAMiss
		}
	}
	return cost
}

// repeat packs the song of a run until the steering has settled, or until a try is good enough for the caller.
func (s *qualitySearch) repeat(ctx context.Context, base *run, tries int, isEnough func(try) bool) error {
	var mixed try
	for range tries {
		s.tries++
		if mixed.run == nil || mixed.mixRate != s.MixRate {
			mixed = try{run: base.fork(), mixRate: s.MixRate}
			if s.MixRate != 0 {
				mixed.Embed.BitRate = s.MixRate
			}
			if err := s.label(mixed.run).do(ctx, mixing...); err != nil {
				return err
			}
		}
		t := try{run: mixed.fork(), mixRate: s.MixRate}
		t.Options.Method = atNoise{classic.Coded{Tune: classic.TuneEar}, search.Settings{Noise: s.Noise, Loudness: s.loudness}}
		if err := s.label(t.run).do(ctx, coding...); err != nil {
			return err
		}
		settled := s.Observe(t.scores)
		if isEnough(t) || settled {
			break
		}
	}
	return nil
}

// label makes a run's progress say which try it is.
func (s *qualitySearch) label(r *run) *run {
	if tell, number := s.Progress, s.tries; tell != nil {
		r.Progress = func(work string, done float64) { tell(fmt.Sprintf("try %d: %s", number, work), done) }
	}
	return r
}

// explain adds to a try's notices what was done for the quality, and which stems fall short of it, and why.
func (s *qualitySearch) explain(t try) {
	rates := s.mixRates()
	if len(rates) > 0 && t.mixRate > rates[0] {
		t.notice(fmt.Sprintf("the song itself is coded at %g kbps, not %g, since its own noise goes into the stems and makes a quality of %g hard to reach", t.mixRate, rates[0], s.Quality))
	}
	if !slices.ContainsFunc(t.scores, func(score quality.Scores) bool { return !math.IsNaN(score.Solo) }) {
		t.notice("warning: the stems are too quiet or too short to score, so they are coded as a usual song would be for that quality")
	}
	for stem, score := range t.scores {
		if !(math.Round(score.Solo) < s.Quality) {
			continue
		}
		var reason string
		switch {
		case !s.IsCapped(stem) && score.Solo > s.Quality-mostStray:
			reason = "its score varies too much from one try to the next; ask for a little more"
		case len(rates) == 0:
			reason = "that is out of reach, since more bits no longer raise its score"
		case len(rates) == 1:
			reason = fmt.Sprintf("that is out of reach with the song at %g kbps, whose own noise goes into the stems; raise --mix-rate or leave it out, or write FLAC", t.mixRate)
		case t.mixRate < slices.Max(rates):
			reason = fmt.Sprintf("that is out of reach with the song at %g kbps, and a higher rate would gain too little; FLAC adds no noise of its own, and may do better", t.mixRate)
		default:
			reason = fmt.Sprintf("that is out of reach even with the song at %g kbps; FLAC adds no noise of its own, and may do better", t.mixRate)
		}
		t.notice(fmt.Sprintf("warning: %s scores %.0f solo, not %g: %s", s.song.Stems[stem].Name, math.Round(score.Solo), s.Quality, reason))
	}
}

// atNoise is the method of csiss pack, with a noise for each stem in place of a rate.
type atNoise struct {
	classic.Coded
	settings search.Settings
}

func (m atNoise) Describe(h *bitstream.Header, _ float64) (float64, error) {
	// The rate only makes sure that a segment fits its bytes. 6 dB less noise take at most twice as many.
	generous := 4 * listenersRate * float64(h.Channels) * math.Exp2(-min(slices.Min(m.settings.Noise), 0)/6)
	return m.Coded.Describe(h, generous)
}

func (m atNoise) Plan(ctx context.Context, job *encoder.Job) (encoder.Plan, error) {
	return search.ForEar(job.Header, m.settings).Plan(ctx, job)
}
