package audio_test

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/metrics"
)

// eachFFmpeg runs a slow test with the ffmpeg on the PATH, and again with each
// program that CSISS_FFMPEG lists: versions differ in what they report and trim.
func eachFFmpeg(t *testing.T, test func(t *testing.T)) {
	testenv.Slow(t)
	for i, program := range append([]string{testenv.Program(t, "ffmpeg")}, filepath.SplitList(os.Getenv("CSISS_FFMPEG"))...) {
		t.Run(fmt.Sprint("ffmpeg", i), func(t *testing.T) {
			t.Setenv("PATH", filepath.Dir(testenv.Program(t, program))+string(os.PathListSeparator)+os.Getenv("PATH"))
			test(t)
		})
	}
}

// transcode returns what one run of ffmpeg writes for each of some output options.
func transcode(t *testing.T, input []byte, outputs ...string) (files [][]byte) {
	t.Helper()
	folder, line := t.TempDir(), "ffmpeg -v error -i IN"
	for i, options := range outputs {
		line += fmt.Sprintf(" %s %s/%d", options, folder, i)
	}
	run(t, line, input)
	for i := range outputs {
		files = append(files, must(os.ReadFile(fmt.Sprintf("%s/%d", folder, i))))
	}
	return files
}

// dsdiff returns a moment of stereo silence in DSDIFF, which ffmpeg cannot write.
func dsdiff() []byte {
	chunk := func(id, body string) string {
		return string(binary.BigEndian.AppendUint64([]byte(id), uint64(len(body)))) + body
	}
	properties := chunk("FS  ", "\x00\x2B\x11\x00") + chunk("CHNL", "\x00\x02SLFTSRGT") + chunk("CMPR", "DSD \x00\x00")
	return []byte(chunk("FRM8", "DSD "+chunk("FVER", "\x01\x05\x00\x00")+chunk("PROP", "SND "+properties)+chunk("DSD ", strings.Repeat("\x69", 8192))))
}

func TestGoodFilesAreReadThroughFFmpeg(t *testing.T) {
	eachFFmpeg(t, func(t *testing.T) {
		wav := encode(cd, tones(2, 30000))
		// A picture of an unknown type, which is no PNG as it claims.
		picture := "\x00\x00\x00\x63\x00\x00\x00\x09image/png" + strings.Repeat("\x00", 23) + "\x08\xFF\xD8\xFFwrong"
		files := transcode(t, wav, "-c:a libopus -f webm", "-c:a mp3 -f mpeg", "-c:a mp3 -f mpegts", "-c:a libvorbis -f ogg", "-f voc",
			"-f opus -metadata METADATA_BLOCK_PICTURE="+base64.StdEncoding.EncodeToString([]byte(picture)), "-ar 48000 -ac 1 -f mxf_opatom")
		files = append(files, dsdiff(), run(t, "sox -t wav IN -t sph OUT", wav), run(t, "sox -t wav IN -e ima-adpcm -t wav OUT", wav))
		for i, data := range files {
			got, _, err := decode(t, piped(data))
			if err != nil {
				t.Fatalf("file %d: %v", i, err)
			}
			want, _, _ := decode(t, bytes.NewReader(run(t, "ffmpeg -v error -i IN -c:a pcm_f32le -f wav -", data)))
			expectClose(t, got, want, 0)
		}
	})
}

func TestDamageThatFFmpegMeetsIsRefused(t *testing.T) {
	eachFFmpeg(t, func(t *testing.T) {
		for i, data := range transcode(t, encode(cd, tones(2, 100000)), "-c:a libopus -f webm", "-f opus", "-movflags faststart -f ipod") {
			middle := len(data) / 2
			for _, bad := range [][]byte{data[:middle], slices.Concat(data[:middle], bytes.Repeat([]byte{0x55}, 1500), data[middle+1500:])} {
				if _, _, err := decode(t, bytes.NewReader(bad)); err == nil || !strings.Contains(err.Error(), "truncated") {
					t.Errorf("file %d, with %d of %d bytes: %v", i, len(bad), len(data), err)
				}
			}
		}
	})
}

func TestFFmpegSeesNoNameAndFollowsNoPlaylist(t *testing.T) {
	eachFFmpeg(t, func(t *testing.T) {
		wav := encode(cd, tones(2, 3000))
		t.Chdir(filepath.Dir(save(t, "-i a.opus", run(t, "opusenc --quiet IN OUT", wav))))
		if _, _, err := audio.ReadFile(t.Context(), "-i a.opus"); err != nil {
			t.Error(err)
		}
		must(0, os.WriteFile("a.wav", wav, 0o666))
		_, _, err := decode(t, strings.NewReader("ffconcat version 1.0\nfile a.wav\n"))
		if expectError(t, err, "playlists and scripts"); !errors.Is(err, audio.ErrFormat) {
			t.Errorf("a playlist gave %v", err)
		}
	})
}

