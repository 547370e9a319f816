package pack_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/pack"
)

func TestALateMasterGivesACleanKaraoke(t *testing.T) {
	const rate = 8000
	folder, stems := t.TempDir(), demo.Song(4, rate)
	late := func(samples [][]float32) (out [][]float32) {
		for _, channel := range samples {
			out = append(out, append(make([]float32, rate/2), channel...))
		}
		return out
	}
	for _, file := range append(stems, demo.Stem{Name: "Night Drive", Samples: late(demo.Mix(stems))}) {
		var data bytes.Buffer
		if _, err := audio.Write(&data, audio.Format{SampleRate: rate}, file.Samples); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(folder, file.Name+".wav"), data.Bytes(), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	output := filepath.Join(folder, "song.flac")
	report, err := pack.Files(t.Context(), output, []string{folder}, pack.Options{})
	if err != nil || len(report.Stems) != 4 || report.Files[0].Role != "master" {
		t.Fatal(report, err)
	}

	stream, err := decoder.Open(t.Context(), output)
	if err != nil {
		t.Fatal(err)
	}
	defer stream.Close()
	decoded, err := stream.DecodeAll(t.Context(), nil, decoder.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var got []demo.Stem
	for i, stem := range stream.Stems() {
		got = append(got, demo.Stem{Name: stem.Name, Samples: decoded[i]})
	}
	isVocal := func(stem demo.Stem) bool { return stem.Name == "vocals" }
	if sdr := metrics.SDR(late(demo.Mix(slices.DeleteFunc(stems, isVocal))), demo.Mix(slices.DeleteFunc(got, isVocal))); sdr < 20 {
		t.Errorf("the karaoke has %.1f dB", sdr)
	}

	report, err = pack.Files(t.Context(), output, []string{folder}, pack.Options{})
	if err == nil || !strings.Contains(err.Error(), "exists") || !slices.ContainsFunc(report.Files, func(f pack.File) bool { return f.Role == "pack" }) {
		t.Errorf("packing again gives %v, %v", report, err)
	}
}
