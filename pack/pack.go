// Package pack makes one ordinary song file with its stems inside, as csiss pack does.
//
// [Files] takes a folder as a musician exported it, and [Song] takes audio that is already open.
// Both find each stem as it is heard in the master, which may be louder, later or shorter than
// the stems, so that muting a stem takes it out of the song. Package encoder alone does not.
// With no master, the song is the sum of the stems.
//
// Nothing is printed: what the command would say is in the [Report]. The work needs temporary
// files, and MP3, M4A and Opus need ffmpeg. Any number of songs may be packed at once.
package pack

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/packing"
	"github.com/csiss/csiss/internal/song"
)

// Options are the settings of [Files] and [Song]. The zero value gives the defaults of csiss pack.
type Options struct {
	// Master is the path of the released song, for [Files]. If it is empty, the master is looked for among the inputs.
	Master string
	// Rate is the kbps that each stem may take. Zero means 8 for each channel.
	Rate float64
	// Quality, if it is not zero, takes the place of Rate. It is the score, from 20 to 100, that each stem
	// should reach when it is heard alone: see [Stem]. The command's standard, high and best are 70, 80 and 90.
	// If MixRate is zero, it is raised as far as that needs. A notice names any stem that falls short.
	Quality float64
	// MixRate is the kbps of the song itself as MP3, M4A or Opus. Zero means 128 for Opus, and 192 for the others.
	MixRate float64
	// Tags, if set, are the title, artist, cover and so on. The song keeps any others that its master has.
	Tags *audio.Tags
	// Force lets [Files] replace a file that exists.
	Force bool
	// Threads is the number of cores to use. Zero means all. It never changes the output.
	Threads int
	// Progress, if set, is told what is being done, such as "encoding", and the share of that
	// which is done, from 0 to 1. It may be called from several goroutines at once.
	Progress func(work string, done float64)
}

// Files packs a song from its folder, or from a list of its files. The output's name ends in
// .flac, .wav, .opus, .m4a or .mp3, which chooses its format. The file appears whole or not at all.
// With an error, the report holds what was known by then.
func Files(ctx context.Context, output string, inputs []string, options Options) (Report, error) {
	if len(inputs) == 0 || output == "" {
		return Report{}, errors.New("name the output, and the stems' files or their folder")
	}
	container, err := song.OutputContainer(output, false)
	if err != nil {
		return Report{}, err
	}
	job := packing.ForListeners()
	job.Inputs, job.Master, job.Output, job.Force = inputs, options.Master, output, options.Force
	return options.run(ctx, job, output, container)
}

// Song packs stems that are open, and writes the file to w. The song's Mixture is its master, and may be nil.
// Nothing is written until the whole file is ready. The clips are left open.
func Song(ctx context.Context, w io.Writer, container audio.Container, song encoder.Song, options Options) (Report, error) {
	if options.Master != "" {
		return Report{}, errors.New("Options.Master is for Files: open the master, and set it as the song's Mixture")
	}
	job := packing.ForListeners()
	job.Song, job.Writer = &song, w
	return options.run(ctx, job, "the song", container)
}

func (o Options) run(ctx context.Context, job packing.Job, name string, container audio.Container) (Report, error) {
	if o.MixRate != 0 && !container.Lossy() {
		return Report{}, fmt.Errorf("%s: Options.MixRate is for MP3, M4A and Opus", name)
	}
	job.Embed = packing.SongFile(name, container, o.MixRate)
	job.Options.Rate, job.Options.Threads, job.Progress = o.Rate, o.Threads, o.Progress
	job.Tags, job.Quality = o.Tags, o.Quality
	report, err := job.Run(ctx)
	return publish(report), err
}
