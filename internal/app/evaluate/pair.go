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

// pairFiles returns the references, and in the same order their estimates.
func pairFiles(referencePath, estimatePath string, options Options) (references, estimates []song.File, err error) {
	folders, err := isFolder(referencePath)
	if err != nil {
		return nil, nil, err
	}
	switch other, err := isFolder(estimatePath); {
	case err != nil:
		return nil, nil, err
	case other != folders:
		return nil, nil, fmt.Errorf("%w, not one of each", ErrArguments)
	case referencePath == "-" && estimatePath == "-":
		return nil, nil, fmt.Errorf("%w; only one can be standard input", ErrArguments)
	case folders && options.Damaged != "":
		return nil, nil, fmt.Errorf("%w, and with --damaged two files", ErrArguments)
	case !folders:
		return song.Stems([]string{referencePath}), song.Stems([]string{estimatePath}), nil
	}
	truth, err := song.List(referencePath)
	if err != nil {
		return nil, nil, err
	}
	found, err := song.List(estimatePath)
	if err != nil {
		return nil, nil, err
	}
	if !options.Permute {
		estimates, err = pairByName(truth.Stems, found.Stems, estimatePath, options.Notice)
		return truth.Stems, estimates, err
	}
	if len(found.Stems) != len(truth.Stems) {
		return nil, nil, fmt.Errorf("--permute needs an estimate for each reference, but %s has %d stems and %s has %d",
			referencePath, len(truth.Stems), estimatePath, len(found.Stems))
	}
	return truth.Stems, found.Stems, nil
}

// pairByName matches names as the decoder would write them, in any letter case.
func pairByName(references, candidates []song.File, folder string, notice func(string)) ([]song.File, error) {
	key := func(file song.File) string { return song.Key(song.FileName(file.Name)) }
	used := make([]bool, len(candidates))
	var estimates []song.File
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
		return nil, fmt.Errorf("%s has no estimate of %s; name the files as the references are, or use --permute", folder, strings.Join(missing, ", "))
	}
	for i, candidate := range candidates {
		if !used[i] {
			notice(candidate.Path + " has no reference, and is not scored")
		}
	}
	return estimates, nil
}
