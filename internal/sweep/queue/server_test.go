package queue

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// The server is a program, not an import: it takes longer to compile than all
// of csiss, and only the slow tests should wait for that.
var (
	serverFolder string
	buildServer  = sync.OnceValues(func() ([]byte, error) {
		return exec.Command("go", "build", "-ldflags=-w", "-o", serverProgram(), "github.com/nats-io/nats-server/v2").CombinedOutput()
	})
)

func serverProgram() string { return filepath.Join(serverFolder, "nats-server.exe") }

func TestMain(m *testing.M) {
	var err error
	if serverFolder, err = os.MkdirTemp("", "csiss-nats"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(serverFolder)
	m.Run()
}

// server is a real NATS server on loopback, which keeps its port over a restart.
type server struct {
	t        *testing.T
	settings string // lines of its configuration file
	store    string
	port     string
	process  *exec.Cmd
}

func newServer(t *testing.T, settings string) *server {
	if out, err := buildServer(); err != nil {
		t.Fatalf("building nats-server: %v\n%s", err, out)
	}
	s := &server{t: t, settings: settings, store: t.TempDir(), port: "-1"} // any free port
	t.Cleanup(s.stop)
	s.start()
	return s
}

func (s *server) url() string { return "127.0.0.1:" + s.port }

func (s *server) start() {
	folder := s.t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "settings"), []byte(s.settings), 0o600); err != nil {
		s.t.Fatal(err)
	}
	s.process = exec.Command(serverProgram(), "--config", "settings", "--log", "log", "--ports_file_dir", ".",
		"--jetstream", "--store_dir", s.store, "--addr", "127.0.0.1", "--port", s.port)
	s.process.Dir, s.process.Stderr = folder, os.Stderr
	if err := s.process.Start(); err != nil {
		s.t.Fatal(err)
	}
	// It writes the file of its ports once it listens.
	portsFile := filepath.Join(folder, fmt.Sprintf("%s_%d.ports", filepath.Base(serverProgram()), s.process.Process.Pid))
	for end := time.Now().Add(time.Minute); time.Now().Before(end); time.Sleep(10 * time.Millisecond) {
		var ports struct{ NATS []string }
		if data, _ := os.ReadFile(portsFile); json.Unmarshal(data, &ports) == nil && len(ports.NATS) > 0 {
			s.port = ports.NATS[0][strings.LastIndex(ports.NATS[0], ":")+1:]
			return
		}
	}
	log, _ := os.ReadFile(filepath.Join(folder, "log"))
	s.t.Fatalf("the server did not start:\n%s", log)
}

func (s *server) stop() {
	if s.process != nil && s.process.Process != nil {
		s.process.Process.Kill()
		s.process.Wait()
	}
}
