package decoder_test

import (
	"bytes"
	"io"
	"math"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dev/testenv"
)

func sectionOf(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

// countedFile counts the bytes that are read of it.
type countedFile struct {
	data  []byte
	bytes atomic.Int64
}

func (f *countedFile) ReadAt(p []byte, offset int64) (int, error) {
	f.bytes.Add(int64(len(p)))
	return bytes.NewReader(f.data).ReadAt(p, offset)
}

const longRate = 48000

// longSong returns a function that packs 33 s of two gliding tones, which starts with silence.
func longSong(t *testing.T) func(container audio.Container) []byte {
	const frames = 33 * longRate
	stems, mix := audio.NewBuffer(2, frames), make([]float32, frames)
	for i := 4 * longRate; i < frames; i++ {
		at := float64(i) / longRate
		stems[0][i], stems[1][i] = float32(0.3*math.Sin(900*at+40*math.Sin(at))), float32(0.2*math.Sin(2500*at+3*at*at))
		mix[i] = stems[0][i] + stems[1][i]
	}
	var stream bytes.Buffer
	song := encoder.Song{Stems: []encoder.Stem{{Name: "low", Clip: audio.NewClip(longRate, stems[:1])}, {Name: "high", Clip: audio.NewClip(longRate, stems[1:])}}}
	if _, err := encoder.Encode(t.Context(), &stream, song, encoder.Options{Method: classic.Coded{Tune: classic.TuneEar}, Rate: 6}); err != nil {
		t.Fatal(err)
	}
	return func(container audio.Container) []byte {
		var file bytes.Buffer
		if _, err := audio.Write(&file, audio.Format{Container: container, SampleRate: longRate, BitRate: 48, SideInfo: sectionOf(stream.Bytes())}, [][]float32{mix}); err != nil {
			t.Fatal(err)
		}
		return file.Bytes()
	}
}

func decodeFile(t *testing.T, file io.ReaderAt, size int, options decoder.Options) ([][][]float32, error) {
	stream, err := decoder.NewStream(t.Context(), "the song", io.NewSectionReader(file, 0, int64(size)))
	if err != nil {
		t.Fatal(err)
	}
	defer stream.Close()
	return stream.DecodeAll(t.Context(), nil, options)
}

func TestALongSongIsReadOnlyWhereItIsDecoded(t *testing.T) {
	testenv.Slow(t)
	testenv.Program(t, "ffmpeg")
	pack, part := longSong(t), decoder.Range{From: 25, To: 26}
	for _, container := range []audio.Container{audio.WAV, audio.FLAC, audio.MP3, audio.M4A, audio.Opus} {
		t.Run(string(container), func(t *testing.T) {
			file := pack(container)
			whole, err := decodeFile(t, bytes.NewReader(file), len(file), decoder.Options{})
			if err != nil {
				t.Fatal(err)
			}
			want := [][][]float32{audio.Slice(whole[0], 25*longRate, 26*longRate), audio.Slice(whole[1], 25*longRate, 26*longRate)}
			// Salvage has all of the file read first.
			for _, options := range []decoder.Options{{Range: part}, {Range: part, Salvage: true}} {
				if got, err := decodeFile(t, bytes.NewReader(file), len(file), options); err != nil || !reflect.DeepEqual(got, want) {
					t.Errorf("%+v: the range differs from the whole song there: %v", options, err)
				}
			}
		})
	}

	file := &countedFile{data: pack(audio.FLAC)}
	clear(file.data[len(file.data)*58/100:][:3000])
	if _, err := decodeFile(t, file, len(file.data), decoder.Options{Range: decoder.Range{From: 31, To: 32}}); err != nil {
		t.Errorf("damage to the audio far from the range: %v", err)
	}
	if _, err := decodeFile(t, file, len(file.data), decoder.Options{}); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("damage to the audio in the range: %v", err)
	}

	file = &countedFile{data: pack(audio.WAV)}
	file.data[bytes.Index(file.data, []byte("CSIS\x01"))+(len(file.data)-4*33*longRate)*58/100] ^= 1
	if _, err := decodeFile(t, file, len(file.data), decoder.Options{Range: decoder.Range{From: 31, To: 32}}); err != nil || file.bytes.Load() > int64(len(file.data))*2/3 {
		t.Errorf("damage to the stream far from the range: %d bytes of %d were read: %v", file.bytes.Load(), len(file.data), err)
	}
	for _, salvage := range []bool{false, true} {
		if _, err := decodeFile(t, file, len(file.data), decoder.Options{Salvage: salvage}); (err == nil) != salvage {
			t.Errorf("damage to the stream in the range, salvage %v: %v", salvage, err)
		}
	}

	opus := pack(audio.Opus)
	if got, err := decodeFile(t, bytes.NewReader(opus), len(opus)*3/4, decoder.Options{Salvage: true}); err != nil || got[0][0][10*longRate+1] == 0 || got[0][0][32*longRate+1] != 0 {
		t.Errorf("a cut Opus file must give its stems up to the cut: %v", err)
	}
}
