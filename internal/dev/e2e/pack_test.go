package e2e

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/metrics"
)

// addMaster saves a compressed sum of the demo's stems as raw.wav, and returns it without the vocals.
func (s *fixture) addMaster() (karaoke [][]float32) {
	mix := s.addDemo(5)
	karaoke = addTo(weighted(1, mix), -1, s.stems["vocals"])
	for c := range mix {
		for i := range mix[c] {
			gain := float32(0.7 + 0.3*math.Sin(2*float64(i)/fixtureRate))
			mix[c][i], karaoke[c][i] = gain*mix[c][i], gain*karaoke[c][i]
		}
	}
	s.save("raw.wav", fixtureRate, mix)
	return karaoke
}

func (s *fixture) karaokeSDR(song string, want [][]float32) float64 {
	s.Helper()
	succeed(s.T, s.folder, "csiss-dec", "--force", "--remix", "vocals=mute", "-o", "karaoke.wav", song)
	return metrics.SDR(want, audio.Slice(s.samples("karaoke.wav"), 0, len(want[0])))
}

func TestPackKeepsTheMasterAndItsTags(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	s := newFixture(t, codecMethod{})
	karaoke := s.addMaster()
	s.outside("ffmpeg", "-v", "error", "-f", "lavfi", "-i", "color=red:s=16x16", "-frames:v", "1", "cover.png")
	s.outside("ffmpeg", "-v", "error", "-i", "raw.wav", "-i", "cover.png", "-map", "0", "-map", "1", "-c:v", "copy", "-disposition:v", "attached_pic",
		"-metadata", "title=Nuit étoilée", "stems/v3.flac")
	for _, name := range []string{"song.flac", "song.wav", "song.mp3", "song.m4a", "song.opus"} {
		succeed(t, s.folder, "csiss", "pack", "stems", "-o", name).says(t, "v3.flac: taken as the master")
		clip, err := audio.OpenClip(t.Context(), s.path(name))
		s.check(err)
		if tags := clip.Tags(); tags == nil || !slices.Equal(tags.Fields["TITLE"], []string{"Nuit étoilée"}) || !bytes.Equal(tags.Cover, s.bytes("cover.png")) {
			t.Errorf("%s has the tags %v", name, tags)
		}
		clip.Close()
		// Left as it is, the song is 7 dB from its karaoke.
		if sdr := s.karaokeSDR(name, karaoke); sdr < 15 {
			t.Errorf("%s: the karaoke has %.1f dB", name, sdr)
		}
	}

	// With no ffmpeg, an MP3 can only have been copied.
	pack := func(output string) result {
		call := command(t, s.folder, "csiss", "pack", "stems", "--master", "song.mp3", "-o", output)
		call.Env = append(call.Environ(), "PATH=")
		return finish(t, call, nil)
	}
	if got := pack("again.mp3"); got.status != 0 || !slices.EqualFunc(s.samples("again.mp3"), s.samples("song.mp3"), slices.Equal) {
		t.Errorf("an MP3 master was not copied: %s", got.stderr)
	}
	if got := pack("again.opus"); got.status != 1 || !strings.Contains(got.stderr, "ffmpeg") {
		t.Errorf("without ffmpeg: %+v", got)
	}
}

func TestEncodeWarnsOfAMasterPassedAsMix(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethod{})
	s.addMaster()
	s.encodeAsTyped("-o song.csiss --mix raw.wav stems").says(t, "raw.wav looks like a master", "--master")
	s.save("six.wav", fixtureRate, slices.Concat(s.stems["bass"], s.stems["drums"], s.stems["keys"]))
	s.encodeAsTyped("-o six.csiss six.wav").says(t, "6 channels are taken as one stem")
}

func TestEncodeReadsAStemFile(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	s := newFixture(t, codecMethod{})
	karaoke := s.addMaster()
	s.outside("ffmpeg", strings.Fields("-v error -i raw.wav -i stems/drums.wav -i stems/bass.wav -i stems/keys.wav -i stems/vocals.wav "+
		"-map 0 -map 1 -map 2 -map 3 -map 4 -c:a alac plain.mp4")...)
	// ffmpeg ends the file with moov, and that with udta.
	const names = `{"version":1,"stems":[{"name":"Drums"},{"name":"Bass"},{"name":"Synths"},{"name":"Vocals"}]}`
	file := s.bytes("plain.mp4")
	for _, box := range []string{"moov", "udta"} {
		size := file[bytes.LastIndex(file, []byte(box))-4:]
		binary.BigEndian.PutUint32(size, binary.BigEndian.Uint32(size)+uint32(8+len(names)))
	}
	s.put("dj/night.stem.mp4", append(binary.BigEndian.AppendUint32(file, uint32(8+len(names))), "stem"+names...))
	s.encodeAsTyped("--method coded --embed -o song.flac dj").says(t, "Synths")
	if sdr := s.karaokeSDR("song.flac", karaoke); sdr < 20 {
		t.Errorf("the karaoke has %.1f dB", sdr)
	}
}
