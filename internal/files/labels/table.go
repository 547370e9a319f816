package labels

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// column is where a table keeps a time.
type column struct {
	index int
	unit  float64 // in seconds, of a number that names none
}

// table is a file's rows of labels, and what their columns mean.
type table struct {
	separator     rune
	rows          []row
	start, end    column
	endIsDuration bool
	name          int // the column, or -1
	width         int // of the header, or 0 if none was understood
}

// readTable finds the separator, the header and the columns.
func readTable(lines []string) (*table, error) {
	var t *table
	var above []row
	// The separator is the one that first gives a row with two times. Commas come
	// late, because they may be decimal marks.
	for _, separator := range "\t;|, " {
		rows := splitRows(lines, separator)
		first := slices.IndexFunc(rows, func(r row) bool { return countTimes(r.cells) >= 2 && !r.isComment() })
		if first >= 0 && (t == nil || separator != ' ' && rows[first].line < t.rows[0].line) {
			t, above = &table{separator: separator, rows: slices.DeleteFunc(rows[first:], row.isComment)}, rows[:first]
		}
	}
	if t == nil {
		return &table{}, checkEmpty(lines)
	}
	for i, r := range slices.Backward(above) {
		if t.readHeader(r) {
			// What stands between the header and the first good row must be labels too.
			t.rows = slices.Concat(above[i+1:], t.rows)
			t.rows = slices.DeleteFunc(t.rows, func(other row) bool { return slices.Equal(other.cells, r.cells) || other.isComment() || isRule(other) })
			return t, checkUnits(r)
		}
	}
	for _, r := range above {
		if slices.ContainsFunc(r.cells, startsLikeTime) && !r.isComment() {
			return nil, notALabel(r)
		}
	}
	return t, t.guessColumns(above)
}

// isRule tells whether a row only underlines the header.
func isRule(r row) bool { return strings.Trim(strings.Join(r.cells, ""), "-=:") == "" }

func notALabel(r row) error {
	return fmt.Errorf("line %d: cannot read %s; %s", r.line, quoted(r.text), wanted)
}

// checkEmpty accepts a file with no labels if it holds only comments and a header.
func checkEmpty(lines []string) error {
	var stray *row
	for _, r := range splitRows(lines, '\t') {
		header := row{cells: strings.FieldsFunc(r.text, func(c rune) bool { return strings.ContainsRune("\t;|, ", c) })}
		if r.isComment() || len(header.cells) == 0 || new(table).readHeader(header) {
			continue
		}
		if strings.ContainsFunc(r.text, unicode.IsDigit) {
			return notALabel(r)
		}
		if stray == nil {
			stray = &r
		}
	}
	if stray != nil {
		return notALabel(*stray)
	}
	return nil
}

// The words by which a header names its columns.
var (
	startWords    = []string{"start", "begin", "beginning", "from", "onset", "in", "tmin"}
	endWords      = []string{"end", "stop", "to", "until", "offset", "out", "finish", "tmax"}
	durationWords = []string{"duration", "length", "dur", "len", "dauer", "durée", "duración", "durata", "länge"}
	nameWords     = []string{"source", "stem", "instrument", "name", "label", "text", "track"}
)

// words returns the words of a header cell, in lower case: start_ms, "Start (ms)" and startMs are alike.
func words(cell string) []string {
	var spaced strings.Builder
	last := ' '
	for _, r := range cell {
		if unicode.IsUpper(r) && unicode.IsLower(last) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		last = r
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) })
}

// find returns the column named by the earliest of the names that any has, or -1.
func find(header row, names []string, not ...int) int {
	for _, name := range names {
		for i, cell := range header.cells {
			// "in" and "to" name a column only by themselves, not in "length in ms".
			if all := words(cell); !slices.Contains(not, i) && (slices.Index(all, name) == 0 || len(name) > 2 && slices.Contains(all, name) || slices.Contains(all, name+"time")) {
				return i
			}
		}
	}
	return -1
}

