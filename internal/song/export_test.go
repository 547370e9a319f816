package song_test

import (
	"bytes"
	"encoding/binary"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/song"
)

const rate = 8000

type (
	samples = [][]float32
	files   = map[string]samples
)

func sum(gain float32, parts ...samples) samples {
	total := audio.NewBuffer(len(parts[0]), len(parts[0][0]))
	for _, part := range parts {
		for c, channel := range part {
			for i, value := range channel {
				total[c][i] += gain * value
			}
		}
	}
	return total
}

func late(frames int, x samples) (out samples) {
	for _, channel := range x {
		out = append(out, append(make([]float32, frames), channel...))
	}
	return out
}

// mastered brightens, rides the level and saturates.
func mastered(drive float64, x samples) samples {
	out := sum(1, x)
	for c, channel := range x {
		for i := 1; i < len(channel); i++ {
			out[c][i] = float32(math.Tanh(drive * (1 + 0.3*math.Sin(float64(i)/rate)) * float64(channel[i]-0.4*channel[i-1])))
		}
	}
	return out
}

// save writes WAV files, with a Broadcast WAV time reference if they have a start.
func save(t *testing.T, contents files, starts map[string]int) string {
	folder := t.TempDir()
	for name, x := range contents {
		var file bytes.Buffer
		if _, err := audio.Write(&file, audio.Format{SampleRate: rate}, x); err != nil {
			t.Fatal(err)
		}
		data := file.Bytes()
		if start, ok := starts[name]; ok {
			const size, referenceAt = 602, 338
			bext := append(binary.LittleEndian.AppendUint32([]byte("bext"), size), make([]byte, size)...)
			binary.LittleEndian.PutUint64(bext[8+referenceAt:], uint64(start))
			data = slices.Insert(data, 12, bext...)
			binary.LittleEndian.PutUint32(data[4:], uint32(len(data)-8))
		}
		path := filepath.Join(folder, name+".wav")
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, data, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

// open also returns the song as "stem stem | mixture", or the error.
func open(t *testing.T, export song.Export, folder string) (song.Opened, string) {
	export.Notice = func(message string) { t.Log(message) }
	t.Cleanup(func() { export.Close() })
	if err := export.List(t.Context(), []string{folder}); err != nil {
		return song.Opened{}, err.Error()
	}
	opened, err := export.Open(t.Context(), 1, func(float64) {})
	if err != nil {
		return opened, err.Error()
	}
	var words []string
	for _, stem := range opened.Stems {
		words = append(words, stem.Name)
	}
	if opened.Mixture != nil {
		words = append(words, map[bool]string{false: "| mixture", true: "| master"}[opened.IsMaster], strings.TrimSuffix(filepath.Base(opened.Mixture.Name), ".wav"))
	}
	return opened, strings.Join(words, " ")
}

func band() files {
	stems := files{}
	for _, stem := range demo.Song(8, rate) {
		stems[stem.Name] = stem.Samples
	}
	return stems
}

func TestExportTellsBouncesFromStems(t *testing.T) {
	stems := band()
	names := slices.Sorted(maps.Keys(stems))
	four := strings.Join(names, " ")
	bass, drums, other, vocals := stems[names[0]], stems[names[1]], stems[names[2]], stems[names[3]]
	whole, backing := sum(1, bass, drums, other, vocals), sum(1, bass, drums, other)
	click := audio.NewBuffer(2, len(bass[0]))
	for i := range click[0] {
		if i%4000 < 160 {
			click[0][i] = float32(0.3 * math.Sin(float64(i)))
			click[1][i] = click[0][i]
		}
	}
	for name, test := range map[string]struct {
		more files
		want string
	}{
		"plain":               {nil, four},
		"master":              {files{"x": mastered(3, whole)}, four + " | master x"},
		"late and inverted":   {files{"x": late(20*rate+3, mastered(-3, whole))}, four + " | master x"},
		"cut at its head":     {files{"x": audio.Slice(mastered(3, whole), rate, 8*rate)}, four + " | master x"},
		"latency":             {files{"x": late(3000, mastered(2, whole)), "vocals": late(200, vocals)}, four + " | master x"},
		"every bounce":        {files{"w": sum(1, bass, drums), "x": late(999, mastered(3, whole)), "y": whole, "z": backing}, four + " | master x"},
		"instrumental":        {files{"x": backing}, four},
		"loud instrumental":   {files{"x": mastered(3, backing)}, four},
		"bus in a subfolder":  {files{"buses/x": sum(0.5, bass, drums)}, four},
		"faders and a click":  {files{"z": click, "x": sum(1, sum(0.5, bass, drums), other, vocals)}, four + " z | master x"},
		"sum and a click":     {files{"Click": click, "x": whole}, four + " | master x"},
		"amplifier":           {files{"x": late(3, mastered(5, bass))}, four + " x"},
		"doubled vocal":       {files{"x": late(90, vocals)}, four + " x"},
		"two masters":         {files{"x": mastered(3, whole), "y": late(5000, mastered(2, whole))}, "choose one with --master"},
		"two sums":            {files{"x": whole, "y": whole}, four + " | master x"},
		"named mix":           {files{"mix": mastered(3, whole), "x": backing}, four + " | mixture mix"},
		"mix and its master":  {files{"mix": whole, "x": mastered(3, whole)}, four + " | master x"},
		"decoded before":      {files{"out/bass": bass, "out/drums": drums, "out/residual": click}, four},
		"a copy":              {files{"more/bass": sum(0.9, bass), "more/z": click}, four + " z"},
		"a namesake":          {files{"z/bass": click}, four + " z bass"},
		"a discarded take":    {files{"Old/z": click}, four},
		"a stem named master": {files{"z master": click}, "name it with --master or --stem"},
	} {
		t.Run(name, func(t *testing.T) {
			contents := maps.Clone(stems)
			maps.Copy(contents, test.more)
			if _, got := open(t, song.Export{}, save(t, contents, nil)); got != test.want && !(strings.Contains(test.want, "--") && strings.Contains(got, test.want)) {
				t.Errorf("%q, want %q", got, test.want)
			}
		})
	}

	stems["x"], stems["y"], stems["z/click"] = mastered(3, whole), mastered(2, whole), click
	folder := save(t, stems, nil)
	if _, got := open(t, song.Export{Reading: song.Reading{NoGuess: true}}, folder); got != four+" x y" {
		t.Errorf("with no guessing, %q", got)
	}
	if _, got := open(t, song.Export{Reading: song.Reading{Mix: filepath.Join(folder, "y.wav")}}, folder); got != four+" click | mixture y" {
		t.Errorf("with one master chosen, %q", got)
	}
	songs := files{}
	for _, name := range names {
		songs["a/"+name], songs["b/"+name] = stems[name], mastered(3, stems[name])
	}
	if _, got := open(t, song.Export{}, save(t, songs, nil)); !strings.Contains(got, "two songs") {
		t.Errorf("a folder of songs gives %q", got)
	}
}

func TestExportRestoresSplitAndTrimmedStems(t *testing.T) {
	for _, origin := range []int{0, 3600 * rate} {
		want, contents, starts := band(), files{}, map[string]int{}
		for i, name := range slices.Sorted(maps.Keys(want)) {
			start := i * 1234
			for c, side := range [][2]string{{".L", ".R"}, {"_l", "_r"}, {" Left", " Right"}, {" (L)", " (R)"}}[i] {
				clear(want[name][c][:start])
				contents[name+side], starts[name+side] = samples{want[name][c][start:]}, origin+start
			}
		}
		contents["x"], starts["x"] = mastered(3, sum(1, slices.Collect(maps.Values(want))...)), 0
		opened, summary := open(t, song.Export{}, save(t, contents, starts))
		if len(opened.Stems) != len(want) || !strings.HasSuffix(summary, "| master x") {
			t.Fatal(summary)
		}
		for _, stem := range opened.Stems {
			got, err := stem.Clip.Reader(t.Context()).ReadAll()
			if err != nil || !slices.EqualFunc(got, want[stem.Name], slices.Equal) {
				t.Errorf("%s, from %d, is not as it was: %v", stem.Name, origin, err)
			}
		}
	}
}

func TestOnlyAMastersReferenceMovesNoStem(t *testing.T) {
	contents, starts := band(), map[string]int{}
	for name := range contents {
		starts[name] = 100 * rate
	}
	contents["x"], starts["x"] = mastered(3, sum(1, slices.Collect(maps.Values(contents))...)), 0
	if opened, summary := open(t, song.Export{}, save(t, contents, starts)); !opened.IsMaster || opened.Stems[0].Clip.Frames != 8*rate {
		t.Error(summary)
	}
}

func TestLooksMastered(t *testing.T) {
	contents := band()
	whole := sum(1, slices.Collect(maps.Values(contents))...)
	for name, test := range map[string]struct {
		mix     samples
		leftOut string
		want    bool
	}{
		"sum": {whole, "", false}, "an instrument more": {whole, "vocals", false},
		"master": {mastered(3, whole), "", true}, "late": {late(500, whole), "", true}, "quiet": {sum(0.5, whole), "", true},
	} {
		contents := maps.Clone(contents)
		contents["mix"] = test.mix
		delete(contents, test.leftOut)
		if opened, summary := open(t, song.Export{}, save(t, contents, nil)); opened.Mixture == nil || opened.LooksMastered() != test.want {
			t.Errorf("%s: %s, want %v", name, summary, test.want)
		}
	}
}
