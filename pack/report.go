package pack

import "github.com/csiss/csiss/internal/packing"

// Report says what was found and made. As JSON it has the keys of csiss pack --json.
type Report struct {
	// Files accounts for each of the inputs of [Files], and for each track of a file that has several.
	Files []File `json:"files"`
	// Stems are those of the packed song, in its order.
	Stems []Stem `json:"stems,omitempty"`
	// Notices are sentences for the user, such as how each stem was found in the master.
	// Those that call for a look at the song begin with "warning: ".
	Notices []string `json:"notices,omitempty"`
}

// File says what an input was taken for.
type File struct {
	Path string `json:"path"`
	// Role is "master" or "stem" for a file that is in the song. One that is left out is a "duplicate",
	// a "bounce" (another mix of the stems), an "excerpt", an earlier "pack", or "ignored".
	Role string `json:"role"`
	// Reason is the evidence, such as "it is a mix of the stems".
	Reason string `json:"reason"`
}

// Stem is one stem of the packed song.
type Stem struct {
	Name string `json:"name"`
	// Solo estimates how the stem sounds alone, from 0 to 100: from 60 it is good, and from 80 excellent.
	// MinusOne does the same for the song with this stem muted. One is nil if that is too quiet
	// to score. docs/quality.md says where they come from.
	Solo     *float64 `json:"solo"`
	MinusOne *float64 `json:"minus_one"`
}

func publish(found packing.Report) Report {
	report := Report{Notices: found.Notices}
	for _, file := range found.Files {
		report.Files = append(report.Files, File{file.Path, string(file.Role), file.Reason})
	}
	for _, stem := range found.Stems {
		report.Stems = append(report.Stems, Stem{Name: stem.Name, Solo: stem.Solo, MinusOne: stem.MinusOne})
	}
	return report
}
