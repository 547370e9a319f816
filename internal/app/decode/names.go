package decode

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/song"
)

// selection is the stems that a name in --remix stands for.
type selection struct {
	stems   []int
	pattern bool
}

func fold(name string) string { return song.Key(strings.TrimSpace(name)) }

// findStem prefers the exact name, and else overlooks case, accents' encoding and outer spaces.
func findStem(name string, stems []decoder.Stem) int {
	if i := slices.IndexFunc(stems, func(s decoder.Stem) bool { return s.Name == name }); i >= 0 {
		return i
	}
	return slices.IndexFunc(stems, func(s decoder.Stem) bool { return fold(s.Name) == fold(name) })
}

// searchStems returns all stems that a pattern with * or ? matches. For any other
// text it returns the one stem that has it as whole words, or failing that as a part.
func searchStems(text string, stems []decoder.Stem) (selection, error) {
	literal := regexp.QuoteMeta(fold(text))
	found := selection{pattern: strings.ContainsAny(text, "*?")}
	expressions := []string{`(^|[^\pL\pM\pN])` + literal + `($|[^\pL\pM\pN])`, literal}
	if found.pattern {
		expressions = []string{"^" + strings.NewReplacer(`\*`, ".*", `\?`, `.\pM*`).Replace(literal) + "$"}
	}
	for _, expression := range expressions {
		matcher, err := regexp.Compile(expression)
		if err != nil || literal == "" {
			break
		}
		var names []decoder.Stem
		for i, stem := range stems {
			if matcher.MatchString(fold(stem.Name)) {
				found.stems, names = append(found.stems, i), append(names, stem)
			}
		}
		if len(names) > 1 && !found.pattern {
			return found, fmt.Errorf("%q could be %s; give more of the name, or %q for all of them", text, listNames(names), "*"+strings.TrimSpace(text)+"*")
		} else if len(names) > 0 {
			return found, nil
		}
	}
	return found, fmt.Errorf("no stem is named %q; the stems are %s", text, listNames(stems))
}

func listNames(stems []decoder.Stem) string {
	names := make([]string, len(stems))
	for i, stem := range stems {
		names[i] = strconv.Quote(stem.Name)
	}
	return strings.Join(names, ", ")
}
