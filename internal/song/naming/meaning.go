package naming

import (
	"slices"
	"strings"
	"unicode"
)

// Claim is how plainly a name says that its file is the whole song.
type Claim int

// The claims, from the weakest.
const (
	NoClaim Claim = iota
	Perhaps       // "Night Drive", "song", "Zither mix": the content must agree
	Draft         // "premaster", "rough mix"
	Mix           // "mix", "Full Mix", "Mixdown"
	Master        // "Night Drive - MASTER v3"
)

// Part is the kind of instrument that a name stands for.
type Part int

// The parts.
const (
	NoPart Part = iota
	Vocals
	Drums
	Bass
	Other
)

// Meaning is what a file's name says of it, beside the names of the song's other files.
type Meaning struct {
	Claim Claim
	Part  Part
	// Lacks is set for the song less something: "vocals" for an instrumental, "drums" for "no drums".
	Lacks     string
	Acappella bool
	Bus       bool
	Cue       bool // it is nothing but a click, cues or a reference
	Aid       bool // it may be one, or a spare take: "guide vocal"
	Preview   bool
	Copy      bool

	// Own is its words, less those with which most names start or end. Title is those of them that mean nothing to us.
	Own, Title []string
}

// IsMix tells whether the name is plainly that of the whole song.
func (m Meaning) IsMix() bool { return m.Claim > Perhaps }

// IsPartial tells whether the name is that of a mix of some of the stems.
func (m Meaning) IsPartial() bool { return m.Lacks != "" || m.Acappella || m.Bus }

// IsBlank tells whether the name says nothing of an instrument or a purpose.
func (m Meaning) IsBlank() bool { return m.Part == NoPart && !m.IsPartial() && !m.Aid }

// Read returns the meanings of the names of a song's files. folder is the name of the song's, if it has one.
func Read(names []string, folder string) []Meaning {
	whole := make([][]string, len(names))
	for i, name := range names {
		words := Words(name)
		// Logic calls the tracks of its synthesisers "Inst 1" and so on.
		if at := slices.Index(words, "inst"); at >= 0 && at+1 < len(words) && isNumber(words[at+1]) {
			words[at] = "synth"
		}
		whole[i] = slices.DeleteFunc(words, isNumber)
	}
	own, title := withoutShared(whole), unknown(Words(folder))
	meanings := make([]Meaning, len(names))
	for i, words := range own {
		// The file that bears the song's title alone has no words of its own.
		isTitle := len(withoutFillers(words)) == 0 && len(withoutFillers(whole[i])) > 0
		if isTitle {
			words = whole[i]
		}
		m := Of(words)
		isTitle = isTitle && len(m.Title) > 0 || len(m.Title) > 0 && len(title) > 0 && isSubset(withoutFillers(words), Words(folder)) ||
			m.IsBlank() && len(m.Title) > 0 && slices.ContainsFunc(whole, func(other []string) bool { return extends(other, whole[i]) })
		if isTitle && m.Claim == NoClaim {
			m = Meaning{Claim: Perhaps, Own: m.Own, Title: m.Title} // even "Guitar Man"
		}
		meanings[i] = m
	}
	return meanings
}

// Of returns the meaning of some words by themselves.
func Of(words []string) Meaning {
	m := Meaning{Own: words, Title: unknown(words), Preview: previewTerms.in(words), Copy: copyTerms.in(words)}
	m.Part, m.Acappella = partOf(words), acappellaTerms.in(words)
	if at := slices.IndexFunc(words, func(word string) bool { return withoutTerms[word] }); at >= 0 && at+1 < len(words) {
		if lacked := partOf(words[at+1 : at+2]); lacked == Vocals {
			m.Lacks = "vocals"
		} else if lacked != NoPart && partOf(words[:at]) == NoPart && !otherIsEffect(words[at+1]) {
			m.Lacks = words[at+1]
		}
	}
	if bare := withoutFillers(words); m.Lacks == "" && (instrumentalTerms.in(words) || slices.Equal(bare, []string{"backing"}) || slices.Equal(bare, []string{"minus"})) {
		m.Lacks = "vocals"
	}
	switch {
	case m.Lacks != "":
		m.Part = NoPart
	case m.Acappella:
		m.Part = Vocals
	case m.Part == NoPart:
		m.Claim = claimOf(words)
	case claimOf(words) >= Draft && !slices.ContainsFunc([]vocabulary{vocalTerms, drumTerms, bassTerms, otherTerms}, func(v vocabulary) bool { return v.in(words) }) && voiceOf(words) < 0:
		m.Claim, m.Part = claimOf(words), NoPart // "Heartbeat MASTER"
	case claimOf(words) >= Draft && len(m.Title) > 0:
		m.Claim, m.Part = Perhaps, NoPart // "Guitar Man MASTER", or "Nylon Guitar Master"
	}
	m.Bus = m.Claim < Draft && busTerms.in(words)
	rest, isCue := cueTerms.take(words)
	m.Cue = isCue && len(withoutFillers(rest)) == 0
	m.Aid = m.Claim < Draft && (isCue || spareTerms.in(words))
	return m
}

// otherIsEffect knows what a whole song may be exported without: "no fx", "no reverb".
func otherIsEffect(word string) bool {
	return slices.Contains([]string{"fx", "effects", "reverb", "verb", "delay", "noise"}, word)
}

