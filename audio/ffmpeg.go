package audio

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"
)

// ffmpegFormats is the demuxers that ffmpeg may use: plain containers of audio
// or video. It leaves out playlists and scripts, which would make it open other
// files, and the formats of games and of pictures.
var ffmpegFormats = strings.Fields(`aac ac3 aiff amr amrnb amrwb ape asf au avi avr caf dsf dts dtshd dv eac3 flac flv gxf iff ircam
	loas matroska mlp mov mp3 mpc mpc8 mpeg mpegts mxf nistsphere nut ogg oma pvf qcp rm shn sox tak truehd tta voc w64 wav wtv wv wve xwma`)

// ErrNoFFmpeg is in the chain of the error for a format that needs ffmpeg, where that is not on the PATH.
var ErrNoFFmpeg = errors.New("needs ffmpeg, which is not installed: install it with 'apt install ffmpeg', " +
	"'brew install ffmpeg' or 'winget install ffmpeg', or from ffmpeg.org")

// ffmpegGrace is how long a finished ffmpeg's pipes may stay open, as when a wrapper's child holds them.
const ffmpegGrace = time.Second

// ffmpegCommand prepares a run of ffmpeg that reports only its errors, to log.
func ffmpegCommand(ctx context.Context, log *ffmpegLog, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "ffmpeg", append([]string{"-nostdin", "-v", "repeat+error"}, args...)...)
	cmd.Env = append(cmd.Environ(), "AV_LOG_FORCE_NOCOLOR=1")
	cmd.Stderr, cmd.WaitDelay = log, ffmpegGrace
	return cmd
}

func haveFFmpeg() bool {
	_, err := exec.LookPath("ffmpeg")
	return err == nil
}

// ffmpegURL names "stdin" or "stdout" as a file in which ffmpeg can seek. So it
// never learns a file's name, which could be taken for an option or a URL.
func ffmpegURL(stream string) (protocol, url string) {
	if runtime.GOOS == "windows" {
		return "fd", "fd:" // since ffmpeg 6
	}
	return "file", "file:/dev/" + stream
}

// ffmpegLog takes ffmpeg's standard error, and keeps the lines that matter.
type ffmpegLog struct {
	line    []byte // not yet ended
	first   string // of any kind
	damage  string // the first that tells of damage to the audio
	blocked bool   // the file is of a kind that is not among ffmpegFormats
}

// These are compiled where they are used, so that a program that never runs ffmpeg leaves out package regexp.
const (
	// ffmpegLine parts "[module @ address] message". Newer versions may put other modules first.
	ffmpegLine = `^(?:\[([^\]@]*) @ [^\]]*\] )*(?:file:/dev/stdin: )?(.*)`
	// besideAudio matches a demuxer's complaints of covers, tags and the like.
	besideAudio = `(?i)picture|cover|mimetype|metadata|comment|lyrics|chapter|id3|\btags?\b|\bBOM\b|, skipped|timescale not set`
)

func (l *ffmpegLog) Write(p []byte) (int, error) {
	const longest = 1024
	for part := range bytes.Lines(p) {
		l.line = append(l.line, part[:min(len(part), longest-len(l.line))]...)
		if bytes.HasSuffix(part, []byte("\n")) {
			l.add(string(bytes.TrimSpace(l.line)))
			l.line = l.line[:0]
		}
	}
	return len(p), nil
}

// add sorts a line. A packet that cannot be decoded fails the process, but a
// demuxer that skips damage or meets an early end only says so, as do the
// decoders that bear a format's name. Other lines are about pictures and video,
// or come from a parser whose packets the decoder then judges.
func (l *ffmpegLog) add(line string) {
	parts := regexp.MustCompile(ffmpegLine).FindStringSubmatch(line)
	module, _, _ := strings.Cut(strings.TrimSuffix(parts[1], "float"), ",")
	message := parts[2]
	isFormat := slices.Contains(ffmpegFormats, module) || strings.HasPrefix(module, "in#") // newer versions name a demuxer by its input
	switch {
	case strings.HasPrefix(message, "Format not on whitelist"):
		l.blocked = true
	case l.damage == "" && isFormat && !regexp.MustCompile(besideAudio).MatchString(message):
		l.damage = message
	case l.first == "":
		l.first = message
	}
}

// cause returns what ffmpeg said of its failure, or else how it ended.
func (l *ffmpegLog) cause(cmd *exec.Cmd) string {
	return cmp.Or(l.damage, l.first, cmd.ProcessState.String())
}
