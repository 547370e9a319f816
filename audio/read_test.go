package audio_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/testenv"
)

var cd = audio.Format{SampleRate: 44100, Depth: audio.Int16}

func TestOtherReadersWAVFiles(t *testing.T) {
	folder := testenv.Shared(t, "data/wav")
	rows := must(csv.NewReader(bytes.NewReader(must(os.ReadFile(filepath.Join(folder, "expected.csv"))))).ReadAll())
	refusals := map[string]string{"4byte-48kHz": "24-bit samples in 4 bytes", "no-data": "truncated", "incomplete": "truncated"}
	for _, row := range rows[1:] {
		t.Run(row[0], func(t *testing.T) {
			data := must(os.ReadFile(filepath.Join(folder, row[0])))
			for _, src := range []io.Reader{bytes.NewReader(data), piped(data)} {
				samples, info, err := decode(t, src)
				if row[7] == "none" {
					for part, cause := range refusals {
						if strings.Contains(row[0], part) {
							expectError(t, err, cause)
							return
						}
					}
					// The rest hold full scale, half scale and zero at 36 to 53 bits.
					row = []string{row[0], "8000", "3", "5", "5", "-1", "0", "the specification"}
				}
				if cut := errors.As(err, new(*audio.TruncatedError)); cut != strings.Contains(row[0], "early-eof") || err != nil && !cut {
					t.Fatal(err)
				}
				energy := 0.0
				for _, value := range slices.Concat(samples...) {
					energy += float64(value) * float64(value)
				}
				frames := len(samples[0])
				for i, got := range []float64{float64(info.SampleRate), float64(info.Channels), float64(frames),
					energy, float64(samples[0][0]), float64(samples[len(samples)-1][frames-1])} {
					if want := must(strconv.ParseFloat(row[i+1], 64)); math.Abs(got-want) > 1e-6*math.Abs(want)+1e-10 {
						t.Errorf("%s is %v, want %v", rows[0][i+1], got, want)
					}
				}
			}
		})
	}
}

func TestLosslessFilesOfOtherPrograms(t *testing.T) {
	const raw = "-t raw -r 44100 -c 2 -b 16 -e signed -"
	want := tones(2, 9001)
	wav := encode(cd, want)
	for _, line := range []string{
		"sox -D " + raw + " -t wav -", "sox -D " + raw + " -t aiff -", "sox -D " + raw + " -t flac -",
		"sox -D -t wav IN -b 24 -B -t wav OUT", "sox -D -t wav IN -b 32 -t aiff OUT", "sox -D -t wav IN -e float -b 64 -t aifc OUT",
		"ffmpeg -v error -i - -rf64 always -f wav -", "ffmpeg -v error -i - -f aiff -",
		"ffmpeg -v error -i - -c:a pcm_s16le -write_id3v2 1 -f aiff OUT", "ffmpeg -v error -i - -c:a pcm_f32be -f aiff OUT",
		"ffmpeg -v error -i - -c:a flac -f flac -", "ffmpeg -v error -i - -c:a alac -f mp4 OUT",
		"flac -s -0 -c -", "flac -s -8 -o OUT IN", "flac -s --lax -l 32 -b 65535 -r 15 -c -", "flac -s -b 192 -c -", "flac -s --ogg -c -",
	} {
		t.Run(line, func(t *testing.T) {
			if strings.HasPrefix(line, "ffmpeg") {
				testenv.Slow(t)
			}
			input := wav
			if strings.Contains(line, raw) {
				input = wav[44:]
			}
			got, _ := decodeBothWays(t, run(t, line, input))
			expectClose(t, got, want, 0)
		})
	}
}

func TestEveryCompandedCode(t *testing.T) {
	codes := make([]byte, 256)
	for i := range codes {
		codes[i] = byte(i)
	}
	for _, law := range []string{"al", "ul"} {
		data := run(t, "sox -t "+law+" -r 8000 -c 1 - -t wav OUT", codes)
		got, _ := decodeBothWays(t, data)
		want, _ := decodeBothWays(t, run(t, "sox -D -t wav IN -e signed -b 16 -t wav -", data))
		expectClose(t, got, want, 0)
	}
}

