// Package evaluate scores files of estimated stems against their references, for `csiss eval`.
package evaluate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/metrics"
)

// Options says what to measure beyond SDR and SI-SDR.
type Options struct {
	BSS         bool
	Perceptual  bool
	Permute     bool    // pair by the best mean SIR, not by name; needs BSS
	Window, Hop float64 // seconds; need BSS
	Taps        int
	Threads     int
	Damaged     string       // a file; also score only the samples where it differs from the reference
	Reading     song.Reading // how csiss pack was told to read the references
	Notice      func(message string)
	Progress    func(done float64)
}

// Run scores two folders, or two files. Each file of the references is one stem, as a measurement needs.
// Only where that does not fit the estimates are they read as csiss pack reads them.
func Run(ctx context.Context, referencePath, estimatePath string, options Options) (Report, error) {
	inFolder, toFolder, err := checkPaths(referencePath, estimatePath, options)
	if err != nil {
		return Report{}, err
	}
	s := scorer{ctx: ctx, Options: options}
	defer s.close()
	progress := s.nextStage()
	switch {
	case options.isToldHowToRead():
		return s.asPacked(referencePath, estimatePath, 0)
	case toFolder && !inFolder: // a file may hold several stems
		report, err := s.asPacked(referencePath, estimatePath, 2)
		if errors.Is(err, errNoBetter) || errors.As(err, new(*song.UnsettledError)) {
			err = errOneOfEach
		}
		return report, err
	}
	plain, plainErr := s.openPlain(referencePath, estimatePath, inFolder, progress)
	leastStems := 0
	if plainErr == nil && !startApart(plain.references) {
		leastStems = len(plain.references) + 1 // such as those of subfolders
	}
	hasMore := slices.ContainsFunc(plain.unused, func(file song.File) bool { return file.Name != "residual" })
	if inFolder && !s.Permute && (leastStems == 0 || hasMore) {
		if report, err := s.asPacked(referencePath, estimatePath, leastStems); err == nil || plainErr != nil && !errors.Is(err, errNoBetter) {
			return report, err
		}
	}
	if plainErr != nil {
		return Report{}, plainErr
	}
	s.tellOfPairs(plain.references, plain.estimates, plain.unused)
	s.warnOfMaster(plain)
	return s.score(plain.referenceFiles, plain.estimateFiles, plain.references, plain.estimates)
}

// scorer holds the open files of a run.
type scorer struct {
	Options
	ctx   context.Context
	clips []*audio.Clip
	stage int
}

// nextStage returns the progress function of the next stage: opening the files,
// BSS Eval, the perceptual scores, and last the plain ones. Each has an equal share.
func (s *scorer) nextStage() func(done float64) {
	stages, before := 2.0, float64(s.stage)
	for _, asked := range []bool{s.BSS, s.Perceptual} {
		if asked {
			stages++
		}
	}
	s.stage++
	return func(done float64) { s.Progress((before + done) / stages) }
}

func (s *scorer) keep(clip *audio.Clip, err error) (*audio.Clip, error) {
	if err == nil {
		s.clips = append(s.clips, clip)
	}
	return clip, err
}

func (s *scorer) close() {
	for _, clip := range s.clips {
		clip.Close()
	}
}

func (s *scorer) open(path string) (*audio.Clip, error) { return s.keep(audio.OpenClip(s.ctx, path)) }

// openLike opens a file that is to be compared with reference, sample by sample.
func (s *scorer) openLike(reference *audio.Clip, path string) (*audio.Clip, error) {
	clip, err := s.open(path)
	switch {
	case err != nil:
		return nil, err
	case clip.SampleRate != reference.SampleRate:
		return nil, fmt.Errorf("%s has a sample rate of %d Hz, but %s of %d Hz; match them with 'csiss convert --sample-rate'",
			clip.Name, clip.SampleRate, reference.Name, reference.SampleRate)
	case clip.Channels != reference.Channels:
		return nil, fmt.Errorf("%s and %s cannot be compared: they have %d and %d channels", clip.Name, reference.Name, clip.Channels, reference.Channels)
	}
	return clip, nil
}

