package sweep

import (
	"slices"
	"strings"
	"testing"
)

var decoderLists = map[string][]labelledDecoder{
	"NTF, Mine = linear":                       {{"", "ntf"}, {"Mine", "linear"}},
	"exec:./A,linear":                          {{"", "exec:./A"}, {"", "linear"}},
	"exec:./a --ranks 8,16,oracle":             {{"", "exec:./a --ranks 8,16"}, {"", "oracle"}},
	"K=exec:./a --set x=1,y=2,b=exec:./b":      {{"K", "exec:./a --set x=1,y=2"}, {"b", "exec:./b"}},
	"exec:./a --modes 'x,linear,y',ntf":        {{"", "exec:./a --modes 'x,linear,y'"}, {"", "ntf"}},
	`exec:./a --modes "x,linear"`:              {{"", `exec:./a --modes "x,linear"`}},
	`"exec:./a --modes x,linear",ntf`:          {{"", "exec:./a --modes x,linear"}, {"", "ntf"}},
	`"ours, tuned=exec:./a","the paper=paper"`: {{"ours, tuned", "exec:./a"}, {"the paper", "paper"}},
}

func TestDecoderLists(t *testing.T) {
	for list, want := range decoderLists {
		if got := parseDecoders(list); !slices.Equal(got, want) {
			t.Errorf("%s gives %q", list, got)
		}
	}
	for list, good := range map[string]bool{"ntf,ntf": true, "a=ntf,b=linear": true, "a=ntf,b=ntf": false, "a=ntf,a=linear": false, "ntf,ntf=linear": false} {
		if err := checkDecoders(parseDecoders(list)); (err == nil) != good {
			t.Errorf("%s: error %v", list, err)
		}
	}
}

func FuzzParseDecoders(f *testing.F) {
	for list := range decoderLists {
		f.Add(list)
	}
	f.Fuzz(func(t *testing.T, list string) {
		commas := -1
		for _, d := range parseDecoders(list) {
			commas += 1 + strings.Count(d.label+d.name, ",")
		}
		if commas != strings.Count(list, ",") {
			t.Errorf("%q gives %q: each comma must either split or stay", list, parseDecoders(list))
		}
	})
}
