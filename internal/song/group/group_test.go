package group

import (
	"fmt"
	"strings"
	"testing"
)

func TestPatternsMatchWholeWords(t *testing.T) {
	for pattern, test := range map[string]struct{ matches, misses string }{
		"kick":        {"kick,01_Kick In,kick2,KickOut,Song - KICK", "sidekick,kicks"},
		"tom*":        {"tom,Tom1,07 toms,Floor Tom", "snare bottom"},
		"hihat|oh ?":  {"HiHat,hi-hat,OH L,oh_r", "oh,hat"},
		"vox 1":       {"Vox1,vox_1", "vox 12"},
		"*":           {"anything,—", ""},
		"flûte|ドラム|(": {"Flute,flûte 2,01ドラム", "ベース"},
	} {
		rules, err := Parse([]string{"x=" + pattern})
		if err != nil {
			t.Fatal(err)
		}
		for want, names := range map[bool]string{true: test.matches, false: test.misses} {
			for name := range strings.SplitSeq(names, ",") {
				if name != "" && rules[0].Matches(name) != want {
					t.Errorf("%q on %q: want %v", pattern, name, want)
				}
			}
		}
	}
}

func TestEachStemIsInOneGroup(t *testing.T) {
	stems := []string{"bass", "Drums", "kick", "lead vox", "snare", "vox 2"}
	for flags, want := range map[string]string{
		"":                             "[{bass [0] false} {Drums [1] false} {kick [2] false} {lead vox [3] false} {snare [4] false} {vox 2 [5] false}]",
		"drums=kick drums=snare v=vox": "[{bass [0] false} {drums [1 2 4] true} {v [3 5] true}]",
		"lead=lead rest=*":             "[{rest [0 1 2 4 5] true} {lead [3] true}]",
		"keys=piano":                   "no stem matches",
		"all=* b=bass":                 "an earlier --group",
		"drums":                        "give a name",
		"=kick":                        "give a name",
	} {
		var groups []Group
		rules, err := Parse(strings.Fields(flags))
		if err == nil {
			groups, err = Apply(rules, stems)
		}
		if got := fmt.Sprint(groups, err); !strings.Contains(got, want) || (err == nil) != (want[0] == '[') {
			t.Errorf("%q gives %s", flags, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("drums=kick|tom*|o?", "01 Kick")
	f.Fuzz(func(t *testing.T, value, stem string) {
		if rules, err := Parse([]string{value}); err == nil && len(stem) < 256 {
			if groups, _ := Apply(rules, []string{stem}); len(groups) != 1 || len(groups[0].Members) != 1 {
				t.Errorf("one stem gives %v", groups)
			}
		}
	})
}
