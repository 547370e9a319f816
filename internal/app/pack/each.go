package pack

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/packing"
	"github.com/csiss/csiss/internal/song"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// outcome is what became of one song of --each.
type outcome struct {
	Input  string `json:"input"`
	Output string `json:"output,omitempty"`
	Status string `json:"status"`
	Error  string `json:"error,omitempty"`
	packing.Report
}

// The statuses of an outcome.
const (
	packed   = "packed"
	upToDate = "up to date"
	read     = "read" // by --dry-run
	failed   = "failed"
)

// RunEach packs each of several songs into the output folder. One that fails does not stop the rest.
func (c *Command) RunEach(command *cobra.Command, args []string) error {
	if err := c.checkEach(command, args); err != nil {
		return err
	}
	ctx, counts, taken := command.Context(), map[string]int{}, map[string]string{}
	var outcomes []outcome
	var failures []string
	for _, input := range c.songsAmong(args) {
		o := outcome{Input: input, Output: filepath.Join(c.Output, songName(input)+"."+strings.ToLower(c.Format))}
		var err error
		if other, isTaken := taken[song.Key(o.Output)]; isTaken {
			err = fmt.Errorf("%s is already made from %s; rename one of the two", o.Output, other)
		} else {
			taken[song.Key(o.Output)] = input
			err = c.packOne(ctx, &o, settingsOf(command))
		}
		if ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			o.Status, o.Error, failures = failed, err.Error(), append(failures, input)
			cli.Report(fmt.Errorf("%s is not packed: %w", input, err))
		}
		if c.DryRun {
			o.Output = ""
		}
		outcomes = append(outcomes, o)
		counts[o.Status]++
	}
	if c.JSON {
		if err := json.NewEncoder(os.Stdout).Encode(map[string]any{"songs": outcomes}); err != nil {
			return err
		}
	} else if !c.DryRun && len(outcomes) > 0 {
		fmt.Printf("%d packed, %d up to date, %d failed\n", counts[packed], counts[upToDate], counts[failed])
	}
	if len(outcomes) == 0 {
		return errors.New("none of these is a song's folder, a stem file or a packed song")
	} else if failures != nil {
		return fmt.Errorf("not packed: %s", strings.Join(failures, ", "))
	}
	return nil
}

func (c *Command) checkEach(command *cobra.Command, args []string) error {
	switch {
	case len(args) == 0:
		return cli.Usagef("name the songs' folders")
	case command.Flags().Changed("title"):
		return cli.Usagef("--title would give every song the same title; leave it out with --each")
	case c.DryRun:
		return nil
	case c.Output == "" || c.Output == "-" || song.NamesMedia(c.Output) && !song.IsFolder(c.Output):
		return cli.Usagef("--each writes a file for each song: name a folder for them with -o")
	case c.Format == "":
		return cli.Usagef("--each needs the type of file to write: add --format opus, m4a, mp3, flac or wav")
	}
	// A wrong flag is wrong for every song, and is said once.
	one := *c
	one.Output = "song"
	job, err := one.job(args[:1])
	if err == nil {
		err = job.Embed.Check()
	}
	return err
}

// songsAmong drops what else a wildcard takes in: the output folder, and files such as a cover.
func (c *Command) songsAmong(args []string) (songs []string) {
	output, _ := os.Stat(c.Output)
	seen := map[string]bool{}
	for _, arg := range args {
		info, err := os.Stat(arg)
		switch {
		case seen[filepath.Clean(arg)]:
		case err == nil && output != nil && os.SameFile(info, output) && len(args) > 1:
			cli.Notice(arg + ": skipped, since the songs are written to it")
		case err == nil && !info.IsDir() && !song.NamesMedia(arg):
			cli.Notice(arg + ": skipped, since it is neither a folder nor audio")
		default:
			songs = append(songs, arg)
		}
		seen[filepath.Clean(arg)] = true
	}
	return songs
}

// songName returns the name of a song's folder or file, or that of the folder above one that is just called "stems".
func songName(input string) string {
	path, _ := filepath.Abs(input) // it fails only where nothing can be opened either
	name := filepath.Base(path)
	if !song.IsFolder(input) {
		name = strings.TrimSuffix(strings.TrimSuffix(name, filepath.Ext(name)), ".stem")
	} else if key := song.Key(name); key == "stems" || key == "tracks" {
		name = filepath.Base(filepath.Dir(path))
	}
	return song.FileName(name)
}

func (c *Command) packOne(ctx context.Context, o *outcome, settings string) error {
	one := *c
	one.Output, one.IsShared = o.Output, true
	if c.WriteStems != "" {
		one.WriteStems = filepath.Join(c.WriteStems, songName(o.Input))
	}
	job, err := one.job([]string{o.Input})
	if err != nil {
		return err
	}
	if c.DryRun {
		if o.Report, err = runAloud(ctx, job, true); err == nil && !c.JSON {
			fmt.Println(song.Table(o.Files))
		}
		o.Status = read
		return err
	}
	source, err := fingerprint(ctx, job, settings, c.tags.cover)
	if err != nil {
		return err
	}
	// A song that an earlier run wrote, and that nobody has changed since, is ours to replace.
	recorded, isUntouched := outfile.SourceOf(o.Output)
	if recorded == source && (isUntouched || !c.Force && song.IsPacked(o.Output)) {
		if o.Status = upToDate; !c.JSON {
			fmt.Println(cli.Printable(o.Output + ": up to date"))
		}
		return nil
	}
	job.Force = job.Force || isUntouched
	if o.Report, err = runAloud(ctx, job, false); err != nil {
		return err
	}
	outfile.NoteSource(o.Output, source)
	if o.Status = packed; !c.JSON {
		one.print(job, o.Report)
	}
	return nil
}

// settingsOf returns the flags that decide what a song's file holds.
func settingsOf(command *cobra.Command) (settings string) {
	command.Flags().Visit(func(flag *pflag.Flag) {
		if !strings.Contains(" output force threads json ", " "+flag.Name+" ") {
			settings += fmt.Sprintf("%s=%q ", flag.Name, flag.Value)
		}
	})
	return settings
}

// fingerprint changes with the settings, and whenever an input is added, removed, renamed or changed.
func fingerprint(ctx context.Context, job packing.Job, settings, cover string) (string, error) {
	paths, err := job.InputFiles(ctx)
	if err != nil {
		return "", err
	}
	if cover != "" {
		paths = append(paths, cover)
	}
	sum := sha256.New()
	fmt.Fprintln(sum, settings)
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return "", err
		}
		// The song's folder may be named by another path next time.
		if inside, err := filepath.Rel(job.Inputs[0], path); err == nil && filepath.IsLocal(inside) {
			path = inside
		}
		fmt.Fprintf(sum, "%q %d %d\n", path, info.Size(), info.ModTime().UnixNano())
	}
	return fmt.Sprintf("%.12x", sum.Sum(nil)), nil
}
