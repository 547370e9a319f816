//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/csiss/csiss/internal/dev/testenv"
)

const clusterToken = "t0ken-that-stays-secret"

// cluster runs the three commands of docs/cluster.md as they stand there, on loopback.
type cluster struct {
	t                      *testing.T
	server, worker, submit string
	environment            []string
	logs                   []string
}

func newCluster(t *testing.T) *cluster {
	testenv.Slow(t)
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "cluster.md"))
	if err != nil {
		t.Fatal(err)
	}
	lines := regexp.MustCompile(`(?m)^\w+\$ (.*)$`).FindAllSubmatch(page, -1)
	if len(lines) != 3 {
		t.Fatalf("docs/cluster.md shows %d commands", len(lines))
	}
	if out, err := exec.Command("go", "build", "-ldflags=-w", "-o", filepath.Join(binFolder, "nats-server"), "github.com/nats-io/nats-server/v2").CombinedOutput(); err != nil {
		t.Fatalf("building nats-server: %v\n%s", err, out)
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer free.Close()
	return &cluster{t: t, server: string(lines[0][1]), worker: string(lines[1][1]), submit: string(lines[2][1]), environment: []string{
		"PATH=" + binFolder + ":" + os.Getenv("PATH"), "TMPDIR=" + t.TempDir(),
		"HOST=127.0.0.1", fmt.Sprint("PORT=", free.Addr().(*net.TCPAddr).Port), "NATS_TOKEN=" + clusterToken}}
}

// daemon is a process of the cluster.
type daemon struct {
	*exec.Cmd
	t   *testing.T
	log string
}

func (c *cluster) start(folder, line string) daemon {
	log, err := os.Create(filepath.Join(c.t.TempDir(), "log"))
	if err != nil {
		c.t.Fatal(err)
	}
	defer log.Close()
	d := daemon{exec.Command("sh", "-c", "exec "+line), c.t, log.Name()}
	d.Dir, d.Env, d.Stdout, d.Stderr = folder, c.environment, log, log
	if err := d.Start(); err != nil {
		c.t.Fatal(err)
	}
	c.t.Cleanup(d.kill)
	if strings.HasPrefix(line, "csiss") {
		c.logs = append(c.logs, log.Name())
	}
	return d
}

func (d daemon) kill() {
	d.Process.Kill()
	d.Wait()
}

func (d daemon) said() string {
	data, _ := os.ReadFile(d.log)
	return string(data)
}

func (d daemon) await(what string, condition func() bool) {
	d.t.Helper()
	for end := time.Now().Add(3 * time.Minute); !condition(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(end) {
			d.t.Fatalf("never saw %s from %s:\n%s", what, d.Cmd, d.said())
		}
	}
}

func (d daemon) awaitWords(phrase string) {
	d.t.Helper()
	d.await(phrase, func() bool { return strings.Contains(d.said(), phrase) })
}

func (d daemon) exits(status int) {
	d.t.Helper()
	defer time.AfterFunc(5*time.Minute, func() { d.Process.Kill() }).Stop()
	if d.Wait(); d.ProcessState.ExitCode() != status {
		d.t.Fatalf("%s: %v\n%s", d.Cmd, d.ProcessState, d.said())
	}
}

// keptSecret checks the logs of csiss and all that it wrote.
func (c *cluster) keptSecret(output string) {
	paths := c.logs
	filepath.WalkDir(output, func(path string, _ fs.DirEntry, _ error) error {
		paths = append(paths, path)
		return nil
	})
	for _, path := range paths {
		if data, _ := os.ReadFile(path); bytes.Contains(data, []byte(clusterToken)) {
			c.t.Errorf("%s holds the token", path)
		}
	}
}

func TestClusterOutlivesEachOfItsProcesses(t *testing.T) {
	c := newCluster(t)
	const flags = " --methods cs,coded --rates 4,6 --opus-rates 8"
	desk, storage := sweepCorpus(t, 3, "<b>x", "=1+1"), t.TempDir()
	stored := func() int {
		records, _ := filepath.Glob(filepath.Join(desk, "out", "jobs", "*.json"))
		return len(records)
	}

	server := c.start(storage, c.server)
	server.awaitWords("Server is ready")
	submitter := c.start(desk, c.submit+flags+" --lease 3s")
	submitter.awaitWords("waiting for a worker")

	worker := c.start(t.TempDir(), c.worker)
	worker.await("a job under way", func() bool {
		const job = ": <b>x, coded at 4 kbps"
		return strings.Contains(worker.said(), "starting"+job)
	})
	worker.kill()
	if said := worker.said(); strings.Count(said, "starting:") == strings.Count(said, "done:") {
		t.Fatalf("the worker held no job when it was killed:\n%s", said)
	}

	worker = c.start(t.TempDir(), c.worker+" --threads 1")
	worker.awaitWords("starting")
	server.kill()
	worker.awaitWords("lost the NATS server")
	c.start(storage, c.server)
	submitter.awaitWords("is back")

	before := stored()
	submitter.await("one more result", func() bool { return stored() > before })
	submitter.kill()
	kept := stored()
	submitter = c.start(desk, c.submit+flags+" --lease 3s")
	submitter.exits(0)
	submitter.awaitWords(fmt.Sprintf(" %d done before", kept))
	worker.Process.Signal(syscall.SIGTERM)
	worker.exits(0)

	succeed(t, desk, "csiss", strings.Fields("sweep -o local songs"+flags)...)
	if got, want := sweepRows(t, filepath.Join(desk, "out")), sweepRows(t, filepath.Join(desk, "local")); !slices.Equal(got, want) {
		t.Errorf("the cluster gave\n%v\nand one process\n%v", got, want)
	}
	c.keptSecret(filepath.Join(desk, "out"))
}

func TestWorkerRunsOnlyTheProgramsThatItAllows(t *testing.T) {
	c, desk, example := newCluster(t), sweepCorpus(t, 0.5, "a"), exampleDecoder(t)
	c.start(t.TempDir(), c.server).awaitWords("Server is ready")
	// The wrapper leaves a trace, and fails the job if it sees the token.
	putSweepFile(t, filepath.Join(desk, "decode"), []byte("#!/bin/sh\ntouch ran\ntest -z \"$NATS_TOKEN\" && "+strings.TrimPrefix(example, "exec:")+` "$1"`))
	submitter := c.start(desk, c.submit+" --methods cs --rates 4 --baselines none --decoders exec:./decode")
	c.start(desk, c.worker+" --allow-exec true").awaitWords("declining jobs")
	if _, err := os.Stat(filepath.Join(desk, "ran")); err == nil {
		t.Error("a worker ran a program that it does not allow")
	}
	c.start(desk, c.worker+" --allow-exec ./decode")
	submitter.exits(0)
	if rows := sweepRows(t, filepath.Join(desk, "out")); len(rows) != 1 || rows[0].Decoder != "exec:./decode" {
		t.Errorf("rows %+v", rows)
	}
}