func TestOpenTrack(t *testing.T) {
	testenv.Slow(t)
	want := tones(2, 5000)
	path := save(t, "a.mp4", transcode(t, encode(cd, want), "-filter_complex channelsplit[l][r];[r]pan=mono|c0=c0[m];[l]anullsink -map 0 -map [m] -c:a alac -f mp4")[0])
	first, _, _ := audio.ReadFile(t.Context(), path)
	second := must(audio.OpenTrack(t.Context(), path, 1))
	defer second.Close()
	mono := must(second.ReadAll())
	if len(first)+len(mono) != 3 {
		t.Fatalf("tracks of %d and %d channels", len(first), len(mono))
	}
	expectClose(t, first, want, 0)
	expectClose(t, mono, want[1:], 0)
	_, err := audio.OpenTrack(t.Context(), path, 2)
	expectError(t, err, "sound track 3 is missing")
}

// lowTones gives each channel a pitch of its own, low enough for a subwoofer.
func lowTones(channels, frames, rate int) [][]float32 {
	samples := audio.NewBuffer(channels, frames)
	for c, values := range samples {
		for i := range values {
			values[i] = float32(0.3 * math.Sin(math.Pi*float64(i)/float64(frames)) * math.Sin(2*math.Pi*float64((60+9*c)*i)/float64(rate)))
		}
	}
	return samples
}

func TestLossyFilesKeepLengthTimingAndChannels(t *testing.T) {
	eachFFmpeg(t, func(t *testing.T) {
		tags := &audio.Tags{Fields: map[string][]string{"TITLE": {"-i x"}}}
		for _, c := range []struct {
			container               audio.Container
			channels, rate, written int
		}{
			{audio.MP3, 2, 44100, 44100}, {audio.MP3, 1, 88200, 44100}, {audio.MP3, 1, 7000, 8000},
			{audio.M4A, 2, 44100, 44100}, {audio.M4A, 1, 16000, 16000}, {audio.M4A, 6, 96000, 48000},
			{audio.Opus, 2, 44100, 48000}, {audio.Opus, 1, 16000, 48000}, {audio.Opus, 5, 48000, 48000},
		} {
			format := audio.Format{Container: c.container, SampleRate: c.rate, Tags: tags, SideInfo: io.NewSectionReader(strings.NewReader("stream"), 0, 6)}
			r := must(audio.NewReader(t.Context(), "x", piped(encode(format, lowTones(c.channels, c.rate/2, c.rate)))))
			got, want := must(r.ReadAll()), lowTones(c.channels, c.written/2, c.written)
			if r.SampleRate != c.written || len(got[0]) != len(want[0]) || metrics.SDR(want, got) < 18 {
				t.Errorf("%v: %d frames at %d Hz, SDR %.1f dB", c, len(got[0]), r.SampleRate, metrics.SDR(want, got))
			}
			if string(must(io.ReadAll(r.SideInfo()))) != "stream" || r.Tags().Fields["TITLE"][0] != "-i x" {
				t.Errorf("%v: the metadata has changed", c)
			}
			r.Close()
		}
	})
}

func TestLossyBitRate(t *testing.T) {
	testenv.Slow(t)
	for asked, want := range map[float64]float64{0: 192, 96: 96} {
		data := encode(audio.Format{Container: audio.MP3, SampleRate: 48000, BitRate: asked}, tones(2, 96000))
		if got := float64(len(data)) * 8 / 1000 / 2; math.Abs(got/want-1) > 0.05 {
			t.Errorf("%g kbps, want %g", got, want)
		}
	}
}

func TestLossyRefusals(t *testing.T) {
	t.Setenv("PATH", "")
	for phrase, format := range map[string]audio.Format{
		"at most 2 channels": {Container: audio.MP3, Channels: 3}, "at most 8 channels": {Container: audio.Opus, Channels: 9},
		"7 channels": {Container: audio.M4A, Channels: 7}, "from 8 to 320": {Container: audio.MP3, BitRate: 400}, "NaN": {Container: audio.M4A, BitRate: math.NaN()},
		"mask 0x107": {Container: audio.Opus, Channels: 4, ChannelMask: new(uint32(0x107))}, "apt install ffmpeg": {Container: audio.Opus},
	} {
		expectError(t, format.Check(), phrase)
	}
	_, _, err := decode(t, strings.NewReader("OggS"))
	if expectError(t, err, "Ogg file needs ffmpeg"); !errors.Is(err, audio.ErrNoFFmpeg) {
		t.Error(err)
	}
}
