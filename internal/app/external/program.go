package external

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/files/npy"
	"github.com/csiss/csiss/internal/files/outfile"
)

// AlgorithmNamed is [decoder.AlgorithmNamed], and also takes exec:PROGRAM. What
// a program prints goes to output; if that is nil, the last of it ends any error.
func AlgorithmNamed(name string, output io.Writer) (recovery.Algorithm, error) {
	if !strings.HasPrefix(name, Prefix) {
		algorithm, err := decoder.AlgorithmNamed(name)
		if err != nil {
			return nil, fmt.Errorf("%w, or %sPROGRAM", err, Prefix)
		}
		return algorithm, nil
	}
	p, err := findProgram(name)
	if err != nil {
		return nil, err
	}
	p.output = output
	return p, nil
}

// Files returns the program that an exec: name stands for, and those of its arguments that are files.
func Files(name string) ([]string, error) {
	p, err := findProgram(name)
	return slices.DeleteFunc(p.command, func(word string) bool { return !isFile(word) }), err
}

// program is a recovery algorithm that runs a command once for each problem.
type program struct {
	name    string
	command []string
	output  io.Writer
}

func findProgram(name string) (program, error) {
	command, err := findCommand(strings.TrimPrefix(name, Prefix))
	if err != nil {
		return program{}, fmt.Errorf("the decoder %s: %w", name, err)
	}
	return program{name: name, command: command}, nil
}

func (p program) Name() string        { return p.name }
func (p program) Description() string { return "an outside program" }

func (p program) Recover(ctx context.Context, problem *recovery.Problem) ([][][]float32, error) {
	folder, err := os.MkdirTemp("", "csiss-problem")
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary folder (TMPDIR says where): %w", err)
	}
	defer os.RemoveAll(folder)
	set := outfile.NewSet(ctx, false)
	defer set.Discard()
	if err := writeFolder(set, folder, describe(problem), problem); err != nil {
		return nil, err
	}
	if err := set.Commit(); err != nil {
		return nil, err
	}
	var said tail
	if err := p.run(ctx, folder, problem.Threads, &said); ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil {
		return nil, fmt.Errorf("the program failed: %w%s", err, said.quote(folder))
	}
	path := filepath.Join(folder, estimatesFile)
	if !isFile(path) {
		return nil, fmt.Errorf("the program wrote no %s into the folder that is its last argument%s", estimatesFile, said.quote(folder))
	}
	estimates, err := readEstimates(path, problem)
	if err != nil {
		return nil, fmt.Errorf("the program's %s, as (sources, channels, frames): %w", estimatesFile, err)
	}
	return estimates, nil
}

func (p program) run(ctx context.Context, folder string, threads int, said *tail) error {
	cmd := exec.CommandContext(ctx, p.command[0], slices.Concat(p.command[1:], []string{folder})...)
	if cmd.Stdout = p.output; p.output == nil {
		cmd.Stdout = said
	}
	cmd.Stderr = cmd.Stdout
	// NumPy would otherwise take every core in each job of a sweep. The user's own value comes later, and wins.
	cmd.Env = append([]string{fmt.Sprint("OMP_NUM_THREADS=", max(threads, 1))}, os.Environ()...)
	cancelWithChildren(cmd)
	cmd.WaitDelay = time.Second // a child that outlives the program may hold its output open
	if err := cmd.Run(); !errors.Is(err, exec.ErrWaitDelay) {
		return err
	}
	return nil
}

func readEstimates(path string, problem *recovery.Problem) ([][][]float32, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	channels, frames := len(problem.Mixture), problem.Frames()
	all, err := npy.ReadFloats(file, npy.Shape{len(problem.Sources), channels, frames})
	if err != nil {
		return nil, err
	}
	if at := slices.IndexFunc(all, func(x float32) bool { return !(math.Abs(float64(x)) <= math.MaxFloat32) }); at >= 0 {
		source := at / frames / channels
		return nil, fmt.Errorf("it has %v at [%d, %d, %d], in the source %q", all[at], source, at/frames%channels, at%frames, problem.Sources[source].Name)
	}
	return slices.Collect(slices.Chunk(slices.Collect(slices.Chunk(all, frames)), channels)), nil
}

// tail keeps the end of what a program prints, which is where a traceback has its cause.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	const kept = 4000
	*t = append(*t, p...)
	*t = (*t)[max(len(*t)-kept, 0):]
	return len(p), nil
}

// quote returns the last lines, to end an error. It leaves out the folder's
// random name, so that one fault gives one message in every job of a sweep.
func (t tail) quote(folder string) string {
	const most = 24
	text := strings.NewReplacer(folder, "FOLDER", "\r\n", "\n", "\t", "    ").Replace(strings.ToValidUTF8(string(t), "?"))
	if text = strings.TrimSpace(text); text == "" {
		return ""
	}
	lines := strings.Split(text, "\n")
	return "; its last output:\n  " + strings.Join(lines[max(len(lines)-most, 0):], "\n  ")
}
