package play

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"strconv"
	"sync"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/app/play/parts"
	"github.com/csiss/csiss/internal/files/outfile"
)

// native answers the page in place of its workers: for a cs stream, for a codec
// that the browser lacks, and for waveforms. It reads no audio until it is asked.
type native struct {
	ctx    context.Context // the server's: a decode is worth finishing though its page has gone
	song   *parts.Song
	attach func() (*audio.Clip, error)
	lock   sync.Mutex // one decode at a time, as each goes on from the last
}

func newNative(ctx context.Context, s *song, options decoder.Options) *native {
	if s.isHeavy() {
		s.Store = &spool{stored: map[int]int64{}}
	}
	return &native{ctx: ctx, song: s.Song, attach: sync.OnceValues(func() (*audio.Clip, error) { return s.attachNative(ctx, options) })}
}

func (n *native) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// A number that is missing is 0.
	request := parts.Request{Method: r.FormValue("method")}
	request.Part, _ = strconv.Atoi(r.FormValue("part"))
	request.Delay, _ = strconv.ParseInt(r.FormValue("delay"), 10, 32)
	request.Speed, _ = strconv.ParseFloat(r.FormValue("speed"), 64)
	body, err := n.answer(request)
	if n.ctx.Err() != nil {
		http.Error(w, "csiss play is stopping", http.StatusServiceUnavailable) // the page tries again
	} else if err != nil {
		http.Error(w, err.Error(), http.StatusUnprocessableEntity) // the page shows the text
	} else {
		w.Header().Set("Content-Type", "application/octet-stream")
		w.Write(body)
	}
}

func (n *native) answer(request parts.Request) ([]byte, error) {
	if _, err := n.attach(); err != nil {
		return nil, err
	}
	if !request.Concurrent() {
		n.lock.Lock()
		defer n.lock.Unlock()
	}
	return n.song.Answer(n.ctx, request)
}

// spool is a [parts.Store] in a temporary file, which goes with the process.
type spool struct {
	file   *os.File
	stored map[int]int64 // where each part lies
	size   int64
}

func (s *spool) Load(part int, samples parts.Samples) (bool, error) {
	offset, ok := s.stored[part]
	if !ok {
		return false, nil
	}
	_, err := s.file.ReadAt(samples.Bytes(), offset)
	return true, err
}

func (s *spool) Save(part int, samples parts.Samples) (err error) {
	if s.file == nil {
		s.file, err = outfile.Temporary()
	}
	if err == nil {
		_, err = s.file.WriteAt(samples.Bytes(), s.size)
	}
	if err != nil {
		return fmt.Errorf("cannot keep the stems in a temporary file (TMPDIR names the folder): %w", err)
	}
	s.stored[part], s.size = s.size, s.size+int64(len(samples.Bytes()))
	return nil
}
