package audio_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
)

// loadAll takes a pipe's audio through windows, and returns it with the error that ended it.
func loadAll(t *testing.T, data []byte) ([][]float32, error) {
	t.Helper()
	r, err := audio.NewReader(t.Context(), "the pipe", piped(data))
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	all := audio.NewBuffer(r.Channels, 0)
	var window audio.Window
	for {
		n, err := r.Load(&window, 9001)
		if err != nil {
			return all, err
		}
		for c := range all {
			values := make([]float32, n)
			window.Read(values, c, 0)
			all[c] = append(all[c], values...)
		}
	}
}

func TestLoadGivesWhatReadDoes(t *testing.T) {
	wav := encode(cd, tones(4, 20000))
	for _, line := range []string{
		"sox -t wav IN -t wav -", "sox -t wav IN -b 8 -t wav -", "sox -t wav IN -b 24 -t aiff -",
		"ffmpeg -v error -i - -c pcm_f32le -f wav -", "ffmpeg -v error -i - -f flac -",
	} {
		data := run(t, line, wav)
		want, _, _ := decode(t, bytes.NewReader(data))
		got, err := loadAll(t, data)
		if err != io.EOF || len(got[0]) != 20000 {
			t.Fatalf("%s: %d frames and %v", line, len(got[0]), err)
		}
		expectClose(t, got, want, 0)
	}
}

func TestLoadGoesPastAStatedLength(t *testing.T) {
	const header, frameSize = 44, 4
	wav := encode(cd, tones(2, 20000))
	stating := func(frames, after int) []byte {
		data := bytes.Clone(wav)
		binary.LittleEndian.PutUint32(data[4:], uint32(header-8+frames*frameSize+after))
		binary.LittleEndian.PutUint32(data[header-4:], uint32(frames*frameSize))
		return data
	}
	list := []byte("LIST\x04\x00\x00\x00INFO")
	for name, data := range map[string][]byte{
		"a length that wrapped round": stating(777, 0),
		"a chunk after the samples":   append(stating(20000, len(list)), list...),
		"a tag after the file":        append(stating(20000, 0), "TAG and a title"...),
	} {
		if got, err := loadAll(t, data); err != io.EOF || len(got[0]) != 20000 {
			t.Errorf("%s: %d frames and %v", name, len(got[0]), err)
		}
	}
	_, _, err := decode(t, io.MultiReader(bytes.NewReader(stating(777, 0))))
	expectError(t, err, "more audio follows")
	got, err := loadAll(t, stating(30000, 0))
	if !errors.As(err, new(*audio.TruncatedError)) || len(got[0]) != 20000 {
		t.Errorf("a recorder that stopped early: %d frames and %v", len(got[0]), err)
	}
}

func TestLoadKeepsWhatCameBeforeANaN(t *testing.T) {
	data := encode(audio.Format{SampleRate: 8000}, tones(2, 20000))
	binary.LittleEndian.PutUint32(data[len(data)-8*5000:], math.Float32bits(float32(math.NaN())))
	got, err := loadAll(t, data)
	if expectError(t, err, "frame 15000", "NaN"); len(got[0]) != 15000 {
		t.Errorf("%d frames", len(got[0]))
	}
}

func TestPairsOfChannels(t *testing.T) {
	samples := tones(5, 300)
	negativeZero := float32(math.Copysign(0, -1))
	for i := range 200 {
		if samples[4][i] = samples[3][i]; i < 100 {
			samples[3][i], samples[4][i] = 0, negativeZero
		}
	}
	wav := encode(audio.Format{SampleRate: 8000}, samples)
	for _, codec := range []string{"s16le -f wav", "s24le -f wav", "s32le -f wav", "f32le -f wav", "f64le -f wav", "s16be -f aiff", "f32be -f aiff"} {
		r, err := audio.NewReader(t.Context(), codec, bytes.NewReader(run(t, "ffmpeg -v error -i - -c pcm_"+codec+" OUT", wav)))
		var window audio.Window
		if err == nil {
			_, err = r.Load(&window, 300)
		}
		if err != nil {
			t.Fatal(err)
		}
		for to, want := range map[int][2]bool{99: {true, true}, 100: {true, true}, 101: {true, false}, 200: {true, false}, 201: {}, 300: {}} {
			from := 3
			if to > 100 {
				from = 100
			}
			if same, silent := window.Twins(3, from, to); [2]bool{same, silent} != want || window.Silent(4, from, to) != silent {
				t.Errorf("%s up to %d: same %v, silent %v", codec, to, same, silent)
			}
		}
		frames, got, left, right := []int32{299, 0, 250}, make([]float32, 3), make([]float32, 3), make([]float32, 3)
		window.GatherPair(got, 3, -1, 0.7, frames)
		window.Gather(left, 3, frames)
		window.Gather(right, 4, frames)
		for i := range left {
			left[i] = (left[i] - right[i]) * 0.7
		}
		if !slices.Equal(got, left) {
			t.Errorf("%s: %v, want %v", codec, got, left)
		}
	}
}
