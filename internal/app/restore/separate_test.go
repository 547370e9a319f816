package restore

import (
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/files/labels"
)

func TestSpellingsOfASource(t *testing.T) {
	for text, want := range map[string][]string{
		"0,1,vocals.\n1,2,ｖｏｃａｌｓ\n2,3,VOCALS\n3,4,«vocals»":           {"vocals", "rest"},
		"0,1,Lead Vox 2\n1,2,lead_vox2\n2,3,lead–vox-2\n3,4,lead vox": {"Lead Vox 2", "lead vox"},
		"0,1,Jo's bass\n1,2,Jo’s bass":                                {"Jo's bass", "rest"},
		"0,1,mic 1-2\n1,2,mic 12\n2,3,horn in C\n3,4,horn in C#":      {"mic 1-2", "mic 12", "horn in C", "horn in C#"},
	} {
		list, err := labels.Parse([]byte(text), 4)
		if err != nil {
			t.Fatal(err)
		}
		names, _, err := Activity{}.sourcesOf(list, audio.NewClip(10, audio.NewBuffer(1, 40)))
		if err != nil || !slices.Equal(names, want) {
			t.Errorf("%q names %q, want %q (%v)", text, names, want, err)
		}
	}
}
