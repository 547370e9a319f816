package play

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os/exec"
	"path"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/csiss/csiss/decoder"
)

// Server serves the page and its songs.
type Server struct {
	URL string
	// Public tells whether other machines can reach it.
	Public bool

	listener net.Listener
	name     string // of the host, as the user gave it
}

// Listen takes an address as HOST:PORT. Port 0 is any that is free.
func Listen(address string) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --listen", err)
	}
	name, _, _ := net.SplitHostPort(address) // Listen has checked it
	local := listener.Addr().(*net.TCPAddr)
	host := name
	if local.IP.IsUnspecified() {
		host = "localhost"
	}
	location := url.URL{Scheme: "http", Host: net.JoinHostPort(host, strconv.Itoa(local.Port)), Path: "/"}
	return &Server{URL: location.String(), Public: !local.IP.IsLoopback(), listener: listener, name: name}, nil
}

// Serve answers until ctx is cancelled. The options are those of native decodes,
// whose temporary files go with the process.
func (s *Server) Serve(ctx context.Context, site *Site, options decoder.Options) error {
	defer s.listener.Close()
	mux, natives := http.NewServeMux(), map[string]bool{}
	files, err := site.contents(func(song *song, e *entry, _ contents) error {
		// It is named by the song's files, so that a tab of another song never gets this one's audio.
		e.Native, e.NativeOnly = path.Join("native", e.Audio.Address, e.Stream.Address), song.isHeavy()
		if !natives[e.Native] {
			mux.Handle("GET /"+e.Native, newNative(ctx, song, options))
		}
		natives[e.Native] = true
		return nil
	})
	if err != nil {
		return err
	}
	mux.HandleFunc("GET /{name...}", func(w http.ResponseWriter, r *http.Request) {
		name := cmp.Or(r.PathValue("name"), "index.html")
		file := files[name]
		if file == nil {
			http.NotFound(w, r)
			return
		}
		if strings.HasPrefix(name, songsFolder) {
			w.Header().Set("Content-Type", "application/octet-stream") // whatever it looks like
		}
		http.ServeContent(w, r, name, time.Time{}, io.NewSectionReader(file, 0, file.Size()))
	})
	server := &http.Server{Handler: s.guard(mux), ReadHeaderTimeout: time.Minute}
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// guard keeps the songs from other sites that are open in the same browser.
func (s *Server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !s.isOwnHost(r) {
			http.Error(w, "csiss play answers only to its own address, and to a name that is given to --listen", http.StatusForbidden)
			return
		}
		w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store") // the next song may have the same address
		next.ServeHTTP(w, r)
	})
}

// isOwnHost refuses a name that some site has pointed at this machine (DNS rebinding).
// The port is not checked, as a tunnel changes it.
func (s *Server) isOwnHost(r *http.Request) bool {
	host := (&url.URL{Host: r.Host}).Hostname()
	if strings.EqualFold(host, "localhost") || host != "" && strings.EqualFold(host, s.name) {
		return true
	}
	address, err := netip.ParseAddr(host)
	local := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return err == nil && (address.IsLoopback() || local.IP.Equal(address.AsSlice()))
}

// OpenBrowser shows the page in the user's browser. It returns when the
// system's opener does, which may be only once the browser is closed.
func (s *Server) OpenBrowser() error {
	switch runtime.GOOS {
	case "darwin":
		return exec.Command("open", s.URL).Run()
	case "windows":
		return exec.Command("rundll32", "url.dll,FileProtocolHandler", s.URL).Run()
	}
	return exec.Command("xdg-open", s.URL).Run()
}
