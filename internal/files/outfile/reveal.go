package outfile

import (
	"io"
	"os"
)

// Reveal puts the files in their places as they are so far, and lets writing go on. It is for a recording,
// which must outlive a process that is killed. Nothing is removed after that: end by closing each file.
func (s *Set) Reveal() error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	var hidden []*File
	for _, f := range s.files {
		if f.hidden != "" {
			hidden = append(hidden, f)
		}
	}
	// Windows renames no file that is open, so they are closed meanwhile.
	if err := (&Set{ctx: s.ctx, force: s.force, files: hidden}).Commit(); err != nil {
		return err
	}
	for _, f := range hidden {
		var err error
		if f.file, err = os.OpenFile(f.path, os.O_WRONLY, 0); err == nil {
			f.closed, f.replaces = false, false
			_, err = f.file.Seek(0, io.SeekEnd)
		}
		if f.fail(err); err != nil {
			return f.err
		}
	}
	return nil
}
