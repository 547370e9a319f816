package song_test

import (
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/internal/song/group"
	"github.com/csiss/csiss/metrics"
)

// slower plays a signal at another speed.
func slower(factor float64, x samples) samples {
	out := audio.NewBuffer(len(x), int(factor*float64(len(x[0])-1)))
	for c := range out {
		for i := range out[c] {
			whole, fraction := math.Modf(float64(i) / factor)
			out[c][i] = x[c][int(whole)] + float32(fraction)*(x[c][int(whole)+1]-x[c][int(whole)])
		}
	}
	return out
}

func backwards(x samples) samples {
	out := sum(1, x)
	for _, channel := range out {
		slices.Reverse(channel)
	}
	return out
}

// roles returns "file=role" for each file that is no stem, or the first line of the error.
func roles(t *testing.T, reading song.Reading, folder string) (song.Opened, string) {
	export := song.Export{Reading: reading, ForListeners: true, Notice: func(message string) { t.Log(message) }}
	t.Cleanup(export.Close)
	var opened song.Opened
	err := export.List(t.Context(), []string{folder})
	if err == nil {
		opened, err = export.Open(t.Context(), 1, func(float64) {})
	}
	if unsettled := new(song.UnsettledError); errors.As(err, &unsettled) {
		return opened, "stop: " + unsettled.Doubts[0]
	} else if err != nil {
		return opened, "error: " + err.Error()
	}
	var words []string
	for _, entry := range export.Entries() {
		if name, _ := filepath.Rel(folder, entry.Path); entry.Role != song.Stem {
			words = append(words, strings.TrimSuffix(filepath.ToSlash(name), ".wav")+"="+string(entry.Role))
		}
		if entry.Reason == "" || entry.Unsettled {
			t.Errorf("%+v", entry)
		}
	}
	return opened, strings.Join(words, " ")
}

