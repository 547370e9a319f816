package naming

import (
	"cmp"
	"slices"
	"strings"
)

// Order returns the indices of some stems' names in the order in which musicians list them: by their
// numbers if they are numbered, or else a choir's voices from the highest and then the rest. Names
// that this leaves equal go by the alphabet, with 2 before 10.
func Order(names []string) []int {
	words, order := ownWords(names), make([]int, len(names))
	for i := range order {
		order[i] = i
	}
	numbers, voices := numbersOf(words), voicesOf(words)
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(CompareWords(numbers[a], numbers[b]), cmp.Compare(voices[a], voices[b]), slices.CompareFunc(words[a], words[b], CompareWords))
	})
	return order
}

// AreNumbered tells whether every name has a number of its own.
func AreNumbered(names []string) bool {
	numbers := numbersOf(ownWords(names))
	return !slices.Contains(numbers, "~") && len(slices.Compact(slices.Sorted(slices.Values(numbers)))) == len(names)
}

// ownWords strips what all names start with, such as a title or a date, which numbers nothing.
func ownWords(names []string) (words [][]string) {
	for _, name := range names {
		words = append(words, Words(name))
	}
	for len(names) > 1 && !slices.ContainsFunc(words, func(w []string) bool { return len(w) == 0 || w[0] != words[0][0] }) {
		for i := range words {
			words[i] = words[i][1:]
		}
	}
	return words
}

// numbersOf returns the number of each name, and "~", which comes last, for a name with none. Numbers count
// if most names start with one, or if each has one that no other has. In "Alto 1" and "Tenor 1" they do not.
func numbersOf(names [][]string) []string {
	leading, anywhere := slices.Repeat([]string{"~"}, len(names)), make([]string, len(names))
	count := 0
	for i, words := range names {
		if at := slices.IndexFunc(words, isNumber); at >= 0 {
			if anywhere[i] = "0" + strings.TrimLeft(words[at], "0"); at == 0 {
				leading[i] = words[0]
				count++
			}
		}
	}
	switch {
	case 2*count > len(names):
		return leading
	case !slices.Contains(anywhere, "") && len(slices.Compact(slices.Sorted(slices.Values(anywhere)))) == len(names):
		return anywhere
	}
	return make([]string, len(names))
}

// voicesOf ranks the voices of a choir ahead of all else. One voice alone, such as a band's bass, is no choir.
func voicesOf(names [][]string) []int {
	ranks, seen := make([]int, len(names)), map[int]bool{}
	for i, words := range names {
		if ranks[i] = voiceOf(words); ranks[i] < 0 {
			ranks[i] = len(choirTerms)
		} else {
			seen[ranks[i]] = true
		}
	}
	// Nor are "a", "b" and "c".
	isLettered := slices.ContainsFunc(names, func(words []string) bool { return slices.Equal(words, []string{"c"}) })
	if len(seen) < 2 || isLettered {
		clear(ranks)
	}
	return ranks
}

// CompareWords puts 2 before 10.
func CompareWords(a, b string) int {
	if isNumber(a) && isNumber(b) {
		a, b = strings.TrimLeft(a, "0"), strings.TrimLeft(b, "0")
		return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
	}
	return cmp.Compare(a, b)
}
