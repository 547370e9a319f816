// Package naming reads what people put in the names of their audio files.
package naming

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Words splits a name as a reader would: "03_LeadVox2 (Béa)" is 03, lead, vox, 2 and bea.
// They are in lower case, and Latin letters lose their accents.
func Words(name string) []string {
	var spaced strings.Builder
	letters := []rune(withoutAccents(name))
	for i, r := range letters {
		if !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) {
			r = ' '
		} else if i > 0 && startsWord(letters[i-1], r, letters[i+1:]) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(unicode.ToUpper(r)))
	}
	return strings.Fields(spaced.String())
}

// firstOfAsia begins the scripts that have no case, and may have no spaces.
const firstOfAsia = 0x0900

func startsWord(before, r rune, after []rune) bool {
	startsCapital := len(after) > 1 && unicode.IsLower(after[0]) && unicode.IsLower(after[1]) // "BGVox", but not "BVs"
	return unicode.IsDigit(before) != unicode.IsDigit(r) || (before < firstOfAsia) != (r < firstOfAsia) ||
		unicode.IsUpper(r) && (unicode.IsLower(before) || startsCapital)
}

func withoutAccents(name string) string {
	var base rune
	return norm.NFC.String(strings.Map(func(r rune) rune {
		if !unicode.IsMark(r) {
			base = r
		} else if unicode.Is(unicode.Latin, base) {
			return -1
		}
		return r
	}, norm.NFKD.String(name)))
}