func timeColumn(header row, index int) column {
	for _, word := range words(header.cell(index)) {
		if unit, ok := units[word]; ok && !strings.Contains(header.cell(index), ":") {
			return column{index, unit}
		}
	}
	return column{index, 1}
}

// readHeader takes the columns from a row, if it names a start and an end or duration.
func (t *table) readHeader(header row) bool {
	start := find(header, startWords)
	end, duration := find(header, endWords, start), find(header, durationWords, start)
	if start < 0 || max(end, duration) < 0 {
		return false
	}
	if t.endIsDuration = end < 0; t.endIsDuration {
		end = duration
	}
	t.start, t.end, t.width = timeColumn(header, start), timeColumn(header, end), len(header.cells)
	if t.name = find(header, nameWords, start, end); t.name < 0 && len(t.rows) > 0 {
		t.name = firstText(t.rows)
	}
	return true
}

// checkUnits refuses a header that counts in something other than time.
func checkUnits(header row) error {
	for _, names := range [][]string{startWords, endWords, durationWords} {
		cell := header.cell(find(header, names))
		if slices.ContainsFunc(words(cell), func(word string) bool {
			return slices.Contains([]string{"sample", "samples", "frame", "frames", "bar", "bars", "beat", "beats"}, word)
		}) {
			return fmt.Errorf("line %d: the column %s is not in seconds; convert it", header.line, quoted(cell))
		}
	}
	return nil
}

// firstText returns the first column in which some row has words, or -1.
func firstText(rows []row) int {
	for _, r := range rows {
		if i := slices.IndexFunc(r.cells, func(cell string) bool { return cell != "" && !isTime(cell) }); i >= 0 {
			return i
		}
	}
	return -1
}

// guessColumns takes the first two times of a row as its start and end.
func (t *table) guessColumns(above []row) error {
	first := t.rows[0]
	start := slices.IndexFunc(first.cells, isTime)
	if !isTime(first.cell(start + 1)) {
		return notALabel(first)
	}
	var header row // in words that we do not know, but for units and durations
	if len(above) > 0 && len(above[len(above)-1].cells) > start+1 {
		header = above[len(above)-1]
	}
	t.start, t.end, t.name = timeColumn(header, start), timeColumn(header, start+1), start+2
	t.endIsDuration = find(header, durationWords) == start+1
	if named := firstText(t.rows[:1]); named >= 0 && named < start {
		t.name = named
	}
	if header.cells != nil && countTimes(first.cells) > 2 {
		return fmt.Errorf("line %d: cannot tell which columns of %s are the times; name them start and end", header.line, quoted(header.text))
	}
	return checkUnits(header)
}

// checkWidth refuses a row whose numbers could be dealt to the columns in another way.
func (t *table) checkWidth(r row) error {
	start, end := r.cell(t.start.index), r.cell(t.end.index)
	whole := func(cell string) bool { return !strings.ContainsAny(cell, ".,:") }
	if t.width > 0 {
		if t.separator == ',' && len(r.cells) > t.width && (whole(start) || whole(end)) && countTimes(r.cells) > 2 {
			return fmt.Errorf("%s has more cells than the header; if its commas are decimal marks, write points instead", quoted(r.text))
		}
		return nil
	}
	// Audacity's labels, which are often numbers, follow times with fractions.
	if isTime(r.cell(t.end.index+1)) && (whole(start) || whole(end) && t.separator == ',') {
		return fmt.Errorf("cannot tell which numbers of %s are the start and the end; add a header that names them, and write decimal points if commas divide the cells", quoted(r.text))
	}
	return nil
}

func (t *table) nameIn(r row) string {
	if t.separator == ' ' && t.name == t.end.index+1 && t.name < len(r.cells) {
		return strings.Join(r.cells[t.name:], " ")
	}
	return r.cell(t.name)
}
