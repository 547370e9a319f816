package audio

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"

	"github.com/csiss/csiss/internal/files/blocking"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/outfile"
)

// ffmpegSource reads the float WAV that an ffmpeg process writes.
type ffmpegSource struct {
	source
	cmd  *exec.Cmd
	stop context.CancelFunc
	wait func() error
	log  ffmpegLog
	cut  bool  // the file is known to end early
	left int64 // frames before the encoder's padding, which older versions of ffmpeg leave on an M4A
}

// openFFmpeg decodes src with ffmpeg. kind is empty if we did not recognise it.
func (r *Reader) openFFmpeg(src io.Reader, kind Container) error {
	if !haveFFmpeg() && kind == "" {
		return fmt.Errorf("%w: it is not WAV, AIFF, FLAC or MP3, and ffmpeg, which reads other formats, is not installed", ErrFormat)
	} else if !haveFFmpeg() {
		return fmt.Errorf("reading this %s file %w; or export the audio as plain WAV or FLAC", kind, ErrNoFFmpeg)
	}
	file, size, err := r.asFile(src)
	if err != nil {
		return err
	}
	whole := io.NewSectionReader(file, 0, size)
	s := &ffmpegSource{cut: kind == containerOgg && !container.OggIsWhole(whole), left: math.MaxInt64}
	protocol, url := ffmpegURL("stdin")
	input := []string{"-protocol_whitelist", protocol, "-format_whitelist", strings.Join(ffmpegFormats, ","), "-i", url}
	var tags *Tags
	found, damage := container.Read(whole)
	if damage == container.ErrUnknown && kind != "" && r.track == 0 {
		if tags, err = tagsByFFmpeg(r.ctx, file, input); err != nil {
			return err
		}
	}
	decoded, err := s.start(r.ctx, file, r.track, input...)
	if err != nil {
		return fmt.Errorf("cannot start ffmpeg: %w", err)
	}
	r.closers = append(r.closers, s)
	if err := r.openWAV(newInput(r.ctx, decoded)); err == errHeaderCut {
		s.wait()
		return s.refusal(kind, r.track)
	} else if err != nil {
		return err
	}
	if r.setMetadata(found, damage); found.SampleRate == int64(r.SampleRate) {
		s.left = found.Frames
	}
	r.meta.tags = cmp.Or(r.meta.tags, tags)
	r.Container, r.Encoding, r.Bits = cmp.Or(kind, "other"), Compressed, 0
	s.source, r.source = r.source, s
	return nil
}

// tagsByFFmpeg returns the text tags, the chapters and the cover of a format whose tags we cannot read, such as Matroska.
func tagsByFFmpeg(ctx context.Context, file *os.File, input []string) (*Tags, error) {
	var outputs [2][]byte
	// The second takes the first picture that is no video.
	for i, output := range []string{"-f ffmetadata", "-map 0:v -map -0:V? -c copy -frames:v 1 -f image2pipe"} {
		cmd := ffmpegCommand(ctx, new(ffmpegLog), slices.Concat(input, strings.Fields(output), []string{"pipe:1"})...)
		cmd.Stdin = file
		outputs[i], _ = cmd.Output() // the decode will tell of any fault
		if _, err := file.Seek(0, io.SeekStart); err != nil {
			return nil, err
		}
	}
	tags := (*Tags)(container.ParseFFMetadata(string(outputs[0])))
	if container.ImageType(outputs[1]) != "" {
		tags = cmp.Or(tags, new(Tags))
		tags.Cover = outputs[1]
	}
	return tags, nil
}

// openPiped has ffmpeg decode src, in a format that it need not probe, as that arrives.
func (r *Reader) openPiped(src io.Reader, format string) error {
	s := new(ffmpegSource)
	decoded, err := s.start(r.ctx, src, 0, "-protocol_whitelist", "pipe", "-probesize", "32", "-f", format, "-i", "pipe:0")
	if err != nil {
		return fmt.Errorf("cannot start ffmpeg: %w", err)
	}
	r.closers = append(r.closers, s)
	if err = r.openWAV(newInput(r.ctx, decoded)); err == errHeaderCut {
		s.wait()
		return s.failure()
	}
	return err
}

// start runs ffmpeg with the arguments that name its input.
func (s *ffmpegSource) start(ctx context.Context, stdin io.Reader, track int, input ...string) (decoded io.Reader, err error) {
	ctx, s.stop = context.WithCancel(ctx)
	s.cmd = ffmpegCommand(ctx, &s.log, slices.Concat([]string{"-xerror"}, input, []string{
		"-map", fmt.Sprintf("0:a:%d", track), "-map_metadata", "-1",
		"-af", "asetpts=N/SR/TB", // or time stamps that step back would be an error
		"-c:a", "pcm_f32le", "-f", "wav",
		"-flush_packets", "0", // or each packet of 20 ms is a write of its own
		"pipe:1"})...)
	s.cmd.Stdin, s.wait = stdin, sync.OnceValue(s.cmd.Wait)
	if decoded, err = s.cmd.StdoutPipe(); err == nil {
		widenPipe(decoded)
		err = s.cmd.Start()
	}
	if err != nil {
		s.stop()
	}
	return decoded, err
}

// asFile returns the file that src is the whole of, or else a temporary copy.
func (r *Reader) asFile(src io.Reader) (file *os.File, size int64, err error) {
	if section, ok := src.(*io.SectionReader); ok {
		if outer, start, _ := section.Outer(); start == 0 {
			file, _ = outer.(*os.File)
			size = section.Size()
		}
	}
	if file == nil {
		if file, err = outfile.Temporary(); err == nil {
			r.closers = append(r.closers, file)
			size, err = io.Copy(file, blocking.Reader(r.ctx, src))
		}
		if err != nil {
			return nil, 0, fmt.Errorf("cannot copy to a temporary file (TMPDIR names the folder): %w", err)
		}
	}
	_, err = file.Seek(0, io.SeekStart)
	return file, size, err
}

func (s *ffmpegSource) next() ([][]float32, error) {
	block, err := s.source.next()
	switch {
	case err == nil:
		frames := min(int64(len(block[0])), s.left)
		s.left -= frames
		return Slice(block, 0, int(frames)), nil
	case err == io.EOF && s.cut:
		err = io.ErrUnexpectedEOF
	case err == io.EOF && (s.wait() != nil || s.log.damage != ""):
		err = s.failure()
	}
	return nil, err
}

// refusal says why ffmpeg has ended without any audio.
func (s *ffmpegSource) refusal(kind Container, track int) error {
	switch {
	case s.log.blocked:
		return fmt.Errorf("%w: ffmpeg knows it, but not as a plain audio or video file, and playlists and scripts are not followed; "+
			"if it leads to audio, convert it with ffmpeg first", ErrFormat)
	case kind == "":
		return fmt.Errorf("%w: it is not WAV, AIFF, FLAC or MP3, and ffmpeg finds no audio in it (playlists are not followed)", ErrFormat)
	case track != 0:
		return fmt.Errorf("sound track %d is missing or damaged; ffmpeg says: %s", track+1, s.log.cause(s.cmd))
	}
	return s.failure()
}

func (s *ffmpegSource) failure() error {
	return fmt.Errorf("the file is damaged, truncated or holds no audio; ffmpeg says: %s", s.log.cause(s.cmd))
}

// Close ends the process.
func (s *ffmpegSource) Close() error {
	s.stop()
	s.wait()
	return nil
}
