package play

import (
	"context"
	"io"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/dev/testenv"
)

func TestServerServesOneSongToItsOwnHost(t *testing.T) {
	streams, _ := filepath.Glob(filepath.Join(testenv.Root(t), "testdata", "v1", "coded*.csiss"))
	folder := t.TempDir()
	for name, text := range map[string]string{"mix.html": "<html>no audio", "private.txt": "not the song"} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(folder)
	ctx, stop := context.WithCancel(t.Context())
	site, err := Open(ctx, streams[:1], "mix.html", nil)
	if err != nil || site.Problems() != nil {
		t.Fatal(err, site)
	}
	defer site.Close()
	song, err := site.songs[0].describe(contents{})
	if err != nil {
		t.Fatal(err)
	}
	native := path.Join("native", song.Audio.Address, song.Stream.Address)
	server, err := Listen("127.0.0.1:0")
	if err != nil || server.Public {
		t.Fatal(err, server)
	}
	ended := make(chan error)
	go func() { ended <- server.Serve(ctx, site, decoder.Options{}) }()

	for _, c := range []struct {
		method, host, path string
		status             int
		has                string // in the type or the body
	}{
		{"GET", "", "", 200, "<!doctype html>"},
		{"GET", "localhost:9", "csiss-player.js", 200, "text/javascript"},
		{"GET", "[::1]", "song.json", 200, `.audio","name":"mix.html"`},
		{"GET", "", song.Audio.Address, 200, "application/octet-stream"},
		{"GET", "", song.Stream.Address, 200, "CSIS"},
		{"GET", "", native + "?method=stems&part=0", 422, "mix.html"},
		{"GET", "", "native/songs/0123456789abcdef.opus?method=stems", 404, ""},
		{"GET", "", "private.txt", 404, ""},
		{"GET", "", "mix.html", 404, ""},
		{"GET", "", "..%2f" + filepath.Base(folder) + "%2fprivate.txt", 404, ""},
		{"POST", "", "song.json", 405, ""},
		{"GET", "other.test", song.Stream.Address, 403, "--listen"},
		{"GET", "localhost.other.test", "", 403, ""},
		{"GET", "192.0.2.1", "", 403, ""},
	} {
		request, _ := http.NewRequestWithContext(ctx, c.method, server.URL+c.path, nil)
		request.Host = c.host
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		body, _ := io.ReadAll(response.Body)
		response.Body.Close()
		if got := response.Header.Get("Content-Type") + " " + string(body); response.StatusCode != c.status || !strings.Contains(got, c.has) {
			t.Errorf("%+v: got %d, %.200q", c, response.StatusCode, got)
		}
	}
	stop()
	if err := <-ended; err != nil {
		t.Error(err)
	}
}
