package naming

import (
	"fmt"
	"strings"
	"testing"
)

func brief(m Meaning) string {
	switch {
	case m.Preview:
		return "preview"
	case m.Cue:
		return "cue"
	case m.Claim != NoClaim:
		return []string{"", "perhaps", "draft", "mix", "master"}[m.Claim]
	case m.Lacks != "":
		return "-" + m.Lacks
	}
	return []string{"?", "vocals", "drums", "bass", "other"}[m.Part]
}

func TestRead(t *testing.T) {
	for names, want := range map[string]string{
		"Night Drive - MASTER v3|vocals|Drum Mix|Master Gtr|Jazzmaster":        "master vocals drums other ?",
		"Master of None_01_Vox|Master of None_02_Oud|Master of None_Mix|click": "vocals ? mix cue",
		"Guitar Man|Guitar Man (Vocals)|Guitar Man (Instrumental)":             "perhaps vocals -vocals",
		"Night Drive|Night Drive [INSTR]":                                      "perhaps -vocals",
		"Master|Master_(Vocals)|Master_(No Drums)":                             "master vocals -drums",
		"Vox Lead|Vox Dbl|Vox Mix|Zither mix":                                  "vocals vocals vocals perhaps",
		"Master v1|Master v2":                                                  "master master",
		"Mix Down|pre-master|Stereo Out|2mix|FullMix|Mix Bus|Master (no vox)":  "mix draft master mix mix mix -vocals",
		"Backing Vocals|Backing Track|A Cappella|Gtr no fx|no_vocals":          "vocals -vocals vocals other -vocals",
		"Click 120bpm|Finger Clicks|Count-in|Guide Vocal|Kick click|Metrónomo": "cue ? cue vocals drums cue",
		"Gesang|Schlagzeug|Akustikgitarre|Mezcla final|bassdi|bassoon|leadvox": "vocals drums other mix bass other vocals",
		"01ボーカル|リードギター|カラオケ|マスター|Вокал|минус":                                  "vocals other -vocals master vocals -vocals",
		"song|guitar|preview|Sunrise|Track 1":                                  "perhaps other preview perhaps ?",
		"Heartbeat MASTER|Guitar Man MASTER|bass":                              "master perhaps bass",
		"Inst 1|Inst 2|Audio 1|a|b|Inst":                                       "other other ? ? ? -vocals",
		"vocals|vocals copy":                                                   "vocals vocals",
		"Bass (Mastered)|Zither (Mastered)|Oud (Mastered)|Sunrise (Mastered)":  "bass ? ? perhaps",
	} {
		var got []string
		for _, m := range Read(strings.Split(names, "|"), "Sunrise Stems") {
			got = append(got, brief(m))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: %v, want %s", names, got, want)
		}
	}
}

func TestOrder(t *testing.T) {
	for _, want := range []string{
		"1 Kick|2 Vox|10 Bass|Extra", "Track 2|Track 10", "vocals_1|bass_2|drums_3", "Op 7_01_Tenor|Op 7_02_Alto",
		"Soprano|Alto|Tenor|Bass|Piano", "Soprano 1|Soprano 2|Alto 1|Alto 2|Bass 1", "Ave 2024 - Sopran|Ave 2024 - Alt|Ave 2024 - Ténor",
		"S|A|T|B", "S1|S2|A1|B", "Soprano|Mezzo-soprano|Contralto|Baritone|Basso", "a|b|c|s",
		"808|bass|Drums|Gtr 2|Gtr 10|vocals", "acoustic|bass|drums",
	} {
		sorted := strings.Split(want, "|")
		for shift := range sorted {
			names := append(sorted[shift:len(sorted):len(sorted)], sorted[:shift]...)
			var got []string
			for _, i := range Order(names) {
				got = append(got, names[i])
			}
			if fmt.Sprint(got) != fmt.Sprint(sorted) {
				t.Errorf("%q, want %q", got, sorted)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("01 Night Drive - Vox|Night Drive|マスター")
	f.Fuzz(func(t *testing.T, text string) {
		if names := strings.Split(text, "|"); len(text) < 256 && (len(Read(names, names[0])) != len(names) || len(Order(names)) != len(names)) {
			t.Error("a name is lost")
		}
	})
}
