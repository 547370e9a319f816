package gamp_test

import (
	"bytes"
	"path/filepath"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/decoder/internal/gamp"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/metrics"
)

type encodedSong struct {
	stems   [][][]float32
	mixture *audio.Clip
	stream  *decoder.Stream
}

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// encodeFolder encodes at the default rate.
func encodeFolder(b *testing.B, folder string) (encoded encodedSong) {
	paths, err := filepath.Glob(filepath.Join(folder, "*.flac"))
	check(b, err)
	var song encoder.Song
	var mixture [][]float32
	for _, path := range paths {
		clip, err := audio.OpenClip(b.Context(), path)
		check(b, err)
		defer clip.Close()
		stem, err := clip.Reader(b.Context()).ReadAll()
		check(b, err)
		if mixture == nil {
			mixture = audio.NewBuffer(len(stem), len(stem[0]))
		}
		for c, channel := range stem {
			for time, x := range channel {
				mixture[c][time] += x
			}
		}
		encoded.stems, song.Stems = append(encoded.stems, stem), append(song.Stems, encoder.Stem{Name: filepath.Base(path), Clip: clip})
	}
	encoded.mixture = audio.NewClip(song.Stems[0].Clip.SampleRate, mixture)
	var side bytes.Buffer
	_, err = encoder.Encode(b.Context(), &side, song, encoder.Options{})
	check(b, err)
	encoded.stream, err = decoder.NewStream(b.Context(), folder, bytes.NewReader(side.Bytes()))
	check(b, err)
	b.Cleanup(func() { encoded.stream.Close() })
	return encoded
}

// BenchmarkDepartures reports the mean SDR, and the time, with each departure from the paper taken back.
func BenchmarkDepartures(b *testing.B) {
	for _, corpus := range [][2]string{{"mono", "corpus/mono16k/*"}, {"stereo", "corpus/stereo/*"}, {"panned", "data/sisec08/*/images"}} {
		b.Run(corpus[0], func(b *testing.B) {
			folders, err := filepath.Glob(filepath.Join(testenv.Shared(b, "."), corpus[1]))
			check(b, err)
			var songs []encodedSong
			for _, folder := range folders {
				songs = append(songs, encodeFolder(b, folder))
			}
			for _, variant := range gamp.Variants {
				b.Run(variant.Label, func(b *testing.B) {
					var mean float64
					for b.Loop() {
						mean = 0
						for _, song := range songs {
							estimates, err := song.stream.DecodeAll(b.Context(), song.mixture, decoder.Options{Algorithm: variant})
							check(b, err)
							for j, stem := range song.stems {
								mean += metrics.SDR(stem, estimates[j]) / float64(len(songs)*len(song.stems))
							}
						}
					}
					b.ReportMetric(mean, "dB")
				})
			}
		})
	}
}
