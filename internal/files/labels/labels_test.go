package labels_test

import (
	"math"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/csiss/csiss/internal/files/labels"
)

func wide(text string, bigEndian bool) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		if bigEndian {
			unit = unit<<8 | unit>>8
		}
		out = append(out, byte(unit), byte(unit>>8))
	}
	return string(out)
}

const audacity = "1.250000\t1.500000\tlead vocal\n62.000000\t63.125000\tbäss\n"

// spellings all hold the same two labels.
var spellings = map[string]string{
	"Audacity":                audacity,
	"spectral selection":      "1.250000\t1.500000\tlead vocal\n\\\t100.000000\t2000.000000\n62.000000\t63.125000\tbäss\n\\\t-1.000000\t-1.000000\n",
	"no-break spaces":         strings.ReplaceAll(audacity, " ", "\u00a0"),
	"names that look alike":   strings.NewReplacer(" ", " \u202f\u200b", "ä", "a\u0308").Replace(audacity),
	"punctuation":             "1.25\t1.5\tlead vocal.\n62\t63.125\t“bäss”!\n",
	"pasted":                  "```csv\n1.25,1.5,**lead vocal**\n62,63.125,<b>bäss</b>&nbsp;\n```\n",
	"full width":              "１．２５\t１．５\tｌｅａｄ　ｖｏｃａｌ。\n１：０２\t63.125\tｂäｓｓ\n",
	"SRT":                     "1\n00:00:01,250 --> 00:00:01,500\n<i>lead</i>\nvocal\n\n2\n00:01:02,000 --> 00:01:03,125 X1:40\n{\\an8}bäss\n",
	"SRT with no blank lines": "1\n00:00:01,250 --> 00:00:01,500\nlead vocal\n2\n00:01:02,000 --> 00:01:03,125\nbäss",
	"WebVTT":                  "WEBVTT - a song\nKind: captions\n\nNOTE 5,6\n7,8\n\nfirst\n00:01.250 --> 00:01.500 line:0\n<v.loud lead&nbsp;vocal>la la\n\n01:02.000 --> 00:01:03.125\nb&auml;ss\n",
	"Audacity, commas":        strings.ReplaceAll(audacity, ".", ","),
	"BOM and CRLF":            "\ufeff" + strings.ReplaceAll(audacity, "\n", "\r\n"),
	"CR":                      strings.ReplaceAll(audacity, "\n", "\r"),
	"UTF-16":                  wide("\ufeff"+audacity, false),
	"UTF-16 big-endian":       wide("\ufeff"+audacity, true),
	"UTF-16 without a BOM":    wide(audacity, false),
	"CSV":                     "1.25,1.5,lead vocal\n62,63.125,bäss",
	"header":                  "start,end,label\n1.25,1.5,lead vocal\n62,63.125,bäss\n",
	"commented header":        "# start, end, label\n1.25, 1.5, lead vocal\n# a remark\n62, 63.125, bäss\n",
	"German sheet":            "sep=;\r\nLücken;;\r\n;;\r\nAnfang;Ende;Spur\r\n1,25;1,5;lead vocal\r\n62;63,125;bäss\r\n;;\r\n",
	"quoted decimal commas":   `"1,25","1,5","lead vocal"` + "\n" + `"62","63,125","bäss"`,
	"columns in other order":  "No,Source,End (s),Start (s)\n1,lead vocal,1.5,1.25\n2,bäss,63.125,62\n",
	"names first":             "lead vocal,1.25,1.5\nbäss,62,63.125\n",
	"durations":               "start_ms,length in ms,name\n1250,250,lead vocal\n62000,1125,bäss\n",
	"clock and units":         "0:01.25,1500 ms,lead vocal\n0:01:02,6.3125E+01s,bäss\n",
	"spaces":                  "1,25  1,5 lead vocal\n62 63,125 bäss\n",
	"note of two lines":       "start,end,name,note\n1.25,1.5,lead vocal,\"loud,\nlate\"\n62,63.125,bäss,\n",
	"two files joined":        "\ufeffstart,end,name\n1.25,1.5,lead vocal\n\ufeffstart,end,name\n62,63.125,bäss\n",
}

func TestSpellings(t *testing.T) {
	want := []labels.Label{{Start: 1.25, End: 1.5, Name: "lead vocal"}, {Start: 62, End: 63.125, Name: "bäss"}}
	for name, text := range spellings {
		got, err := labels.Parse([]byte(text), 100)
		if err != nil || len(got) != len(want) {
			t.Errorf("%s: %+v, %v", name, got, err)
			continue
		}
		for i, label := range got {
			if math.Abs(label.Start-want[i].Start)+math.Abs(label.End-want[i].End) > 1e-9 || label.Name != want[i].Name {
				t.Errorf("%s: %+v, want %+v", name, label, want[i])
			}
		}
	}
}

