// Package labels reads lists of times: Audacity's label export, subtitles in SRT and
// WebVTT, and tables as people type them and spreadsheets save them. What could be
// read in two ways is refused, with its line.
package labels

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/csiss/csiss/internal/files/blocking"
	"github.com/csiss/csiss/internal/files/infile"
)

// MaxBytes limits a file of labels.
const MaxBytes = 16 << 20

// overhang is how far, in seconds, a label may reach before the recording's
// start, as Audacity's do when they are dragged there.
const overhang = 0.05

// Label is a stretch of a recording, in seconds. In a point label End equals Start.
type Label struct {
	Start, End float64
	// Name may be empty. Names that look alike are equal. It is not valid UTF-8 if the file is in a legacy code page.
	Name string
	Line int
}

// Frames returns the label's first frame and the one after its last.
func (l Label) Frames(sampleRate int) (start, end int64) {
	return int64(math.Round(l.Start * float64(sampleRate))), int64(math.Round(l.End * float64(sampleRate)))
}

// ReadFile reads the labels of a recording that lasts so many seconds. The path
// "-" is standard input.
func ReadFile(ctx context.Context, path string, seconds float64) ([]Label, error) {
	file := os.Stdin
	if path != "-" {
		var err error
		if file, err = infile.Open(ctx, path); err != nil {
			return nil, err
		}
		defer file.Close()
	}
	data, err := io.ReadAll(io.LimitReader(blocking.Reader(ctx, file), MaxBytes+1))
	if err != nil {
		return nil, infile.Named(FileName(path), err)
	}
	labels, err := Parse(data, seconds)
	return labels, infile.Named(FileName(path), err)
}

// FileName returns what messages call the file at path.
func FileName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

// Parse returns the labels in a file's bytes, in the file's order, cut to a
// recording that lasts so many seconds. One that lies outside it is an error.
// A file that is blank, or holds only a header, has no labels.
func Parse(data []byte, seconds float64) ([]Label, error) {
	if len(data) > MaxBytes {
		return nil, fmt.Errorf("a list of labels may take %d MB at most; is this the audio?", MaxBytes>>20)
	}
	lines, err := decodeLines(data)
	if err != nil {
		return nil, err
	}
	read := readTable
	if areCues(lines) {
		read = readCues
	}
	table, err := read(lines)
	if err != nil {
		return nil, err
	}
	clock := newClock(table, seconds)
	var labels []Label
	for _, row := range table.rows {
		label, err := table.label(row, clock)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", row.line, err)
		}
		labels = append(labels, label)
	}
	return labels, nil
}

func (t *table) label(row row, clock clock) (label Label, err error) {
	if err := t.checkWidth(row); err != nil {
		return label, err
	}
	label.Line, label.Name = row.line, plainName(t.nameIn(row))
	start, end := row.cell(t.start.index), row.cell(t.end.index)
	if start == "" || end == "" {
		return label, fmt.Errorf("%s lacks a start or an end; %s", quoted(row.text), wanted)
	}
	if label.Start, err = clock.read(start, t.start.unit); err != nil {
		return label, err
	}
	if label.End, err = clock.read(end, t.end.unit); err != nil {
		return label, err
	}
	if t.endIsDuration {
		label.End += label.Start
	}
	switch {
	case label.End < label.Start && t.endIsDuration:
		return label, fmt.Errorf("the duration %s is negative", end)
	case label.End < label.Start:
		return label, fmt.Errorf("the end, %s, is before the start, %s; if it is a duration, put the header start,duration above", end, start)
	case label.Start < -overhang:
		return label, fmt.Errorf("the start, %s, is before the recording begins", start)
	case label.Start > clock.seconds+1e-6: // Audacity rounds to microseconds
		return label, fmt.Errorf("the start, %s, is past the end of the recording, which lasts %.3f s; times are in seconds", start, clock.seconds)
	}
	label.Start, label.End = min(max(label.Start, 0), clock.seconds), min(max(label.End, 0), clock.seconds)
	return label, nil
}

const wanted = "each line needs a start and an end in seconds, as in 1.25,1.27"

var errNotText = errors.New("this is not a text file; export the labels from Audacity, or save the sheet as CSV")

// quoted shows a piece of the file in a message.
func quoted(text string) string {
	const longest = 60
	if runes := []rune(text); len(runes) > longest {
		text = string(runes[:longest]) + "…"
	}
	return fmt.Sprintf("%q", text)
}
