package main

import (
	"bytes"
	"context"
	"math"
	"path/filepath"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/conformance"
	"github.com/csiss/csiss/internal/app/demo"
)

// A low rate and short songs keep the vectors small.
const sampleRate = 8000

// song is stems and their mixture, as their 16-bit files hold them.
type song struct {
	encoder.Song
	stemFiles   []string
	mixtureFile string
	version     bitstream.FormatVersion // to encode it in
}

// decode returns the song's usual decode, which any decoder must bring to an SDR.
func (s song) decode(leastSDR float64) []conformance.Decode {
	return []conformance.Decode{{Mixture: s.mixtureFile, Stems: s.stemFiles, LeastSDR: leastSDR}}
}

// trioSong is three mono stems.
func trioSong(to folder) song {
	stems := demo.Song(1, sampleRate)[1:]
	for i := range stems {
		stems[i].Samples = stems[i].Samples[:1]
	}
	return to.putSong("trio", sampleRate, stems)
}

// bandSong is four stereo stems.
func bandSong(to folder) song { return to.putSong("band", sampleRate, demo.Song(0.5, sampleRate)) }

func (f folder) putSong(name string, sampleRate int, stems []demo.Stem) (s song) {
	for i, stem := range stems {
		s.addStem(f, name, stem.Name, sampleRate, stem.Samples)
		stems[i].Samples = samplesOf(s.Stems[i].Clip)
	}
	s.setMixture(f, name, sampleRate, demo.Mix(stems))
	return s
}

// raggedSong has stems of every shape, with silence, and a mastered mixture of three channels.
func raggedSong(to folder) (s song) {
	const name, seconds = "ragged", 0.6
	full := demo.Song(seconds, sampleRate)
	drums, keys, vocals := full[1].Samples, full[2].Samples, full[3].Samples
	clear(drums[1])
	clear(vocals[0][:sampleRate/4])
	s.addStem(to, name, "bass", sampleRate/2, demo.Song(seconds, sampleRate/2)[0].Samples[:1])
	s.addStem(to, name, "drums", sampleRate, [][]float32{drums[1], drums[1], drums[0]})
	s.addStem(to, name, "keys", sampleRate, audio.Slice(keys, 0, sampleRate*2/5))
	s.addStem(to, name, "vocals", sampleRate, vocals[:1])
	s.addStem(to, name, "tacet", sampleRate, audio.NewBuffer(2, len(drums[0])))

	mixer := must(encoder.NewMixer(context.Background(), s.Song))
	defer mixer.Close()
	sum := audio.NewBuffer(mixer.Channels, int(mixer.Frames))
	check(mixer.ReadAt(sum, 0))
	s.setMixture(to, name, sampleRate, mapped(sum, func(x float64) float64 { return math.Tanh(2*x) / 1.5 }))
	residual := samplesOf(s.Mixture)
	for channel := range residual {
		for t := range residual[channel] {
			residual[channel][t] -= sum[channel][t]
		}
	}
	s.stemFiles = append(s.stemFiles, to.putAudio(name+"-residual", sampleRate, residual))
	return s
}

func (s *song) addStem(to folder, song, name string, sampleRate int, samples [][]float32) {
	file := to.putAudio(song+"-"+name, sampleRate, samples)
	s.Stems, s.stemFiles = append(s.Stems, encoder.Stem{Name: name, Clip: to.open(file)}), append(s.stemFiles, file)
}

func (s *song) setMixture(to folder, song string, sampleRate int, samples [][]float32) {
	s.mixtureFile = to.putAudio(song+"-mix", sampleRate, samples)
	s.Mixture = to.open(s.mixtureFile)
}

func samplesOf(clip *audio.Clip) [][]float32 {
	return must(clip.Reader(context.Background()).ReadAll())
}

func mapped(channels [][]float32, change func(float64) float64) (out [][]float32) {
	for c, samples := range channels {
		out = append(out, slices.Clone(samples))
		for t, x := range samples {
			out[c][t] = float32(change(float64(x)))
		}
	}
	return out
}

// putAudio writes 16-bit FLAC, and returns its name among the vectors.
func (f folder) putAudio(name string, sampleRate int, samples [][]float32) string {
	name = "audio/" + name + ".flac"
	padding := append([]byte("\x81\x00\x10\x00"), make([]byte, 4096)...) // room for tags, which would be a quarter of the file
	f.put(name, bytes.Replace(audioFile(audio.Format{Container: audio.FLAC, SampleRate: sampleRate}, samples), padding, []byte("\x81\x00\x00\x00"), 1))
	return name
}

func audioFile(format audio.Format, samples [][]float32) []byte {
	var file bytes.Buffer
	format.Depth = audio.Int16
	if clipped := must(audio.Write(&file, format, samples)); clipped > 0 {
		panic("a vector's audio clips")
	}
	return file.Bytes()
}

func (f folder) open(name string) *audio.Clip {
	return must(audio.OpenClip(context.Background(), filepath.Join(string(f), name)))
}
