package decode

import (
	"slices"
	"strings"

	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/song/group"
	"github.com/csiss/csiss/internal/song/naming"
)

// A deck is one of the four places in a stem file.
type deck struct {
	group.Group
	color string
}

// The places, in the order that DJs expect.
const (
	drums = iota
	bass
	other
	vocals
)

// usualDecks has the names and colours that Native Instruments' own tool starts with.
var usualDecks = [container.StemCount]deck{
	drums: {group.Group{Name: "Drums"}, "#009E73"}, bass: {group.Group{Name: "Bass"}, "#D55E00"},
	other: {group.Group{Name: "Other"}, "#CC79A7"}, vocals: {group.Group{Name: "Vocals"}, "#56B4E9"},
}

// instruments holds words that tell a stem's place. The first row with a word of the name wins,
// so a bass drum is a drum, a bass vocal a voice, and an alto sax none of the three.
var instruments = []struct {
	place int
	words string
}{
	{other, "sax saxophone clarinet trombone flute recorder steeldrum steelpan"},
	{vocals, "vocal vox voc voice sing singer singing choir bv bgv bvox acapella acappella rap adlib gesang stimme chor voix chant choeur voz voces voce coro ボーカル 人声 вокал"},
	{drums, "drum drumkit kit kick kik bd snare snr sd hat hihat hh tom cymbal ride crash overhead oh ohl ohr perc percussion clap shaker tambourine tamb conga bongo cowbell cajon " +
		"rim rimshot tabla djembe timpani schlagzeug batterie bateria batteria ドラム 鼓 барабаны"},
	{bass, "bass bassline sub 808 basse bajo basso baixo ベース 贝斯 бас"},
	{other, "guitar gtr git piano keys synth organ string pad violin viola cello horn brass trumpet fx"},
	// These yield to any of the above: a beat synth is a synth.
	{drums, "beat break breakbeat groove room"},
	{vocals, "soprano sopran alto alt tenor baritone harmony harmonies backing"},
}

// compoundEnds are known at the end of a longer word too, as in "leadvox".
var compoundEnds = strings.Fields("vocal vox drum kick snare bass")

// placeOf guesses from a stem's name which place it belongs in.
func placeOf(name string) int {
	words := naming.Words(name)
	for i := range len(words) - 1 { // as in "hi hat" and "steel drum"
		words = append(words, words[i]+words[i+1])
	}
	for _, row := range instruments {
		for known := range strings.FieldsSeq(row.words) {
			has := func(word string) bool {
				return word == known || slices.Contains(compoundEnds, known) && strings.HasSuffix(word, known)
			}
			if slices.ContainsFunc(words, func(word string) bool { return has(word) || has(strings.TrimSuffix(word, "s")) }) {
				return row.place
			}
		}
	}
	return other
}

// chooseDecks deals a song's groups of stems out to the four places. Up to four keep their names, and the places and colours
// that they had in a stem file, if they came from one. More are joined by what their names say. A place may stay empty.
func chooseDecks(groups []group.Group, stems []decoder.Stem, before []container.Stem) [container.StemCount]deck {
	decks := usualDecks
	var residual []int
	if last := len(groups) - 1; last == len(decks) && stems[last].Residual {
		groups, residual = groups[:last], groups[last].Members
	}
	places := placesOf(groups)
	if len(groups) > len(decks) {
		for i, g := range groups {
			decks[places[i]].Members = append(decks[places[i]].Members, g.Members...)
		}
		return decks
	}
	before = before[:min(len(before), len(decks))]
	for place, stem := range before {
		decks[place].color = stem.Color
	}
	left := slices.Clone(groups)
	for _, fits := range []func(group, place int) bool{
		func(i, place int) bool { return place < len(before) && sameWords(before[place].Name, groups[i].Name) },
		func(i, place int) bool { return len(before) == len(groups) && place == i },
		func(i, place int) bool { return place == places[i] && !stems[i].Residual },
		func(_, place int) bool { return place == other },
		func(int, int) bool { return true },
	} {
		for i := range left {
			for place := range decks {
				if left[i].Members != nil && decks[place].Members == nil && fits(i, place) {
					decks[place].Group, left[i].Members = left[i], nil
				}
			}
		}
	}
	rest := other // what mastering added goes with the stem that a DJ is least likely to play alone
	if placeOf(decks[other].Name) != other {
		if at := slices.IndexFunc(decks[:], func(d deck) bool { return placeOf(d.Name) == other }); at >= 0 {
			rest = at
		}
	}
	decks[rest].Members = slices.Concat(decks[rest].Members, residual)
	return decks
}

// placesOf is placeOf for all of a song's names, less the words that they all start with, such as its title.
func placesOf(groups []group.Group) []int {
	names := make([][]string, len(groups))
	for i, g := range groups {
		names[i] = naming.Words(g.Name)
	}
	for len(names) > 1 && !slices.ContainsFunc(names, func(words []string) bool { return len(words) < 2 || words[0] != names[0][0] }) {
		for i := range names {
			names[i] = names[i][1:]
		}
	}
	places := make([]int, len(groups))
	for i, words := range names {
		places[i] = placeOf(strings.Join(words, " "))
	}
	return places
}

func sameWords(a, b string) bool { return slices.Equal(naming.Words(a), naming.Words(b)) }
