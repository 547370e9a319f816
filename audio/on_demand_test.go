package audio_test

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/testenv"
	"golang.org/x/sync/errgroup"
)

func TestClipOnDemandHasTheSamplesOfAWholeDecode(t *testing.T) {
	testenv.Slow(t)
	const song = "ffmpeg -v error -f lavfi -i aevalsrc=0.3*sin(900*t*(9+t))+0.1*random(0)*mod(t\\,1)|0.3*sin(700*t):s=44100:d=8 "
	for _, options := range []string{
		"-f flac", "-b:a 128k -f mp3", "-q:a 6 -ar 16000 -f mp3", "-write_xing 0 -f mp3",
		"-aac_pns 0 -aac_coder fast -f ipod", "-b:a 32k -aac_coder fast -f ipod", "-compression_level 2 -f opus", "-b:a 12k -application voip -compression_level 0 -f opus",
	} {
		file := run(t, song+options+" OUT", nil)
		want, info, err := decode(t, bytes.NewReader(file))
		clip := audio.ClipOnDemand("the file", io.NewSectionReader(bytes.NewReader(file), 0, int64(len(file))))
		if info.Frames = int64(len(want[0])); err != nil || clip == nil || clip.Info != info {
			t.Fatalf("%s: %v, want %v, %v", options, clip, info, err)
		}
		var group errgroup.Group
		got, third := audio.NewBuffer(2, len(want[0])), len(want[0])/3
		if err := clip.ReadAt(audio.Slice(got, 2*third, len(got[0])), int64(2*third)); err != nil {
			t.Fatal(err)
		}
		for _, from := range []int{third, 0} {
			group.Go(func() error { return clip.ReadAt(audio.Slice(got, from, from+third), int64(from)) })
		}
		if err := errors.Join(group.Wait(), clip.Close()); err != nil {
			t.Fatal(err)
		}
		t.Run(options, func(t *testing.T) { expectClose(t, got, want, 0) })
		if cut := audio.ClipOnDemand("the file", io.NewSectionReader(bytes.NewReader(file), 0, int64(len(file)-777))); cut != nil {
			t.Errorf("%s: a cut file is taken for whole", options)
		}
	}
}
