package decode

import (
	"fmt"
	"strings"
	"testing"

	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/song/group"
)

func TestNamesTellTheirPlace(t *testing.T) {
	for place, names := range [...]string{
		drums:  "01_Kick In,Bass Drum,bassdrum,Hi-Hat,Toms,OH L,DrumRoom,Room,808 Kick,Percussion,Batería,Ride",
		bass:   "Bass,BassDI,Bass Gtr,synthbass,808,Double Bass,Sub",
		other:  "Bassoon,Alto Sax,Lead Gtr,Brass,Piano Room,Steel Drums,Vocoder Pad,residual,Chatter,Custom,Bass Clarinet,Audio 3,!",
		vocals: "LeadVox2,leadvocals,BVs,Bass Vocal,Backing Vox,Soprano 1,Choir,Vocal Room,Voix",
	} {
		for name := range strings.SplitSeq(names, ",") {
			if got := placeOf(name); got != place {
				t.Errorf("%s goes with %s", name, usualDecks[got].Name)
			}
		}
	}
}

func TestStemsAreDealtToFourPlaces(t *testing.T) {
	before := []container.Stem{{Name: "Vox", Color: "#000001"}, {Name: "Kick", Color: "#000002"}, {Name: "Pad", Color: "#000003"}, {Name: "Arp", Color: "#000004"}}
	for _, c := range []struct {
		names, want string
		before      []container.Stem
	}{
		{"vocals,guitar", "Drums[] Bass[] guitar[1] vocals[0]", nil},
		{"bass,drums,keys,vocals", "drums[1] bass[0] keys[2] vocals[3]", nil},
		{"soprano,alto,tenor,bass", "tenor[2] bass[3] alto[1] soprano[0]", nil},
		{"bass,drums,keys,vocals,residual", "drums[1] bass[0] keys[2 4] vocals[3]", nil},
		{"Beat It kick,Beat It snare,Beat It arp,Beat It vox,Beat It pad", "Drums[0 1] Bass[] Other[2 4] Vocals[3]", nil},
		{"arp,kick,pad,vox,residual", "vox[3]#000001 kick[1]#000002 pad[2 4]#000003 arp[0]#000004", before},
	} {
		var stems []decoder.Stem
		names := strings.Split(c.names, ",")
		for _, name := range names {
			stems = append(stems, decoder.Stem{Name: name, Residual: name == "residual"})
		}
		groups, _ := group.Apply(nil, names)
		var got []string
		for place, deck := range chooseDecks(groups, stems, c.before) {
			got = append(got, strings.TrimSuffix(fmt.Sprintf("%s%v%s", deck.Name, deck.Members, deck.color), usualDecks[place].color))
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: %s", c.names, got)
		}
	}
}
