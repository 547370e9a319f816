package decode

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/decoder"
)

var awkwardStems = []decoder.Stem{{Name: "a"}, {Name: "a=1,b"}, {Name: "Lead Vox, wet"}, {Name: "\u00e9"}}

func TestParseGains(t *testing.T) {
	for text, want := range map[string][]float64{
		"a=mute":                     {0, 1, 1, 1},
		"a=+20, E\u0301=-20 dB,":     {10, 1, 1, 0.1},
		"a=1,b=mute":                 {1, 0, 1, 1},
		"lead vox, wet=SOLO":         {0, 0, 1, 0},
		"a=solo,a=−20,\u00e9=solo":   {0.1, 0, 0, 1},
		"a=-inf,Lead Vox, wet=0":     {0, 1, 1, 1},
		"a=1,b=20,a=mute,\u00e9=-40": {0, 10, 1, 0.01},
	} {
		got, err := parseGains(text, awkwardStems)
		if err != nil || !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for text, phrase := range map[string]string{
		"keys=mute":  `no stem is named "keys"; the stems are "a", "a=1,b"`,
		"a":          "cannot read",
		"a=":         "give mute, solo",
		"a=loud":     "give mute, solo",
		"a=nan":      "give mute, solo",
		"a=1e9":      "up to +60 dB",
		"a=3,a=mute": "two gains",
	} {
		if _, err := parseGains(text, awkwardStems); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%q: got %v, want %q", text, err, phrase)
		}
	}
}

func TestPartsOfNamesAndPatterns(t *testing.T) {
	var stems []decoder.Stem
	for _, name := range []string{"Night, take 2_01_Bass", "Night, take 2_02_Bassoon", "Night, take 2_03_Lead VOX", "Night, take 2_13_Backing vox (é)"} {
		stems = append(stems, decoder.Stem{Name: name})
	}
	for text, want := range map[string][]float64{
		"bass=mute":           {0, 1, 1, 1},
		"SOON=mute,lead=solo": {0, 0, 1, 0},
		"03=mute":             {1, 1, 0, 1},
		"*vox*=mute":          {1, 1, 0, 0},
		"lead=0,*vox*=mute":   {1, 1, 1, 0},
		"*=mute,*_0?_*=0":     {1, 1, 1, 0},
		"*(?)=solo":           {0, 0, 0, 1},
		"t, take 2_01=mute":   {0, 1, 1, 1},
	} {
		if got, err := parseGains(text, stems); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for text, phrase := range map[string]string{
		"vox=mute":       `could be "Night, take 2_03_Lead VOX", "Night, take 2_13_Backing vox (é)"; give more of the name, or "*vox*"`,
		"vox*=mute":      "no stem is named",
		"=mute":          "no stem is named",
		"bass,lead=mute": "cannot read",
		"lead=3,03=mute": "two gains",
	} {
		if _, err := parseGains(text, stems); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%q: got %v, want %q", text, err, phrase)
		}
	}
}

func FuzzParseGains(f *testing.F) {
	for _, seed := range []string{"a=mute", "a=1,b=solo,\u00e9=-3dB", "=,=", "*vox?=3", "a=inf"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		gains, err := parseGains(text, awkwardStems)
		if err == nil && (len(gains) != len(awkwardStems) || slices.ContainsFunc(gains, func(g float64) bool { return !(g >= 0 && g <= 1000.1) })) {
			t.Errorf("%q gives the gains %v", text, gains)
		}
	})
}
