package labels

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"html"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

// decodeLines returns a file's lines, whatever its Unicode form and line ends.
// The bytes of a legacy code page stay as they are: times are the same in all.
func decodeLines(data []byte) ([]string, error) {
	var wide encoding.Encoding
	switch starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }; {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		wide = utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), len(data) >= 2 && data[0] != 0 && data[1] == 0:
		wide = utf.UTF16(utf.LittleEndian, utf.UseBOM)
	case len(data) >= 2 && data[0] == 0 && data[1] != 0:
		wide = utf.UTF16(utf.BigEndian, utf.UseBOM)
	}
	if wide != nil {
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return nil, errNotText
		}
	}
	text := strings.TrimRight(string(data), "\x1a\x00") // DOS's end mark, and padding
	if strings.ContainsRune(text, 0) {
		return nil, errNotText
	}
	if !utf8.ValidString(text) {
		text = withoutLegacySpaces(text)
	}
	// Files that were joined have a byte-order mark in the middle.
	return strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "").Replace(text), "\n"), nil
}

// withoutLegacySpaces makes a plain space of the no-break space of Windows's and ISO's code
// pages. After another high byte it may be half of a character, and stays.
func withoutLegacySpaces(text string) string {
	data := []byte(text)
	for i, b := range data {
		if b == 0xA0 && (i == 0 || data[i-1] < utf8.RuneSelf) {
			data[i] = ' '
		}
	}
	return string(data)
}

// invisible holds the zero-width space, the word joiner, the soft hyphen and the marks of direction.
var invisible = strings.NewReplacer("\u200b", "", "\u2060", "", "\u00ad", "", "\u200e", "", "\u200f", "")

// markup matches the tags of HTML and of subtitles, and a terminal's colours.
var markup = regexp.MustCompile(`</?[a-zA-Z\d][^>]*>|\{\\[^}]*\}|\x1b\[[\d;]*m`)

// plainName removes what a keyboard, a habit or pasting adds to a name: markup, odd spaces, full-width letters,
// decomposed accents, quotation marks around it, and the punctuation that ends a sentence.
func plainName(name string) string {
	name = html.UnescapeString(markup.ReplaceAllString(name, ""))
	name = strings.Join(strings.Fields(norm.NFKC.String(invisible.Replace(name))), " ")
	isQuote := func(r rune) bool { return strings.ContainsRune(" *`", r) || unicode.Is(unicode.Quotation_Mark, r) }
	bare := strings.TrimRightFunc(name, func(r rune) bool { return isQuote(r) || unicode.Is(unicode.Terminal_Punctuation, r) })
	return cmp.Or(strings.TrimLeftFunc(bare, isQuote), name)
}

// row is one record that is not blank.
type row struct {
	line  int
	text  string
	cells []string // trimmed, and without empty ones at the end
}

func (r row) cell(index int) string {
	if index < 0 || index >= len(r.cells) {
		return ""
	}
	return r.cells[index]
}

// sheetError matches what a spreadsheet writes in place of a number, such as #REF!.
var sheetError = regexp.MustCompile(`^#([A-Z/0]+[!?]|N/A|NV|##+)$`)

func (r row) isComment() bool {
	// Three backticks fence a table that was copied from Markdown.
	return strings.HasPrefix(r.text, "```") || strings.HasPrefix(r.text, "#") && !(len(r.cells) > 1 && sheetError.MatchString(r.cells[0]))
}

// splitRows cuts lines into cells. A separator of ' ' stands for any run of white space.
func splitRows(lines []string, separator rune) (rows []row) {
	for i := 0; i < len(lines); {
		r := row{line: i + 1, text: strings.TrimFunc(lines[i], isPadding)}
		cells, used := splitRecord(lines[i:], separator)
		i += used
		for _, cell := range cells {
			r.cells = append(r.cells, strings.TrimFunc(cell, isPadding))
		}
		for len(r.cells) > 0 && r.cells[len(r.cells)-1] == "" {
			r.cells = r.cells[:len(r.cells)-1]
		}
		// Audacity follows a spectral selection with a backslash and its frequencies.
		spectral := r.cell(0) == `\`
		if len(r.cells) > 0 && !spectral {
			rows = append(rows, r)
		}
	}
	return rows
}

// splitRecord returns the cells of the record that starts the lines, and how
// many lines it takes.
func splitRecord(lines []string, separator rune) (cells []string, used int) {
	if separator == ' ' {
		for _, word := range strings.FieldsFunc(lines[0], isPadding) {
			cells = append(cells, strings.Trim(word, `"`))
		}
		return cells, 1
	}
	const mostLines = 20
	plain := func(line string) []string { return strings.Split(line, string(separator)) }
	for used = 1; strings.Contains(lines[0], `"`); used++ {
		reader := csv.NewReader(strings.NewReader(strings.Join(lines[:used], "\n")))
		reader.Comma, reader.TrimLeadingSpace = separator, separator != '\t'
		cells, err := reader.Read()
		if err == nil {
			return cells, used
		}
		// A quoted cell may go on in the next line, but must not swallow a label:
		// Audacity writes quotation marks as they are typed.
		if !errors.Is(err, csv.ErrQuote) || used == min(len(lines), mostLines) || countTimes(plain(lines[used])) >= 2 && countTimes(plain(lines[0])) >= 2 {
			break
		}
	}
	for _, cell := range plain(lines[0]) {
		if cell = strings.TrimFunc(cell, isPadding); len(cell) >= 2 && cell[0] == '"' && cell[len(cell)-1] == '"' {
			cell = cell[1 : len(cell)-1]
		}
		cells = append(cells, cell)
	}
	return cells, 1
}

func isPadding(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' }