func TestEveryFileGetsItsRole(t *testing.T) {
	stems := band()
	bass, drums, keys, vocals := stems["bass"], stems["drums"], stems["keys"], stems["vocals"]
	whole, backing := sum(1, bass, drums, keys, vocals), sum(1, bass, drums, keys)
	loud, other := mastered(3, whole), late(3*rate, backwards(whole))
	with := func(more files) files {
		all := maps.Clone(stems)
		maps.Copy(all, more)
		return all
	}
	twoSongs := func(first, second string) files {
		return files{first + "vocals": vocals, first + "drums": drums, second + "vox": backwards(vocals), second + "kit": backwards(drums)}
	}
	for name, test := range map[string]struct {
		files   files
		reading song.Reading
		want    string // after "stop: ", a phrase of the message
	}{
		"plain":               {files: stems},
		"trimmed stem":        {files: with(files{"oud": audio.Slice(backwards(keys), 0, 3*rate)})},
		"sections":            {files: files{"Drums/Song": drums, "Vocals/Song": vocals, "Master/Song": sum(1, drums, vocals)}, want: "Master/Song=master"},
		"halves":              {files: files{"A/bass": bass, "A/drums": drums, "B/keys": keys, "B/vocals": vocals}},
		"unison":              {files: files{"Soprano": vocals, "Alto": vocals, "Piano": keys}},
		"separated":           {files: files{"Song_(Vocals)": vocals, "Song_(Instrumental)": backing}},
		"preview":             {files: with(files{"preview": audio.Slice(loud, 3*rate, 5*rate)}), want: "preview=excerpt"},
		"nameless excerpt":    {files: with(files{"menu": audio.Slice(whole, 3*rate, 7*rate), "x": loud}), want: "menu=excerpt x=master"},
		"short master":        {files: with(files{"Master": audio.Slice(loud, 0, 4*rate)}), want: "stop: --master to cut the song"},
		"short master, given": {with(files{"Master": audio.Slice(loud, 0, 4*rate)}), song.Reading{Master: "Master.wav"}, "Master=master"},
		"drifting master":     {files: with(files{"Night Drive": slower(1.001, whole)}), want: "Night Drive=master"},
		"wrong master":        {files: with(files{"Master": other}), want: "stop: none of the stems is heard"},
		"wrong master, out":   {with(files{"Master": other}), song.Reading{Skip: []string{"Master.wav"}}, "Master=ignored"},
		"wrong master, in":    {files: with(files{"Master": other}), reading: song.Reading{Stem: []string{"master"}}},
		"another song":        {files: with(files{"Sunrise": other}), want: "stop: is it another song"},
		"only a master":       {files: files{"Master": loud}, want: "stop: no stem is beside it"},
		"master and vocal":    {files: files{"Nacht": loud, "Gesang": vocals}, want: "Nacht=master"},
		"master and backing":  {files: files{"Nacht": whole, "Nacht [INSTR]": backing}, want: "Nacht=master"},
		"nameless pair":       {files: files{"a": backing, "b": whole}, want: "b=master"},
		"overlap":             {files: files{"vocals": vocals, "no_vocals": backing, "drums": drums}, want: "stop: would have those twice"},
		"part of a bus":       {files: files{"Drum Bus": sum(1, drums, bass), "Kick": bass, "vocals": vocals}, want: "stop: would have those twice"},
		"shop": {files: with(files{"Master": loud, "premaster": whole, "Instrumental": mastered(3, backing), "Acapella": mastered(2, vocals)}),
			want: "Acapella=bounce Instrumental=bounce Master=master premaster=bounce"},
		"current insert":     {files: with(files{"Current": vocals, "Master": whole}), want: "Current=duplicate Master=master"},
		"copy":               {files: with(files{"vocals (1)": vocals}), want: "vocals (1)=duplicate"},
		"versions":           {files: with(files{"vocals v2": mastered(2, vocals)}), want: "stop: two versions of one take"},
		"click, no master":   {files: with(files{"Click 120": backwards(drums)}), want: "Click 120=ignored"},
		"one-shot":           {files: with(files{"Samples/808": audio.Slice(backwards(bass), 0, rate)}), want: "Samples/808=ignored"},
		"litter":             {files: with(files{"._bass": bass, "__MACOSX/._bass": bass, "Old/take": other}), want: "._bass=ignored Old/take=ignored __MACOSX/._bass=ignored"},
		"songs in folders":   {files: twoSongs("Nacht/", "Tag/"), want: "stop: two songs"},
		"songs side by side": {files: twoSongs("Nacht_", "Tag_"), want: "stop: two songs"},
		"one of two songs":   {twoSongs("Nacht/", "Tag/"), song.Reading{Skip: []string{"Tag"}}, "Tag/kit=ignored Tag/vox=ignored"},
		"a slip":             {stems, song.Reading{Skip: []string{"bas.wav"}}, "error: none of the song's files"},
	} {
		t.Run(name, func(t *testing.T) {
			_, got := roles(t, test.reading, save(t, test.files, nil))
			if kind, phrase, isRefused := strings.Cut(test.want, ": "); got != test.want && !(isRefused && strings.HasPrefix(got, kind) && strings.Contains(got, phrase)) {
				t.Errorf("%q, want %q", got, test.want)
			}
		})
	}
}

