package external

import (
	"slices"
	"strings"
	"testing"
)

func TestSplitWords(t *testing.T) {
	for line, want := range map[string][]string{
		"":                              nil,
		" python3\tdecode.py  -k 4 ":    {"python3", "decode.py", "-k", "4"},
		`'my tools/run' --name="a 'b'"`: {"my tools/run", "--name=a 'b'"},
		`C:\tools\run.exe '' x`:         {`C:\tools\run.exe`, "", "x"},
		"run $HOME *; rm `x` | y":       {"run", "$HOME", "*;", "rm", "`x`", "|", "y"},
	} {
		if got, err := splitWords(line); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: %q, %v", line, got, err)
		}
	}
	if _, err := splitWords("run 'a"); err == nil {
		t.Error("an open quote passes")
	}
}

func FuzzSplitWords(f *testing.F) {
	f.Add(`a 'b c'"d'" e`)
	f.Fuzz(func(t *testing.T, line string) {
		words, err := splitWords(line)
		if err != nil {
			return
		}
		var quoted []string
		for _, word := range words {
			quoted = append(quoted, "'"+strings.ReplaceAll(word, "'", `'"'"'`)+"'")
		}
		if again, err := splitWords(strings.Join(quoted, " ")); err != nil || !slices.Equal(again, words) {
			t.Errorf("%q, quoted and split again, is %q, %v", words, again, err)
		}
	})
}
