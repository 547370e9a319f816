package evaluate

import (
	"errors"
	"fmt"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/packing"
	"github.com/csiss/csiss/internal/song"
)

// errNoBetter says that reading the references as csiss pack does would score nothing more.
var errNoBetter = errors.New("the references are plain stems")

// isToldHowToRead tells whether a flag says how csiss pack read the references.
func (o Options) isToldHowToRead() bool {
	r := o.Reading
	return r.Master != "" || r.Stem != nil || r.Skip != nil || r.Groups != nil || r.GroupFolders
}

// asPacked scores a folder of estimates against the stems that csiss pack makes of a folder or a file:
// without its mixes and copies, joined and placed, and as they are heard in its master. It gives up
// with errNoBetter unless that makes at least so many stems.
func (s *scorer) asPacked(referencePath, estimateFolder string, leastStems int) (report Report, err error) {
	found, err := song.List(estimateFolder)
	if err != nil {
		return report, err
	}
	var notices []string
	job := packing.ForListeners()
	job.Inputs, job.Reading, job.Options.Threads = []string{referencePath}, s.Reading, s.Threads
	job.Notice = func(message string) { notices = append(notices, message) }
	err = job.WithStems(s.ctx, func(packed song.Opened) error {
		// csiss-enc leaves the rest of a master as the residual.
		stems := slices.DeleteFunc(slices.Clone(packed.Stems), func(stem encoder.Stem) bool {
			return stem.Name == packed.Rest && !slices.ContainsFunc(found.Stems, func(file song.File) bool { return song.Key(file.Name) == stem.Name })
		})
		if len(stems) < leastStems {
			return errNoBetter
		}
		var files []song.File
		var references []*audio.Clip
		for _, stem := range stems {
			files, references = append(files, song.File{Name: stem.Name}), append(references, stem.Clip)
		}
		estimateFiles, unused, err := s.pair(files, found.Stems, referencePath, estimateFolder)
		if err != nil && len(found.Stems) < len(files) && !s.isToldHowToRead() && !s.Permute {
			return fmt.Errorf("%w; if 'csiss pack' joined or skipped stems, repeat its flags here", err)
		} else if err != nil {
			return err
		}
		var estimates []*audio.Clip
		for i, file := range estimateFiles {
			estimate, err := s.openLike(references[i], file.Path)
			if err != nil {
				return err
			}
			estimates = append(estimates, estimate)
		}
		if s.Notice(referencePath + ": read as 'csiss pack' reads it"); packed.IsMaster {
			notices = append(notices, "the references are the stems as they are heard in "+packed.Mixture.Name)
		}
		for _, notice := range notices {
			s.Notice(notice)
		}
		s.tellOfPairs(references, estimates, unused)
		report, err = s.score(files, estimateFiles, references, estimates)
		return err
	})
	return report, err
}

// startApart tells whether Broadcast WAV files say that they start at different times.
func startApart(clips []*audio.Clip) bool {
	starts := map[int64]bool{}
	for _, clip := range clips {
		if start, ok := clip.TimeReference(); ok {
			starts[start] = true
		}
	}
	return len(starts) > 1
}
