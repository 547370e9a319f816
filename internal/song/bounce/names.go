package bounce

import (
	"slices"
	"strings"
	"unicode"
)

func namesMaster(name string) bool {
	return hasWord(name, "master mastered mix mixture mixdown fullmix premaster") && !namesPartial(name)
}

func namesPartial(name string) bool {
	return hasWord(name, "instrumental inst instr karaoke backing minus tv acapella acappella bus buss group submix no without")
}

// namesAid knows the tracks that help to record a song, and are no part of it.
func namesAid(name string) bool {
	return hasWord(name, "click clicks clicktrack metronome guide cue cues count countin scratch ref reference talkback timecode smpte ltc unused muted")
}

func namesVocal(name string) bool {
	return hasWord(name, "vocal vocals vox voc voice voices lv bv bvs bgv bgvox")
}

func hasWord(name, words string) bool {
	return slices.ContainsFunc(strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) }),
		func(word string) bool { return slices.Contains(strings.Fields(words), word) })
}
