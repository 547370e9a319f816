package play

import (
	"context"
	"encoding/json"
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

// attachNative gives the song its mixture, as csiss-dec would read it. The caller closes the clip.
func (in *Input) attachNative(ctx context.Context, options decoder.Options) (*audio.Clip, error) {
	reader, err := audio.Open(ctx, in.audioPath)
	if err != nil {
		return nil, err
	}
	clip, _, err := reader.Salvage() // Attach tells of an early end
	if err != nil {
		return nil, err
	}
	if err := in.song.Attach(clip, options); err != nil {
		clip.Close()
		return nil, err
	}
	return clip, nil
}

// native answers the page in place of its workers: for a cs stream, for a codec
// that the browser lacks, and for waveforms. It reads no audio until it is asked.
type native struct {
	ctx    context.Context // the server's: a decode is worth finishing though its page has gone
	song   *parts.Song
	attach func() (*audio.Clip, error)

	lock   sync.Mutex // one decode at a time, as each goes on from the last
	heavy  bool       // decoded parts are kept
	spool  *os.File
	stored map[int]int64 // where each part lies in the spool
	size   int64
}

func newNative(ctx context.Context, in *Input, options decoder.Options) *native {
	return &native{ctx: ctx, song: in.song, heavy: in.isHeavy(), stored: map[int]int64{},
		attach: sync.OnceValues(func() (*audio.Clip, error) { return in.attachNative(ctx, options) })}
}

func (n *native) route(mux *http.ServeMux) {
	n.handle(mux, "song", func(int, *http.Request) ([]byte, error) { return json.Marshal(n.song.Description) })
	n.handle(mux, "delay", func(int, *http.Request) ([]byte, error) {
		n.lock.Lock()
		defer n.lock.Unlock()
		delay, err := n.song.Align(n.ctx)
		return strconv.AppendInt(nil, delay, 10), err
	})
	n.handle(mux, "mixture/{part}", func(part int, r *http.Request) ([]byte, error) {
		delay, _ := strconv.ParseInt(r.FormValue("delay"), 10, 32) // none is 0
		samples, err := n.song.Mixture(part, delay)
		return samples.Bytes(), err
	})
	n.handle(mux, "stems/{part}", func(part int, _ *http.Request) ([]byte, error) {
		samples, err := n.stems(part)
		return samples.Bytes(), err
	})
	n.handle(mux, "levels/{part}", func(part int, _ *http.Request) ([]byte, error) {
		samples, err := n.stems(part)
		if err != nil {
			return nil, err
		}
		return json.Marshal(n.song.Levels(part, samples))
	})
}

func (n *native) handle(mux *http.ServeMux, pattern string, answer func(part int, r *http.Request) ([]byte, error)) {
	mux.HandleFunc("GET /native/"+pattern, func(w http.ResponseWriter, r *http.Request) {
		part, err := strconv.Atoi(r.PathValue("part"))
		if r.PathValue("part") != "" && (err != nil || part < 0 || part >= n.song.Count()) {
			http.NotFound(w, r)
			return
		}
		var body []byte
		if _, err = n.attach(); err == nil {
			body, err = answer(part, r)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusUnprocessableEntity) // the page shows the text
			return
		}
		w.Header().Set("Content-Type", "application/octet-stream")
		w.Write(body)
	})
}

// stems decodes a part. That of a cs stream is dear, so it is kept in a temporary file.
func (n *native) stems(part int) (parts.Samples, error) {
	n.lock.Lock()
	defer n.lock.Unlock()
	if offset, ok := n.stored[part]; ok {
		samples := n.song.NewStems(part)
		_, err := n.spool.ReadAt(samples.Bytes(), offset)
		return samples, err
	}
	samples, err := n.song.Decode(n.ctx, part)
	if err != nil || !n.heavy {
		return samples, err
	}
	if n.spool == nil {
		n.spool, err = outfile.Temporary()
	}
	if err == nil {
		_, err = n.spool.WriteAt(samples.Bytes(), n.size)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot keep the stems in a temporary file (TMPDIR names the folder): %w", err)
	}
	n.stored[part], n.size = n.size, n.size+int64(len(samples.Bytes()))
	return samples, nil
}
