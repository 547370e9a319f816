package sweep

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"

	"github.com/csiss/csiss/internal/files/outfile"
)

// storeFolder lies in a sweep's output folder, and marks it as one.
const storeFolder = "jobs"

// store keeps each finished job in a file named by its key, so that whatever
// is there is whole, and is right for any job with that key.
type store struct {
	folder string
	id     string // names the sweep on a NATS server
}

// Resumes tells whether a folder holds an earlier sweep, whose outputs a new one may update.
func Resumes(output string) bool { return readID(filepath.Join(output, storeFolder)) != "" }

const idBytes = 12

func readID(folder string) string {
	data, _ := os.ReadFile(filepath.Join(folder, "id"))
	id, err := hex.DecodeString(strings.TrimSpace(string(data)))
	if err != nil || len(id) != idBytes {
		return ""
	}
	return hex.EncodeToString(id)
}

func openStore(output string) (*store, error) {
	s := &store{folder: filepath.Join(output, storeFolder)}
	if s.id = readID(s.folder); s.id != "" {
		return s, nil
	}
	id := make([]byte, idBytes)
	rand.Read(id)
	s.id = hex.EncodeToString(id)
	return s, s.write("id", []byte(s.id+"\n"))
}

// write takes no context: work that is done is kept even when the sweep is being interrupted.
func (s *store) write(name string, data []byte) error {
	set := outfile.NewSet(context.Background(), true)
	defer set.Discard()
	if err := set.WriteFile(filepath.Join(s.folder, name), data); err != nil {
		return err
	}
	return set.Commit()
}

func resultFile(job Job) string  { return job.Key() + ".json" }
func excerptFile(job Job) string { return job.Key() + ".excerpt" }

// save stores the result last, as it is what says that the job is done.
func (s *store) save(job Job, result Result, excerpt Excerpt) error {
	if excerpt != nil {
		data, err := json.Marshal(excerpt)
		if err != nil {
			return err
		}
		if err := s.write(excerptFile(job), data); err != nil {
			return err
		}
	}
	data, err := json.Marshal(result)
	if err != nil {
		return err
	}
	return s.write(resultFile(job), data)
}

// result returns a job's stored result. A damaged file counts as none.
func (s *store) result(job Job) (result Result, found bool) {
	data, err := os.ReadFile(filepath.Join(s.folder, resultFile(job)))
	found = err == nil && json.Unmarshal(data, &result) == nil && result.answers(job)
	return result, found
}

// answers tells whether a result from a file or a worker is one of this job.
func (r Result) answers(job Job) bool {
	return r.Song == job.Song.Name && r.unlabelled() == job.Setting.unlabelled() && len(r.Stems) > 0 && r.Seconds > 0
}

// excerpt returns a job's stored excerpt, or nil.
func (s *store) excerpt(job Job) (excerpt Excerpt) {
	data, err := os.ReadFile(filepath.Join(s.folder, excerptFile(job)))
	if err != nil || json.Unmarshal(data, &excerpt) != nil {
		return nil
	}
	return excerpt
}