func TestFLACDepthsAndRates(t *testing.T) {
	for _, c := range []struct{ bits, rate, channels string }{{"8", "24000", "1"}, {"24", "176400", "6"}, {"32", "11025", "2"}} {
		wav := run(t, "sox -R -n -b "+c.bits+" -r "+c.rate+" -c "+c.channels+" -t wav OUT synth 5000s sine 300 pinknoise", nil)
		want, _ := decodeBothWays(t, wav)
		got, _ := decodeBothWays(t, run(t, "flac -s --channel-map=none -c -", wav))
		expectClose(t, got, want, 0)
	}
}

func TestTagsAroundFLAC(t *testing.T) {
	want := tones(2, 5000)
	data := encode(audio.Format{Container: audio.FLAC, SampleRate: 8000}, want)
	unsized := bytes.Clone(data)
	clear(unsized[22:26])
	for _, file := range [][]byte{data, unsized} {
		got, _ := decodeBothWays(t, slices.Concat(id3, id3, file, id3v1))
		expectClose(t, got, want, 0)
	}
}

func TestMP3IsGaplessAndKeepsItsChannels(t *testing.T) {
	for _, c := range []struct {
		line           string
		rate, channels int
	}{
		{"lame --quiet -b 192 IN OUT", 44100, 2}, {"lame --quiet -V 2 -p --tt title IN OUT", 48000, 1},
		{"lame --quiet -b 64 IN OUT", 22050, 1}, {"lame --quiet -b 96 IN OUT", 16000, 2}, {"lame --quiet -b 128 -t IN OUT", 44100, 2},
		{"ffmpeg -v error -i IN -f mp3 OUT", 32000, 2}, {"lame --quiet -b 64 IN OUT", 8000, 1}, {"lame --quiet -b 80 IN OUT", 22050, 2},
	} {
		t.Run(c.line+" "+strconv.Itoa(c.rate), func(t *testing.T) {
			original := tones(c.channels, 20001)
			data := run(t, c.line, encode(audio.Format{SampleRate: c.rate, Depth: audio.Int16}, original))
			got, info := decodeBothWays(t, data)
			if !strings.Contains(c.line, " -t ") && len(got[0]) != len(original[0]) { // -t leaves the gapless header out
				t.Errorf("%d frames, want %d", len(got[0]), len(original[0]))
			}
			expectClose(t, got, byFFmpeg(t, data), 1e-3)
			if info.Frames >= 0 { // or else it may have gone through ffmpeg
				tagged, _ := decodeBothWays(t, slices.Concat(id3, make([]byte, 100), data, []byte("APETAGEX"), id3, id3v1))
				expectClose(t, tagged, got, 0)
			}
		})
	}
}

func TestJoinedMP3IsNotCutShort(t *testing.T) {
	wav := encode(cd, tones(2, 9000))
	bare, gapless := run(t, "lame --quiet -t IN OUT", wav), run(t, "lame --quiet IN OUT", wav)
	once, _ := decodeBothWays(t, bare)
	if twice, _ := decodeBothWays(t, slices.Concat(bare, id3v1, id3, bare)); len(twice[0]) != 2*len(once[0]) {
		t.Errorf("%d frames, and %d when joined", len(once[0]), len(twice[0]))
	}
	_, _, err := decode(t, piped(slices.Concat(gapless, gapless)))
	expectError(t, err, "more audio than its header says")
}

func TestDamageIsNeverSilent(t *testing.T) {
	wav := encode(cd, tones(2, 60000))
	for name, line := range map[string]string{
		"WAV": "sox -t wav IN -t wav OUT", "AIFF": "sox -t wav IN -t aiff OUT", "FLAC": "flac -s -o OUT IN",
		"piped FLAC": "ffmpeg -v error -i - -f flac -", "MP3": "lame --quiet IN OUT", "bare MP3": "lame --quiet -t IN OUT",
	} {
		t.Run(name, func(t *testing.T) {
			data := run(t, line, wav)
			whole, _ := decodeBothWays(t, data)
			middle := len(data)/2 + 7
			for _, src := range []io.Reader{bytes.NewReader(data[:middle]), piped(data[:middle])} {
				got, _, err := decode(t, src)
				if cut, ok := errors.AsType[*audio.TruncatedError](err); !ok || cut.Frames != int64(len(got[0])) || cut.Frames < 20000 {
					t.Fatalf("%d frames and %v", len(got[0]), err)
				}
				expectClose(t, got, audio.Slice(whole, 0, len(got[0])), 0)
			}
			_, err := audio.OpenClip(t.Context(), save(t, "cut", data[:middle]))
			expectError(t, err, "cut: truncated")
			if name != "WAV" && name != "AIFF" {
				clear(data[middle : middle+1000])
				_, _, err := decode(t, bytes.NewReader(data))
				expectError(t, err, "the file: cannot read", "damaged")
			}
		})
	}
}

