package evaluate

import (
	"fmt"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/song"
)

// pairs are open references and their estimates.
type pairs struct {
	referenceFiles, estimateFiles, unused []song.File
	references, estimates                 []*audio.Clip
	mixture                               string // the path of the references' own
}

func (s *scorer) openPlain(referencePath, estimatePath string, areFolders bool, progress func(done float64)) (p pairs, err error) {
	p.referenceFiles, p.estimateFiles = song.Stems([]string{referencePath}), song.Stems([]string{estimatePath})
	if areFolders {
		truth, err := song.List(referencePath)
		if err != nil {
			return p, err
		}
		found, err := song.List(estimatePath)
		if err != nil {
			return p, err
		}
		p.referenceFiles, p.mixture = truth.Stems, truth.Mixture
		if p.estimateFiles, p.unused, err = s.pair(truth.Stems, found.Stems, referencePath, estimatePath); err != nil {
			return p, err
		}
	}
	for j, file := range p.referenceFiles {
		reference, err := s.open(file.Path)
		if err != nil {
			return p, err
		}
		estimate, err := s.openLike(reference, p.estimateFiles[j].Path)
		if err != nil {
			return p, err
		}
		p.references, p.estimates = append(p.references, reference), append(p.estimates, estimate)
		progress(float64(j+1) / float64(len(p.referenceFiles)))
	}
	return p, nil
}

func (s *scorer) tellOfPairs(references, estimates []*audio.Clip, unused []song.File) {
	for _, file := range unused {
		s.Notice(file.Path + " has no reference, and is not scored")
	}
	for j, reference := range references {
		s.tellOfLengths(reference, estimates[j])
	}
}

func (s *scorer) tellOfLengths(reference, clip *audio.Clip) {
	if clip.Frames != reference.Frames {
		s.Notice(fmt.Sprintf("%s and %s differ in length, with %d and %d frames; the shorter is padded with silence",
			clip.Name, reference.Name, clip.Frames, reference.Frames))
	}
}

// warnOfMaster tells of a file named mix to which csiss pack would have fitted the stems. csiss-enc would not, so either may be meant.
func (s *scorer) warnOfMaster(p pairs) {
	if p.mixture == "" {
		return
	}
	mixture, err := s.open(p.mixture)
	whole := song.Opened{Song: encoder.Song{Mixture: mixture}}
	for j, clip := range p.references {
		whole.Stems = append(whole.Stems, encoder.Stem{Name: p.referenceFiles[j].Name, Clip: clip})
	}
	if err == nil && whole.LooksMastered() {
		s.Notice(fmt.Sprintf("warning: %s looks like a master of the stems; if the estimates come from 'csiss pack', which fits the stems to it, name it with --master", p.mixture))
	}
}
