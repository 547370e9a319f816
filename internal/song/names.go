package song

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// maxNameBytes leaves room for a number and an extension in the 255 bytes of a file's name.
const maxNameBytes = 245

// Key returns the form in which names that a file system may confuse are equal:
// those that differ in letter case, or in how accents are composed.
func Key(name string) string {
	return strings.ToLower(strings.ToUpper(norm.NFD.String(name)))
}

// FileName returns a stem's name as one that, with an extension added, is a
// plain, visible file inside its folder on Linux, macOS and Windows. A name
// that already is comes back unchanged.
func FileName(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || strings.ContainsRune(`/\:*?"<>|`, r) {
			return '_'
		}
		return r
	}, strings.ToValidUTF8(name, "_"))
	if name == "" || name[0] == '.' || isDevice(name) {
		name = "_" + name
	}
	return strings.ToValidUTF8(name[:min(len(name), maxNameBytes)], "")
}

// FileNames returns FileName of each name, numbered where two would be one file.
func FileNames(names []string) []string {
	safe := make([]string, len(names))
	for i, name := range names {
		safe[i] = FileName(name)
	}
	return distinct(safe)
}

// isDevice tells whether Windows takes the name for a device, whatever its extension.
func isDevice(name string) bool {
	name, _, _ = strings.Cut(strings.ToUpper(name), ".")
	name = strings.TrimRight(name, " ")
	if strings.HasPrefix(name, "COM") || strings.HasPrefix(name, "LPT") {
		number := []rune(name[3:])
		return len(number) == 1 && strings.ContainsRune("0123456789¹²³", number[0])
	}
	return slices.Contains([]string{"CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"}, name)
}

// distinct numbers each name whose key came before, avoiding all the other names.
func distinct(names []string) []string {
	taken, seen := map[string]bool{}, map[string]bool{}
	for _, name := range names {
		taken[Key(name)] = true
	}
	result := slices.Clone(names)
	for i, name := range names {
		for n := 2; seen[Key(name)] && taken[Key(result[i])]; n++ {
			result[i] = fmt.Sprintf("%s %d", name, n)
		}
		seen[Key(name)], taken[Key(result[i])] = true, true
	}
	return result
}