// However odd its files, a folder gives a song or a stop, and each file one role.
func TestAnyFolderIsAccountedFor(t *testing.T) {
	random, s := rand.New(rand.NewPCG(1, 2)), band()
	whole := sum(1, s["bass"], s["drums"], s["keys"], s["vocals"])
	sources := []samples{s["bass"], s["drums"], s["vocals"], whole, mastered(3, whole), sum(0, whole)}
	names := strings.Split("Master|mix|Night|x|y|vocals|Inst|Acapella|drums|kick|preview|click|gtr.L|gtr.R|a/vocals|a/x|b/x|Master/x", "|")
	for range 60 {
		contents := files{}
		for range 1 + random.IntN(5) {
			x := audio.Slice(sources[random.IntN(len(sources))], 0, []int{0, 9, rate / 4, 3 * rate, 3 * rate, 4 * rate}[random.IntN(6)])
			contents[names[random.IntN(len(names))]] = x[:1+random.IntN(2)]
		}
		opened, got := roles(t, song.Reading{}, save(t, contents, nil))
		if !strings.HasPrefix(got, "stop: ") && (strings.HasPrefix(got, "error: ") || len(opened.Stems) == 0 || strings.Count(got, "=master") > 1 ||
			slices.ContainsFunc(opened.Stems, func(stem encoder.Stem) bool { return stem.Name == "Master" || stem.Name == "mix" })) {
			t.Errorf("%v: %s", slices.Collect(maps.Keys(contents)), got)
		}
	}
}

func TestAVocalThatHearsTheBandIsTakenAsItIs(t *testing.T) {
	s := band()
	backing := sum(1, s["bass"], s["drums"], s["keys"])
	vocals := sum(1, s["vocals"], sum(0.05, audio.Slice(late(20, backing), 0, 8*rate)))
	for name, test := range map[string]struct {
		master samples
		gain   float32 // 0 if it needs a fit
	}{"sum": {sum(1, vocals, backing), 1}, "quieter": {sum(0.5, vocals, backing), 0.5}, "mastered": {mastered(3, sum(1, vocals, backing)), 0}, "alone": {vocals, 0}} {
		stems := song.AsTheyAre(encoder.Song{Stems: []encoder.Stem{{Name: "vocals", Clip: audio.NewClip(rate, vocals)}}, Mixture: audio.NewClip(rate, test.master)})
		if (stems == nil) != (test.gain == 0) {
			t.Errorf("%s: %v", name, stems)
		} else if stems != nil {
			if got, err := stems[0].Clip.Reader(t.Context()).ReadAll(); err != nil || metrics.SDR(sum(test.gain, vocals), got) < 40 {
				t.Errorf("%s: %.1f dB, %v", name, metrics.SDR(sum(test.gain, vocals), got), err)
			}
		}
	}
}

func TestAProjectsRawAudioIsPassedOver(t *testing.T) {
	stems := band()
	folder := save(t, files{"Audio Files/take": backwards(stems["keys"]), "Export/bass": stems["bass"], "Export/drums": stems["drums"]}, nil)
	if err := os.WriteFile(filepath.Join(folder, "song.ptx"), nil, 0o666); err != nil {
		t.Fatal(err)
	}
	if _, got := roles(t, song.Reading{}, folder); got != "song.ptx=ignored Audio Files/take=ignored" {
		t.Error(got)
	}
}

func TestGroupsAreSumsInTheOrderOfTheParts(t *testing.T) {
	s := band()
	folder := save(t, files{"Bass": s["bass"], "Soprano": s["vocals"], "Band/kick": s["drums"], "Band/Keys/left": s["keys"], "tom 1": backwards(s["drums"])}, nil)
	rules, _ := group.Parse([]string{"drums=kick|tom*"})
	for want, reading := range map[string]song.Reading{
		"Soprano Bass tom 1 kick left": {}, "Soprano Bass tom 1 Band": {GroupFolders: true}, "Soprano Bass drums Band": {GroupFolders: true, Groups: rules},
	} {
		opened, _ := roles(t, reading, folder)
		joined, free, err := song.Join(t.Context(), opened.Stems, opened.Groups)
		t.Cleanup(free)
		if err != nil {
			t.Fatal(err)
		}
		var names []string
		for _, stem := range joined {
			names = append(names, stem.Name)
			if got, _ := stem.Clip.Reader(t.Context()).ReadAll(); stem.Name == "drums" && !slices.EqualFunc(got, sum(1, backwards(s["drums"]), s["drums"]), slices.Equal) {
				t.Error("the drums are not the sum of their tracks")
			}
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("%q, want %q", got, want)
		}
	}
}
