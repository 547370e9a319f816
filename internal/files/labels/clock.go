package labels

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

// units gives each unit of time in seconds.
var units = map[string]float64{
	"s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1,
	"ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "milliseconds": 1e-3,
	"min": 60, "minutes": 60,
}

var (
	// A time is a sign, hours and minutes, a number and a unit. A spreadsheet may
	// put an apostrophe before it.
	timePattern = regexp.MustCompile(`^'?([-+−]?)(?:(?:(\d+):)?(\d+):)?([.,]?\d[\d.,]*(?:[eE][-+]?\d+)?)[\s\x{a0}\x{202f}]*([a-zA-Z]*)$`)
	// In a number of this shape, the mark may group thousands.
	groupedPattern = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
	// With both marks, the first groups thousands.
	twoMarksPattern = regexp.MustCompile(`^[1-9]\d{0,2}(,\d{3}\.|\.\d{3},)\d+$`)
)

// written is a time as the file spells it.
type written struct{ sign, hours, minutes, number, unit string }

func parseTime(cell string) (w written, ok bool) {
	match := timePattern.FindStringSubmatch(width.Fold.String(cell))
	if match == nil {
		return w, false
	}
	w = written{match[1], match[2], match[3], match[4], strings.ToLower(match[5])}
	if twoMarksPattern.MatchString(w.number) {
		group := strings.IndexAny(w.number, ".,")
		w.number = w.number[:group] + w.number[group+1:]
	}
	return w, (w.unit == "" || units[w.unit] > 0) && strings.Count(w.number, ".")+strings.Count(w.number, ",") <= 1
}

func isTime(cell string) bool {
	_, ok := parseTime(strings.TrimFunc(cell, isPadding))
	return ok
}

func startsLikeTime(cell string) bool { return cell != "" && cell[0] >= '0' && cell[0] <= '9' }

func countTimes(cells []string) (count int) {
	for _, cell := range cells {
		if isTime(cell) {
			count++
		}
	}
	return count
}

// mark returns the number's point or comma, if any, and whether it can only be decimal.
func (w written) mark() (mark string, certain bool) {
	i := strings.IndexAny(w.number, ".,")
	if i < 0 {
		return "", false
	}
	return w.number[i : i+1], w.minutes != "" || !groupedPattern.MatchString(w.number)
}

// clock reads the times of one file.
type clock struct {
	seconds float64         // of the recording
	decimal map[string]bool // the marks that the file shows to be decimal
}

func newClock(t *table, seconds float64) clock {
	c := clock{seconds, map[string]bool{}}
	for _, r := range t.rows {
		for _, index := range []int{t.start.index, t.end.index} {
			if w, ok := parseTime(r.cell(index)); ok {
				if mark, certain := w.mark(); certain {
					c.decimal[mark] = true
				}
			}
		}
	}
	// Semicolons come from the countries where a point groups thousands.
	if len(c.decimal) == 0 && t.separator != ';' {
		c.decimal["."] = true
	}
	return c
}

// read returns a cell's time in seconds. unit applies if it names none.
func (c clock) read(cell string, unit float64) (float64, error) {
	w, ok := parseTime(cell)
	value, err := strconv.ParseFloat(strings.Replace(w.number, ",", ".", 1), 64)
	if !ok || err != nil || w.minutes != "" && (value >= 60 || w.unit != "") {
		return 0, fmt.Errorf("%s is not a time; write seconds, as in 83.25, or minutes and seconds, as in 1:23.25", quoted(cell))
	}
	if w.unit != "" {
		unit = units[w.unit]
	}
	// 1,234 is a fraction if the file's other numbers say so, or if 1234 would be past the end.
	if mark, certain := w.mark(); mark != "" && !certain && (!c.decimal[mark] || len(c.decimal) > 1) && 1000*value*unit <= c.seconds {
		return 0, fmt.Errorf("%s may mean %g or %g; write %s0 for the first, or leave the mark out for the second", quoted(cell), value, math.Round(1000*value), w.number)
	}
	if w.minutes == "" {
		value *= unit
	} else {
		hours, _ := strconv.ParseFloat("0"+w.hours, 64) // digits, so at worst infinite
		minutes, _ := strconv.ParseFloat(w.minutes, 64)
		value += 60 * (minutes + 60*hours)
	}
	if w.sign != "" && w.sign != "+" {
		value = -value
	}
	return value, nil
}
