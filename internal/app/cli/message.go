package cli

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"unicode"
)

// Notice prints a remark or a warning on standard error, clear of the progress bar.
func Notice(message string) {
	clearProgress()
	fmt.Fprintln(os.Stderr, Printable(message))
}

// Report prints an error after which the command goes on.
func Report(err error) {
	clearProgress()
	fmt.Fprintln(os.Stderr, printableLines(err.Error()))
}

// Printable escapes control characters, so that a name from a file or a stream
// cannot drive the terminal.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// printableLines is Printable for a message that may have several lines.
func printableLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = Printable(strings.ReplaceAll(line, "\t", "  "))
	}
	return strings.Join(lines, "\n")
}
