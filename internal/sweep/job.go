package sweep

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/csiss/csiss/internal/app/evaluate"
)

// Job is one song in one setting: the unit that is run, stored and sent to workers.
type Job struct {
	Song       Song    `json:"song"`
	Setting    Setting `json:"setting"`
	BSS        bool    `json:"bss,omitempty"`        // also score by BSS Eval
	Perceptual bool    `json:"perceptual,omitempty"` // and by ear
	Program    string  `json:"program"`              // the digest of the csiss that planned it
	Tool       string  `json:"tool,omitempty"`       // identifies the outside program that it needs

	// Listen asks for an excerpt of the decoded stems. It does not change the result.
	Listen bool `json:"listen,omitempty"`
}

// Key is a digest of everything that the job's result depends on.
func (j Job) Key() string {
	digest := sha256.New()
	fmt.Fprintf(digest, "%q %#v %t %t %q %q", j.Song.Name, j.Setting.unlabelled(), j.BSS, j.Perceptual, j.Program, j.Tool)
	for _, file := range j.Song.Files {
		fmt.Fprintf(digest, " %q %t %q", file.Name, file.Mixture, file.SHA256)
	}
	return hex.EncodeToString(digest.Sum(nil)[:16])
}

func (j Job) String() string { return j.Song.Name + ", " + j.Setting.String() }

// ReportFailure gives notice each line of the job's error, which may hold a program's traceback.
func (j Job) ReportFailure(message string, notice func(string)) {
	for i, line := range strings.Split(message, "\n") {
		if i == 0 {
			line = fmt.Sprintf("failed: %v: %s", j, line)
		}
		notice(line)
	}
}

// Outcome is what became of a job: a result, or else an error.
type Outcome struct {
	Result  *Result `json:"result,omitempty"`
	Excerpt Excerpt `json:"excerpt,omitempty"`
	Error   string  `json:"error,omitempty"`
}

// Result is what was measured of one song in one setting.
type Result struct {
	Song string `json:"song"`
	Setting
	Seconds  float64              `json:"seconds"` // the song's length
	Bytes    int64                `json:"bytes"`
	Kbps     float64              `json:"kbps"`              // a stem, from Bytes
	SDR      float64              `json:"sdr"`               // the mean over the stems that are not silent
	BSSSDR   *float64             `json:"bss_sdr,omitempty"` // the same mean of BSS Eval's SDR: for sources if all are mono, else for images
	Solo     *evaluate.Perceptual `json:"solo,omitempty"`
	MinusOne *evaluate.Perceptual `json:"minus_one,omitempty"`
	Stems    []evaluate.Stem      `json:"stems"`
	// On the wall clock, with one thread.
	EncodeSeconds float64  `json:"encode_seconds"`
	DecodeSeconds float64  `json:"decode_seconds"`
	Notices       []string `json:"notices,omitempty"`
}

// Failure is a song, or one of its jobs, that gave no result.
type Failure struct {
	Song    string   `json:"song"`
	Setting *Setting `json:"setting,omitempty"` // nil if no job could start
	Error   string   `json:"error"`
}

// Results is a whole sweep, as results.json holds it.
type Results struct {
	Version  string    `json:"version"`
	Program  string    `json:"program_sha256"`
	Command  []string  `json:"command"`           // without what reaches a NATS server
	Platform string    `json:"platform"`          // of the machine that wrote the results: Go's version, the system and the kernels' path
	Opus     string    `json:"opusenc,omitempty"` // its version there
	Songs    []Song    `json:"songs"`
	Results  []Result  `json:"results"` // by song, then in the order of the settings
	Failures []Failure `json:"failures"`
}
