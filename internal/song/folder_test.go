package song

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func folderOf(t *testing.T, files map[string]string) string {
	folder := t.TempDir()
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func TestList(t *testing.T) {
	const wav = "RIFF\x00\x00\x00\x00WAVE"
	folder := folderOf(t, map[string]string{
		"Bass.flac": "", "bass.WAV": wav, "bass 2.wav": wav, "Mixture.WAV": wav, "damaged.mp3": "?", "no extension": wav, "ボーカル 1.5.aif": "",
		".DS_Store": "", "._bass.wav": "", "cover.jpg": "\xFF\xD8\xFF\xE0", "notes.txt": "\xFF\xFEa\x00", "bass.wav.asd": "", "bass.wav.reapeaks": "",
		"song.csiss": "", "bass.wav.bak": wav, "bass.wav~": wav, "cover.heic": "\x00\x00\x00\x18ftypheic",
	})
	if err := os.Mkdir(filepath.Join(folder, "old.wav"), 0o777); err != nil {
		t.Fatal(err)
	}
	song, err := List(folder)
	var names []string
	for _, stem := range song.Stems {
		names = append(names, stem.Name)
	}
	want := []string{"Bass", "bass 2", "bass 3", "damaged", "no extension", "ボーカル 1.5"}
	if err != nil || !slices.Equal(names, want) || filepath.Base(song.Mixture) != "Mixture.WAV" {
		t.Errorf("%q and %q, %v; want %q", names, song.Mixture, err, want)
	}
	for phrase, files := range map[string]map[string]string{"no stems": {"mix.wav": ""}, "both named": {"a.wav": "", "mix.wav": "", "MIXTURE.flac": ""}} {
		if _, err := List(folderOf(t, files)); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%v lacks %q", err, phrase)
		}
	}
}

func TestFileNames(t *testing.T) {
	for name, want := range map[string]string{
		"Lead Vox (2) é.": "Lead Vox (2) é.", "=1+1": "=1+1", "-rf": "-rf", "console": "console", "👩‍🎤": "👩‍🎤",
		"../../x": "_.._.._x", `C:\x`: "C__x", "": "_", "..": "_..", "nul": "_nul", "Com1 .x": "_Com1 .x", "a\x00\n\xFFb": "a___b",
	} {
		if got := FileName(name); got != want {
			t.Errorf("%q gives %q, want %q", name, got, want)
		}
	}
	got := FileNames([]string{"\u00e9", "E\u0301", "a/b", "a_b", "a_b 2"})
	if want := []string{"\u00e9", "E\u0301 2", "a_b", "a_b 3", "a_b 2"}; !slices.Equal(got, want) {
		t.Errorf("%q, want %q", got, want)
	}
}

func FuzzFileNames(f *testing.F) {
	f.Add("../a", "..\\a")
	f.Add(strings.Repeat("音", 100)+"a", strings.Repeat("音", 100)+"b")
	f.Fuzz(func(t *testing.T, a, b string) {
		names := FileNames([]string{a, b})
		for _, name := range names {
			if file := name + ".flac"; !filepath.IsLocal(file) || filepath.Base(file) != file || len(file) > 255 || !utf8.ValidString(file) {
				t.Errorf("%q is not safe", file)
			}
		}
		if Key(names[0]) == Key(names[1]) || FileName(names[0]) != names[0] {
			t.Errorf("%q", names)
		}
	})
}