func (s *scorer) score(referenceFiles, estimateFiles []song.File, references, estimates []*audio.Clip) (Report, error) {
	report := Report{Stems: make([]Stem, len(references))}
	for j := range report.Stems {
		report.Stems[j].Name = referenceFiles[j].Name
	}
	var bss []metrics.BSSResult
	if s.BSS {
		var err error
		if bss, err = s.bss(references, estimates); err != nil {
			return Report{}, err
		}
		paired := make([]*audio.Clip, len(estimates))
		for j, result := range bss {
			if paired[j] = estimates[result.Estimate]; s.Permute {
				report.Stems[j].Estimate = estimateFiles[result.Estimate].Name
			}
		}
		estimates = paired
	}
	if s.Perceptual {
		results, err := metrics.PerceptualEval(s.ctx, references, estimates, metrics.PerceptualOptions{Threads: s.Threads, Progress: s.nextStage()})
		if err != nil {
			return Report{}, err
		}
		for j, result := range results {
			report.Stems[j].Solo = perceptual(result.Solo)
			if len(results) > 1 {
				report.Stems[j].MinusOne = perceptual(result.MinusOne)
			}
		}
	}
	progress := s.nextStage()
	for j, reference := range references {
		if err := s.measure(&report.Stems[j], reference, estimates[j]); err != nil {
			return Report{}, err
		}
		if s.BSS {
			report.Stems[j].setBSS(bss[j], reference.Channels == 1, s.Hop)
		}
		progress(float64(j+1) / float64(len(references)))
		report.Stems[j].explainUndefined(s.Notice)
	}
	report.average()
	return report, nil
}

// bss runs BSS Eval at the highest of the stems' sample rates.
func (s *scorer) bss(references, estimates []*audio.Clip) ([]metrics.BSSResult, error) {
	rate := 0
	for _, clip := range references {
		rate = max(rate, clip.SampleRate)
	}
	var sides [2][]*audio.Clip
	for side, clips := range [][]*audio.Clip{references, estimates} {
		for _, clip := range clips {
			if clip.SampleRate != rate {
				s.Notice(fmt.Sprintf("%s is resampled from %d to %d Hz for BSS Eval", clip.Name, clip.SampleRate, rate))
				var err error
				if clip, err = s.keep(clip.Resample(s.ctx, rate)); err != nil {
					return nil, err
				}
			}
			sides[side] = append(sides[side], clip)
		}
	}
	frames := func(seconds float64) int { return int(math.Round(seconds * float64(rate))) }
	return metrics.BSSEval(s.ctx, sides[0], sides[1], metrics.BSSOptions{
		Taps: s.Taps, Permute: s.Permute, Window: frames(s.Window), Hop: frames(s.Hop), Threads: s.Threads,
		Progress: s.nextStage(),
	})
}

// measure fills in the scores that go sample by sample.
func (s *scorer) measure(stem *Stem, reference, estimate *audio.Clip) error {
	const blockFrames = 8192
	clips := []*audio.Clip{reference, estimate}
	if s.Damaged != "" {
		damaged, err := s.openLike(reference, s.Damaged)
		if err != nil {
			return err
		}
		s.tellOfLengths(reference, damaged)
		clips = append(clips, damaged)
	}
	blocks := make([][][]float32, len(clips))
	for i := range blocks {
		blocks[i] = audio.NewBuffer(reference.Channels, blockFrames)
	}
	var whole metrics.Meter
	var damage damageMeter
	for start := int64(0); start < max(reference.Frames, estimate.Frames); start += blockFrames {
		if err := s.ctx.Err(); err != nil {
			return err
		}
		for i, clip := range clips {
			if err := clip.ReadAt(blocks[i], start); err != nil {
				return err
			}
		}
		for c := range reference.Channels {
			whole.Add(blocks[0][c], blocks[1][c])
			if s.Damaged != "" {
				damage.add(blocks[0][c], blocks[1][c], blocks[2][c])
			}
		}
	}
	stem.SDR, stem.SISDR, stem.Silent = whole.SDR(), whole.SISDR(), whole.Silent()
	if s.Damaged != "" {
		stem.Damaged = &Damaged{Samples: damage.samples, SDR: damage.after.SDR(), SDRBefore: damage.before.SDR()}
	}
	return nil
}

// damageMeter scores the samples where a damaged signal differs from the reference.
type damageMeter struct {
	samples       int64
	before, after metrics.Meter
}

func (m *damageMeter) add(reference, estimate, damaged []float32) {
	for i := range reference {
		if damaged[i] != reference[i] {
			m.samples++
			m.before.Add(reference[i:i+1], damaged[i:i+1])
			m.after.Add(reference[i:i+1], estimate[i:i+1])
		}
	}
}
