package evaluate

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/csiss/csiss/internal/song"
)

// ErrArguments is in the chain of an error that comes of how Run was called, not of the files' content.
var ErrArguments = errors.New("give two folders or two files")

func isFolder(path string) (bool, error) {
	if path == "-" {
		return false, nil
	}
	info, err := os.Stat(path)
	return err == nil && info.IsDir(), err
}

// checkPaths tells whether the references and the estimates are folders.
func checkPaths(referencePath, estimatePath string, options Options) (references, estimates bool, err error) {
	if references, err = isFolder(referencePath); err == nil {
		estimates, err = isFolder(estimatePath)
	}
	switch {
	case err != nil:
	case references && !estimates:
		err = errOneOfEach
	case referencePath == "-" && estimatePath == "-":
		err = fmt.Errorf("%w; only one can be standard input", ErrArguments)
	case estimates && options.Damaged != "":
		err = fmt.Errorf("%w, and with --damaged two files", ErrArguments)
	case !estimates && options.isToldHowToRead():
		err = fmt.Errorf("%w, and with --master, --stem, --skip or --group two folders", ErrArguments)
	}
	return references, estimates, err
}

var errOneOfEach = fmt.Errorf("%w, not one of each", ErrArguments)

// pair returns the estimate of each reference, and the candidates that are left.
func (o Options) pair(references, candidates []song.File, referencePath, estimatePath string) (estimates, unused []song.File, err error) {
	if !o.Permute {
		return pairByName(references, candidates, estimatePath)
	}
	if len(candidates) != len(references) {
		return nil, nil, fmt.Errorf("--permute needs an estimate for each reference, but %s has %d stems and %s has %d",
			referencePath, len(references), estimatePath, len(candidates))
	}
	return candidates, nil, nil
}

// pairByName matches names as the decoder would write them, in any letter case.
func pairByName(references, candidates []song.File, folder string) (estimates, unused []song.File, err error) {
	key := func(file song.File) string { return song.Key(song.FileName(file.Name)) }
	used := make([]bool, len(candidates))
	var missing []string
	for _, reference := range references {
		match := -1
		for i, candidate := range candidates {
			if !used[i] && (candidate.Name == reference.Name || match < 0 && key(candidate) == key(reference)) {
				match = i
			}
		}
		if match < 0 {
			missing = append(missing, reference.Name)
			continue
		}
		used[match] = true
		estimates = append(estimates, candidates[match])
	}
	if missing != nil {
		return nil, nil, fmt.Errorf("%s has no estimate of %s; name the files as the references are, or use --permute", folder, strings.Join(missing, ", "))
	}
	for i, candidate := range candidates {
		if !used[i] {
			unused = append(unused, candidate)
		}
	}
	return estimates, unused, nil
}