func claimOf(words []string) Claim {
	rest, isMix := bareMixTerms.take(words)
	switch {
	case draftTerms.in(words):
		return Draft
	case masterTerms.in(words):
		return Master
	case mixTerms.in(words) || isMix && len(withoutFillers(rest)) == 0:
		return Mix
	case songTerms.in(words) || previewTerms.in(words):
		return Perhaps
	}
	return NoClaim
}

func partOf(words []string) Part {
	switch {
	case vocalTerms.inCompound(words):
		return Vocals
	case drumTerms.inCompound(words):
		return Drums
	case bassTerms.in(words):
		return Bass
	case otherTerms.in(words) || len(strings.Join(words, "")) > 1 && voiceOf(words) >= 0:
		return Other
	case bassTerms.inCompound(words):
		return Bass
	case otherTerms.inCompound(words):
		return Other
	}
	return NoPart
}

// voiceOf returns the rank of a choir's voice from the highest, or −1. A letter counts only where it stands alone.
func voiceOf(words []string) int {
	words = slices.DeleteFunc(slices.Clone(words), func(word string) bool { return isNumber(word) || word == "i" || word == "ii" })
	if len(words) > 1 {
		words = slices.DeleteFunc(words, func(word string) bool { return len(word) == 1 })
	}
	const mezzo = 1 // "mezzo-soprano" names two
	if choirTerms[mezzo].in(words) {
		return mezzo
	}
	return slices.IndexFunc(choirTerms, func(voice vocabulary) bool { return voice.in(words) })
}

// unknown returns the words that are in no vocabulary.
func unknown(words []string) []string {
	for _, v := range []vocabulary{draftTerms, masterTerms, mixTerms, instrumentalTerms, acappellaTerms, cueTerms, previewTerms, copyTerms, busTerms, withoutTerms} {
		words, _ = v.take(words)
	}
	return slices.DeleteFunc(withoutFillers(words), func(word string) bool { return bareMixTerms[word] || len(word) > 1 && partOf([]string{word}) != NoPart })
}

// withoutShared strips what most names start or end with, such as the song's title.
func withoutShared(names [][]string) [][]string {
	own := make([][]string, len(names))
	for i, words := range names {
		own[i] = slices.Clone(words)
	}
	for range 2 { // the starts, and then the ends
		shared := sharedStart(own)
		for i, words := range own {
			if startsWith(words, shared) {
				own[i] = words[len(shared):]
			}
			slices.Reverse(own[i])
		}
	}
	if !slices.ContainsFunc(own, func(words []string) bool { return len(withoutFillers(words)) > 0 }) {
		return names // "Master v1" and "Master v2"
	}
	return own
}

// sharedStart returns the longest start that all names have, or that most have and that is not just a part: "Vox Lead", "Vox Mix".
func sharedStart(names [][]string) (longest []string) {
	for _, words := range names {
		for length := len(longest) + 1; length <= len(words); length++ {
			start, count := words[:length], 0
			for _, other := range names {
				if startsWith(other, start) {
					count++
				}
			}
			if count < min(3, max(2, len(names))) || 2*count <= len(names) {
				break
			}
			if added := start[min(len(longest), length-1):]; count == len(names) && len(unknown(start)) > 0 || partOf(added) == NoPart || len(unknown(start[length-1:])) > 0 {
				longest = slices.Clone(start)
			}
		}
	}
	return longest
}

// TitleIn returns what a name has ahead of its part, if that may be a song's title: "night drive 2" of "Night Drive 2_Vocals".
func TitleIn(name string) string {
	words := Words(name)
	for end := len(words) - 1; end > 0; end-- {
		title, _ := versionTerms.take(words[:end])
		if title, _ = sectionTerms.take(title); !Of(words[end:end+1]).IsBlank() && len(unknown(title)) > 0 {
			return strings.Join(words[:end], " ")
		}
	}
	return ""
}

// AreVersions tells whether two names differ only in words such as "v2", "old" or "tuned".
func AreVersions(a, b string) bool {
	first, inFirst := versionTerms.take(slices.DeleteFunc(Words(a), isNumber))
	second, inSecond := versionTerms.take(slices.DeleteFunc(Words(b), isNumber))
	return (inFirst || inSecond) && slices.Equal(first, second)
}

// AreSiblings tells whether two names are those of different players of one section, who may
// well play in unison: "Violin 1" and "Violin 2", or "Soprano" and "Alto".
func AreSiblings(a, b string) bool {
	first, second := Words(a), Words(b)
	if len(first) == len(second) && len(first) > 1 && isNumber(first[len(first)-1]) && isNumber(second[len(second)-1]) {
		last := len(first) - 1
		if first[last] != second[last] && slices.Equal(first[:last], second[:last]) && partOf(first) != NoPart {
			return true
		}
	}
	return voiceOf(first) >= 0 && voiceOf(second) >= 0 && voiceOf(first) != voiceOf(second)
}

func isNumber(word string) bool { return strings.TrimFunc(word, unicode.IsDigit) == "" }

func withoutFillers(words []string) []string {
	return slices.DeleteFunc(slices.Clone(words), func(word string) bool { return fillerTerms[word] || isNumber(word) })
}

func startsWith(words, start []string) bool {
	return len(words) >= len(start) && slices.Equal(words[:len(start)], start)
}

// extends tells whether a name is another with a part added: "Night Drive [INSTR]".
func extends(name, other []string) bool {
	return len(name) > len(other) && startsWith(name, other) && !Of(name[len(other):]).IsBlank()
}

func isSubset(words, of []string) bool {
	return !slices.ContainsFunc(words, func(word string) bool { return !slices.Contains(of, word) })
}
