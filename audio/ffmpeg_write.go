package audio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"sync"

	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/outfile"
)

// A lossyCodec is how ffmpeg writes one container.
type lossyCodec struct {
	encoder, muxer string
	sampleRates    []int // rising
	maxChannels    int
	// The limits of the bit rate in kbps, and its default, all for stereo.
	leastRate, mostRate, usualRate float64
}

var mpegSampleRates = []int{8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000}

var lossyCodecs = map[Container]lossyCodec{
	MP3:  {"libmp3lame", "mp3", mpegSampleRates, 2, 8, 320, 192},
	M4A:  {"aac", "ipod", mpegSampleRates, 8, 8, 512, 192},
	Opus: {"libopus", "opus", []int{48000}, 8, 6, 512, 128},
}

// Lossy tells whether c is MP3, M4A or Opus, which ffmpeg writes at a bit rate.
func (c Container) Lossy() bool { return lossyCodecs[c].encoder != "" }

// surroundOnSides holds the masks of 5.0 and 5.1 with side speakers for the back ones. Lossy formats know only one such pair.
var surroundOnSides = [MaxChannels + 1]uint32{5: 0x607, 6: 0x60F}

func (f Format) checkLossy() error {
	codec := lossyCodecs[f.Container]
	most := codec.mostRate * float64(max(f.Channels, 2)) / 2
	switch mask := f.ChannelMask; {
	case f.Channels > codec.maxChannels:
		return fmt.Errorf("%s holds at most %d channels, not %d; write WAV", f.Container, codec.maxChannels, f.Channels)
	case f.Container == M4A && f.Channels == 7: // decoders disagree on their order
		return errors.New("M4A has no standard layout of 7 channels; write Opus, FLAC or WAV")
	case f.Channels > 2 && mask != nil && *mask != 0 && *mask != usualSpeakers[f.Channels] && *mask != surroundOnSides[f.Channels]:
		return fmt.Errorf("%s cannot name these %d speakers (channel mask %#x); write WAV or FLAC", f.Container, f.Channels, *mask)
	case f.BitRate != 0 && !(f.BitRate >= codec.leastRate && f.BitRate <= most):
		return fmt.Errorf("the bit rate of %s is from %g to %g kbps, not %g", f.Container, codec.leastRate, most, f.BitRate)
	case !haveFFmpeg():
		return fmt.Errorf("writing %s %w; or write WAV or FLAC", f.Container, ErrNoFFmpeg)
	}
	return nil
}

// sampleRate returns the codec's rate for samples at the given one.
func (c lossyCodec) sampleRate(given int) int {
	if given%44100 == 0 && slices.Contains(c.sampleRates, 44100) {
		return 44100
	}
	i, _ := slices.BinarySearch(c.sampleRates, given)
	return c.sampleRates[min(i, len(c.sampleRates)-1)]
}

func (f Format) encoderArguments() []string {
	codec := lossyCodecs[f.Container]
	rate := strconv.Itoa(codec.sampleRate(f.SampleRate))
	kbps := cmp.Or(f.BitRate, codec.usualRate*float64(max(f.Channels, 2))/2)
	if f.Container == Opus { // the other encoders keep to a channel's limit by themselves
		kbps = min(kbps, codec.mostRate*float64(f.Channels)/2)
	}
	args := []string{"-f", "wav", "-i", "pipe:0",
		"-af", "aresample=" + rate + ":filter_size=128", // four times the default, to be flat to 20 kHz
		"-c:a", codec.encoder, "-b:a", strconv.Itoa(int(1000 * kbps)),
		"-fflags", "+bitexact", // so that Ogg's serial number is not random
		"-f", codec.muxer}
	switch {
	case f.Container == Opus && f.Channels > 2: // or ffmpeg swaps the channels of 5.0 and 6.1
		args = append(args, "-mapping_family", "1")
	case f.Container == M4A:
		args = append(args, "-movie_timescale", rate, // so that the edit list gives the length to the frame
			"-aac_pns", "0") // each decoder would substitute a noise of its own, and so give another mixture
	case f.Container == MP3: // the tag is ours to write
		args = append(args, "-id3v2_version", "0")
	}
	_, url := ffmpegURL("stdout")
	return append(args, "-y", url)
}

// lossySink pipes a float WAV to ffmpeg, which codes it to a temporary file:
// only where it can seek does it write the headers that make a file gapless.
type lossySink struct {
	out     *output
	format  Format
	cmd     *exec.Cmd
	log     ffmpegLog
	stdin   io.WriteCloser
	samples sink
	coded   *os.File
	wait    func() error
	stop    func()
}

func newLossySink(out *output, format Format) (_ sink, err error) {
	s := &lossySink{out: out, format: format}
	if s.coded, err = outfile.Temporary(); err != nil {
		return nil, fmt.Errorf("cannot make a temporary file for ffmpeg (TMPDIR names the folder): %w", err)
	}
	ctx, kill := context.WithCancel(context.Background())
	s.cmd = ffmpegCommand(ctx, &s.log, format.encoderArguments()...)
	s.cmd.Stdout, s.wait = s.coded, sync.OnceValue(s.cmd.Wait)
	s.stop = func() {
		kill()
		s.wait()
		s.coded.Close()
	}
	if s.stdin, err = s.cmd.StdinPipe(); err == nil {
		widenPipe(s.stdin)
		err = s.cmd.Start()
	}
	if err == nil {
		s.samples, err = newWAVSink(newOutput(s.stdin), Format{SampleRate: format.SampleRate, Channels: format.Channels})
	}
	if err != nil {
		s.stop()
		return nil, fmt.Errorf("cannot start ffmpeg: %w", err)
	}
	return s, nil
}

func (s *lossySink) write(samples [][]float32) (clipped int64, err error) {
	if _, err := s.samples.write(samples); err != nil {
		return 0, s.failure()
	}
	return 0, nil
}

func (s *lossySink) failure() error {
	s.stdin.Close()
	s.wait()
	return fmt.Errorf("ffmpeg cannot write %s with its encoder %s: %s", s.format.Container, lossyCodecs[s.format.Container].encoder, s.log.cause(s.cmd))
}

func (s *lossySink) finish(frames int64) error {
	if frames == 0 {
		return fmt.Errorf("there is no audio, and %s cannot be empty", s.format.Container)
	}
	// Some versions report a full disk and still exit with 0.
	if errors.Join(s.samples.finish(frames), s.stdin.Close(), s.wait()) != nil || s.log.first+s.log.damage != "" {
		return s.failure()
	}
	info, err := s.coded.Stat()
	if err != nil {
		return err
	}
	if err := container.Copy(s.out, io.NewSectionReader(s.coded, 0, info.Size()), s.format.SideInfo, (*container.Tags)(s.format.Tags)); err != nil {
		return err
	}
	return s.out.Flush()
}