func TestLastLabel(t *testing.T) {
	for text, want := range map[string]labels.Label{
		"2.000000\t2.000000\t\n":                   {Start: 2, End: 2, Name: "", Line: 1},
		"1.000000\t2.000000\t7\n":                  {Start: 1, End: 2, Name: "7", Line: 1},
		"1.0\t2.0\t\"open\n3.0\t4.0\tshut\"\n":     {Start: 3, End: 4, Name: "shut", Line: 2},
		"1.0\t2.0\t12\" single, 1.5, 2\n":          {Start: 1, End: 2, Name: `12" single, 1.5, 2`, Line: 1},
		"\n\n-0.001,9999\n":                        {Start: 0, End: 3000, Name: "", Line: 3},
		"0,5;0,6\n1,234;1,240\n":                   {Start: 1.234, End: 1.24, Name: "", Line: 2},
		"4,234;4,240\n":                            {Start: 4.234, End: 4.24, Name: "", Line: 1},
		"1.234,1.240\n":                            {Start: 1.234, End: 1.24, Name: "", Line: 1},
		"\"1,234.5\",\"1,235.5\"\n":                {Start: 1234.5, End: 1235.5, Name: "", Line: 1},
		"1;2;b\xe4ss\n":                            {Start: 1, End: 2, Name: "b\xe4ss", Line: 1},
		"Zeit;Dauer\n1;2\n":                        {Start: 1, End: 3, Name: "", Line: 2},
		"# gaps from 1 to 2\n5,6\n# 7,8,skipped\n": {Start: 5, End: 6, Name: "", Line: 2},
	} {
		if got, err := labels.Parse([]byte(text), 3000); err != nil || len(got) == 0 || got[len(got)-1] != want {
			t.Errorf("%q: %+v, %v; want %+v", text, got, err, want)
		}
	}
}

func TestNoLabels(t *testing.T) {
	for _, text := range []string{"", "\ufeff\r\n", "start,end\n", "# nothing yet\n", "Start;End;Label\n;;\n"} {
		if got, err := labels.Parse([]byte(text), 10); err != nil || got != nil {
			t.Errorf("%q: %+v, %v", text, got, err)
		}
	}
}

var refusals = map[string]string{
	"1,25,1,5\n":                     "line 1: cannot tell which numbers",
	"start,end\n1,25,1,5\n":          "line 2: \"1,25,1,5\" has more cells",
	"1,0.5,0.6\n":                    "line 1: cannot tell which numbers",
	"a,b,c\n0.1,0.5,0.6\n":           "line 1: cannot tell which columns",
	"1,234;1,240\n":                  "line 1: \"1,234\" may mean 1.234 or 1234",
	"0,5;0,6\n1.234;1.240\n":         "line 2: \"1.234\" may mean",
	"1.o,2.0\n3,4\n":                 "line 1: cannot read",
	"start,end\nl.5,2\n3,4\n":        "line 2: \"l.5\" is not a time",
	"1,2\n3.5\n":                     "line 2: \"3.5\" lacks",
	"1.5\n2.5\n":                     "line 1: cannot read",
	"1.5,2\n3.5;4\n":                 "line 2:",
	"1,2\nNaN,Inf\n":                 "line 2: \"NaN\" is not a time",
	"1,2\n1:75,1:80\n":               "line 2: \"1:75\" is not a time",
	"2.5,0.01\n":                     "line 1: the end, 0.01, is before the start",
	"-3,1\n":                         "before the recording begins",
	"44100,44200\n":                  "line 1: the start, 44100, is past the end",
	"start_sample,end_sample\n1,2\n": "line 1: the column \"start_sample\" is not in seconds",
	"1,2\n#REF!,3\n":                 "line 2: \"#REF!\" is not a time",
	"1\n0:01,0 --> 0:02,0\na\n\n2\n0:03,0 -> 0:04,0\nb\n": "line 6: cannot read",
	"WEBVTT\n\n0:01.0 --> soon\na\n":                      "line 3: cannot read",
	"hello\n":                                             "line 1: cannot read",
	"RIFF\x24\x00\x00\x00WAVE":                            "not a text file",
}

func TestLegacyNoBreakSpace(t *testing.T) {
	got, err := labels.Parse([]byte("1.5,2.5,b\xe4ss\xa0amp\n3.5,4.5,\x82\xa0\n"), 10) // Windows-1252, and Shift JIS
	if err != nil || len(got) != 2 || got[0].Name != "b\xe4ss amp" || got[1].Name != "\x82\xa0" {
		t.Errorf("%+v, %v", got, err)
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range refusals {
		if got, err := labels.Parse([]byte(text), 3000); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %+v, %v; want an error with %q", text, got, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range spellings {
		f.Add([]byte(text))
	}
	for text := range refusals {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		got, _ := labels.Parse(data, 100)
		line := 0
		for _, label := range got {
			if !(0 <= label.Start && label.Start <= label.End && label.End <= 100) || label.Line <= line {
				t.Fatalf("%+v", got)
			}
			line = label.Line
		}
	})
}
