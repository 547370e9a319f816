// Package pack is the command line of package packing, for csiss pack and csiss-enc: it
// checks their flags, and prints what a job reports.
package pack

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/packing"
	"github.com/csiss/csiss/internal/song"
)

// Command holds the flags of one call. Most go straight into the job; the others are its own fields.
type Command struct {
	packing.Job
	MixPath              string // --write-mix
	Depth, Format        string
	MixRate              float64
	tags                 tagFlags
	Embeds, JSON, DryRun bool
}

// Run encodes the stems that args name: files, or one folder.
func (c *Command) Run(ctx context.Context, args []string) error {
	job, err := c.job(args)
	if err != nil {
		return err
	}
	report, err := runAloud(ctx, job, c.DryRun)
	switch {
	case errors.Is(err, song.ErrOnlyMixture):
		return cli.Usagef("%w", err)
	case c.JSON && (err == nil || errors.As(err, new(*song.UnsettledError))):
		return errors.Join(err, json.NewEncoder(os.Stdout).Encode(report))
	case err != nil:
		return err
	case c.DryRun:
		fmt.Print(song.Table(report.Files))
	default:
		c.print(job, report)
	}
	return nil
}

// runAloud runs a job with its notices and a progress bar on standard error.
func runAloud(ctx context.Context, job packing.Job, isDry bool) (packing.Report, error) {
	var (
		lock  sync.Mutex
		label string
		bar   = new(cli.Progress)
	)
	defer bar.Done()
	job.Notice = cli.Notice
	job.Progress = func(work string, done float64) {
		lock.Lock()
		defer lock.Unlock()
		if work != label {
			bar.Done()
			label, bar = work, cli.NewProgress(work)
		}
		bar.Set(done)
	}
	if !isDry {
		return job.Run(ctx)
	}
	job.Notice = func(message string) { // the table says the rest
		if strings.HasPrefix(message, "warning: ") {
			cli.Notice(message)
		}
	}
	report, err := job.DryRun(ctx)
	return packing.Report{Files: report.Files}, err
}

// print tells the result, on standard error if standard output carries data.
func (c *Command) print(job packing.Job, report packing.Report) {
	name, h := job.Output, report.Stream.Header
	if name == "-" {
		name = "standard output"
	}
	stems := fmt.Sprintf("%d stems", h.Stems())
	if h.Stems() == 1 {
		stems = "1 stem"
	}
	if report.HasResidual() {
		stems += " and the residual"
	}
	size := fmt.Sprintf("%d bytes", report.Stream.Bytes)
	if c.Embeds {
		size += " embedded"
	}
	line := fmt.Sprintf("%s: %s, %.1f s, %v, %s, %.2f kbps a stem", name, stems, h.Seconds(), h.Method, size, report.Stream.Rate())
	for _, line := range append([]string{line}, scoreLines(report.Stems)...) {
		if isStdout(job.Output) || isStdout(c.MixPath) {
			cli.Notice(line)
		} else {
			fmt.Println(cli.Printable(line))
		}
	}
}

// isStdout also knows standard output by its other names, such as /dev/stdout.
func isStdout(path string) bool {
	file, err := os.Stat(path)
	stdout, otherErr := os.Stdout.Stat()
	return path == "-" || err == nil && otherErr == nil && os.SameFile(file, stdout)
}
