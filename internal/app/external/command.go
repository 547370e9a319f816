package external

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"unicode"
)

// Prefix begins the name of a decoder that is an outside program.
const Prefix = "exec:"

// findCommand returns the path of the program that a command line names, and its arguments.
func findCommand(line string) (words []string, err error) {
	if words = []string{line}; !isFile(line) { // else a path with spaces would need quotes
		if words, err = splitWords(line); err != nil {
			return nil, err
		}
	}
	if len(words) == 0 {
		return nil, errors.New("name a program, as in " + Prefix + "./decode.py")
	}
	name := words[0]
	switch words[0], err = exec.LookPath(name); {
	case err == nil:
		return words, nil
	case isFile(name) && filepath.Base(name) == name:
		return nil, fmt.Errorf("%s is not on the PATH; for the file in this folder, write %s.%c%s", name, Prefix, filepath.Separator, line)
	case isFile(name):
		return nil, fmt.Errorf("%s is not executable; make it so, or name its interpreter, as in '%spython3 decode.py'", name, Prefix)
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, exec.ErrNotFound):
		return nil, fmt.Errorf("there is no program %s", name)
	}
	return nil, err
}

// HasOpenQuote tells whether a command line ends inside quotes. The path of a file needs none, and may hold one.
func HasOpenQuote(line string) bool {
	_, command, _ := strings.Cut(line, Prefix)
	_, err := splitWords(command)
	return err != nil && !isFile(command)
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// splitWords splits at white space outside quotes. Nothing else is special: no
// shell is involved, and a backslash may be part of a path.
func splitWords(line string) (words []string, err error) {
	for {
		if line = strings.TrimLeftFunc(line, unicode.IsSpace); line == "" {
			return words, nil
		}
		var word string
		for {
			end := strings.IndexFunc(line, func(r rune) bool { return r == '\'' || r == '"' || unicode.IsSpace(r) })
			if end < 0 {
				end = len(line)
			}
			word, line = word+line[:end], line[end:]
			if line == "" || line[0] != '\'' && line[0] != '"' {
				break
			}
			quoted, rest, closed := strings.Cut(line[1:], line[:1])
			if !closed {
				return nil, fmt.Errorf("a %s is not closed", line[:1])
			}
			word, line = word+quoted, rest
		}
		words = append(words, word)
	}
}
