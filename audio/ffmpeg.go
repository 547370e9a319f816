package audio

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/csiss/csiss/internal/files/blocking"
	"github.com/csiss/csiss/internal/files/outfile"
)

// ffmpegFormats is the demuxers that ffmpeg may use. It leaves out playlists
// and scripts, which would make it open other files.
const ffmpegFormats = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,loas,matroska,mov,mp3,mpc,mpc8,mpeg,mpegts,ogg,tak,tta,w64,wav,wv"

// ffmpegSource reads the float WAV that an ffmpeg process writes.
type ffmpegSource struct {
	source
	cmd       *exec.Cmd
	stop      context.CancelFunc
	wait      func() error
	complaint firstBytes
	cut       bool // the file is known to end early
}

// openFFmpeg decodes src with ffmpeg. container is empty if we did not recognise it.
//
// ffmpeg never learns the file's name, so that cannot be taken for an option
// or a URL. The data comes on its standard input, as a file in which it can seek.
func (r *Reader) openFFmpeg(src io.Reader, container Container) error {
	program, err := exec.LookPath("ffmpeg")
	if err != nil && container == "" {
		return fmt.Errorf("%w: it is not WAV, AIFF, FLAC or MP3, and ffmpeg, which reads other formats, is not installed", ErrFormat)
	} else if err != nil {
		return fmt.Errorf("reading this %s file needs ffmpeg, which is not installed; install it, or export the audio as plain WAV or FLAC", container)
	}
	file, err := r.asFile(src)
	if err != nil {
		return err
	}
	protocol, url := "file", "file:/dev/stdin"
	if runtime.GOOS == "windows" {
		protocol, url = "fd", "fd:" // since ffmpeg 6
	}
	ctx, stop := context.WithCancel(r.ctx)
	s := &ffmpegSource{stop: stop, cut: container == containerOgg && !oggIsWhole(file)}
	s.cmd = exec.CommandContext(ctx, program, "-nostdin", "-v", "error", "-xerror",
		"-protocol_whitelist", protocol, "-format_whitelist", ffmpegFormats, "-i", url,
		"-map", "0:a:0", "-map_metadata", "-1", "-c:a", "pcm_f32le", "-f", "wav", "pipe:1")
	s.cmd.Stdin, s.cmd.Stderr, s.cmd.WaitDelay = file, &s.complaint, time.Second
	decoded, err := s.cmd.StdoutPipe()
	if err == nil {
		err = s.cmd.Start()
	}
	if err != nil {
		stop()
		return fmt.Errorf("cannot start ffmpeg: %w", err)
	}
	s.wait = sync.OnceValue(s.cmd.Wait)
	r.closers = append(r.closers, s)

	if err := r.openWAV(newInput(ctx, decoded)); err != errHeaderCut && err != nil {
		return err
	} else if err != nil && container == "" {
		s.wait()
		return fmt.Errorf("%w: it is not WAV, AIFF, FLAC or MP3, and ffmpeg finds no audio in it", ErrFormat)
	} else if err != nil {
		s.wait()
		return s.failure()
	}
	if container == "" {
		container = "other"
	}
	r.Container, r.Encoding, r.Bits = container, Compressed, 0
	s.source, r.source = r.source, s
	return nil
}

// asFile returns the file that src is the whole of, or else a temporary copy.
func (r *Reader) asFile(src io.Reader) (file *os.File, err error) {
	if section, ok := src.(*io.SectionReader); ok {
		if outer, start, _ := section.Outer(); start == 0 {
			file, _ = outer.(*os.File)
		}
	}
	if file == nil {
		if file, err = outfile.Temporary(); err == nil {
			r.closers = append(r.closers, file)
			_, err = io.Copy(file, blocking.Reader(r.ctx, src))
		}
		if err != nil {
			return nil, fmt.Errorf("cannot copy to a temporary file for ffmpeg (TMPDIR names the folder): %w", err)
		}
	}
	_, err = file.Seek(0, io.SeekStart)
	return file, err
}

func (s *ffmpegSource) next() ([][]float32, error) {
	block, err := s.source.next()
	if err == io.EOF && s.cut {
		return nil, io.ErrUnexpectedEOF
	}
	// ffmpeg reports some damage, such as a cut file, and still exits with 0.
	if err == io.EOF && (s.wait() != nil || len(s.complaint) > 0) {
		err = s.failure()
	}
	return block, err
}

// oggIsWhole tells whether an Ogg file has all of the page that ends its
// stream. ffmpeg takes one that has not in silence.
func oggIsWhole(file *os.File) bool {
	const headerSize, endFlag, twoPages = 27, 4, 128 << 10
	info, err := file.Stat()
	if err != nil {
		return false
	}
	tail := make([]byte, min(info.Size(), twoPages))
	n, _ := file.ReadAt(tail, info.Size()-int64(len(tail)))
	page := tail[max(bytes.LastIndex(tail[:n], []byte("OggS\x00")), 0):n]
	if len(page) < headerSize || page[5]&endFlag == 0 {
		return false
	}
	size := headerSize + int(page[headerSize-1])
	for _, segment := range page[headerSize:min(size, len(page))] {
		size += int(segment)
	}
	return size <= len(page)
}

func (s *ffmpegSource) failure() error {
	line, _, _ := strings.Cut(string(bytes.TrimSpace(s.complaint)), "\n")
	if _, message, found := strings.Cut(line, "] "); found { // after a module and its address
		line = message
	}
	line = strings.TrimPrefix(line, "file:/dev/stdin: ")
	if line == "" {
		line = s.cmd.ProcessState.String()
	}
	return fmt.Errorf("the file is damaged, truncated or holds no audio; ffmpeg says: %s", strings.TrimSpace(line))
}

// Close ends the process.
func (s *ffmpegSource) Close() error {
	s.stop()
	s.wait()
	return nil
}

// firstBytes is a writer that keeps only the start of what it gets.
type firstBytes []byte

func (b *firstBytes) Write(p []byte) (int, error) {
	const limit = 1024
	*b = append(*b, p[:min(len(p), limit-len(*b))]...)
	return len(p), nil
}
