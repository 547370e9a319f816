package cli

import (
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	progressSteps = 1000
	// Work that ends sooner than this shows no bar.
	progressDelay = 300 * time.Millisecond
)

// shown is the bar on the terminal, if any: messages must wipe it first.
var shown struct {
	sync.Mutex
	bar *progressbar.ProgressBar
}

// Progress is a bar with the time left, drawn only when standard error is a terminal.
type Progress struct {
	bar   *progressbar.ProgressBar
	began time.Time
}

// NewProgress starts a bar. Call Done before printing results.
func NewProgress(label string) *Progress {
	if !term.IsTerminal(int(os.Stderr.Fd())) {
		return &Progress{}
	}
	return &Progress{began: time.Now(), bar: progressbar.NewOptions(progressSteps,
		progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionSetDescription(Printable(label)),
		progressbar.OptionSetPredictTime(true),
		progressbar.OptionSetWidth(30),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish(),
	)}
}

// Set reports the share of the work that is done, from 0 to 1. It is safe for concurrent use.
func (p *Progress) Set(done float64) {
	if p.bar == nil || time.Since(p.began) < progressDelay {
		return
	}
	shown.Lock()
	defer shown.Unlock()
	shown.bar = p.bar
	_ = p.bar.Set(min(int(done*progressSteps), progressSteps-1)) // a bar that cannot be drawn is no failure
}

// Done wipes the bar.
func (p *Progress) Done() { clearProgress() }

func clearProgress() {
	shown.Lock()
	defer shown.Unlock()
	if shown.bar != nil {
		_ = shown.bar.Clear()
		shown.bar = nil
	}
}