// chunk returns a WAV chunk, with no pad byte.
func chunk(id, body string) []byte {
	return append(binary.LittleEndian.AppendUint32([]byte(id), uint32(len(body))), body...)
}

func TestOddWAVLayouts(t *testing.T) {
	want := tones(1, 100)
	wav := encode(cd, want)
	format, data := wav[12:36], wav[36:]
	riff := func(chunks ...[]byte) []byte { return chunk("RIFF", "WAVE"+string(slices.Concat(chunks...))) }
	for name, file := range map[string][]byte{
		"padded odd chunk":   riff(format, chunk("note", "abc"), []byte{0}, data),
		"unpadded odd chunk": riff(format, chunk("note", "abc"), data),
		"rubbish after":      append(riff(format, data), "\x01\x02 rubbish"...),
		"sizes of zero":      slices.Concat([]byte("RIFF\x00\x00\x00\x00WAVE"), format, chunk("data", ""), data[8:]),
		"header of no data":  append(riff(format, chunk("data", "")), data[8:]...),
	} {
		t.Run(name, func(t *testing.T) {
			got, _ := decodeBothWays(t, file)
			expectClose(t, got, want, 0)
		})
	}
	got, _, err := decode(t, bytes.NewReader(riff(data, format)))
	if err != nil {
		t.Fatal(err)
	}
	expectClose(t, got, want, 0)
	if got, _ := decodeBothWays(t, riff(format, chunk("data", ""), chunk("LIST", "INFO"))); len(got[0]) != 0 {
		t.Error("a chunk after empty data was read as audio")
	}
}

func TestLimits(t *testing.T) {
	for phrase, change := range map[string]func(wav []byte){
		"33 channels": func(wav []byte) { wav[22] = 33 },
		"0 channels":  func(wav []byte) { wav[22] = 0 },
		"384001 Hz":   func(wav []byte) { binary.LittleEndian.PutUint32(wav[24:], 384001) },
		"24 hours":    func(wav []byte) { binary.LittleEndian.PutUint32(wav[24:], 1) },
	} {
		wav := encode(cd, tones(1, audio.MaxSeconds+1))
		change(wav)
		_, err := audio.NewReader(t.Context(), "x", bytes.NewReader(wav))
		expectError(t, err, phrase)
	}
}

func TestNonFiniteSamplesAreRefusedWithTheirPlace(t *testing.T) {
	for what, value := range map[string]float64{"NaN": math.NaN(), "infinite": math.Inf(-1)} {
		samples := tones(2, 20000)
		wav := encode(audio.Format{SampleRate: 8000}, samples)
		samples[1][12000] = float32(value)
		binary.LittleEndian.PutUint32(wav[len(wav)-8*8000+4:], math.Float32bits(float32(value)))
		clip := must(audio.OpenClip(t.Context(), save(t, "a.wav", wav)))
		defer clip.Close()
		_, _, readErr := decode(t, piped(wav))
		_, writeErr := audio.Write(io.Discard, audio.Format{SampleRate: 8000}, samples)
		for _, err := range []error{readErr, writeErr, clip.Load(new(audio.Window), -5, 15000), audio.NewClip(8000, samples).ReadAt(tones(2, 9), 11999)} {
			expectError(t, err, "frame 12000 (1.500 s) of channel 2 is "+what)
		}
	}
}

func TestOldFLACWithVariableBlocks(t *testing.T) {
	data := must(os.ReadFile(testenv.Shared(t, "data/flac/old-variable-blocksize.flac")))
	got, _, err := decode(t, bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	want, _, _ := decode(t, bytes.NewReader(run(t, "flac -s -d -c -", data)))
	expectClose(t, got, want, 0)
}

func TestCancellingEndsTheWaitForAPipe(t *testing.T) {
	src, dst := io.Pipe()
	defer dst.Close()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		dst.Write([]byte("RIFF"))
		cancel()
	}()
	if _, err := audio.NewReader(ctx, "x", src); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
