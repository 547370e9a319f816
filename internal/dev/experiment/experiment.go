// Package experiment is the frame of `make bench` and `make paper`: a program
// made of named topics, each of which prints Markdown tables of what it measures.
package experiment

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/spf13/cobra"
)

// Env is where a topic finds its inputs and puts its outputs.
type Env struct {
	Shared  string // the folder of our corpora and baselines; it may not exist
	Corpus  string // a folder of the user's songs, which stand in for ours; or empty
	Bin     string // the folder of the built commands
	Out     string // for plots and tables worth keeping
	Scratch string // removed when the program ends; topics may share what they put there
	Python  string // an interpreter with NumPy, SciPy and soundfile
}

// Topic is one measurement.
type Topic func(ctx context.Context, env Env) error

// Main runs the topics named on the command line, or all of them. One that
// fails does not stop the rest.
func Main(name string, topics map[string]Topic) {
	all := slices.Sorted(maps.Keys(topics))
	var env Env
	root := &cobra.Command{
		Use:       name + " [TOPIC...]",
		Short:     "Topics: " + strings.Join(all, ", "),
		ValidArgs: all,
		Args:      cobra.OnlyValidArgs,
		RunE: func(c *cobra.Command, chosen []string) error {
			if len(chosen) == 0 {
				chosen = all
			}
			if err := env.prepare(); err != nil {
				return err
			}
			defer os.RemoveAll(env.Scratch)
			var failures []error
			for _, topic := range chosen {
				fmt.Printf("\n## %s\n\n", topic)
				if err := topics[topic](c.Context(), env); errors.Is(err, errNoCorpora) && env.Corpus != "" {
					fmt.Printf("Skipped: %v.\n", err)
				} else if err != nil {
					failures = append(failures, fmt.Errorf("%s: %w", topic, err))
				}
			}
			return errors.Join(failures...)
		},
	}
	root.Flags().StringVar(&env.Shared, "shared", "../shared", "folder of corpora and baselines")
	root.Flags().StringVar(&env.Corpus, "corpus", "", "folder of your own songs, a folder of stems each, such as MUSDB18-HQ's test/")
	root.Flags().StringVar(&env.Bin, "bin", "bin", "folder of the built commands")
	root.Flags().StringVar(&env.Out, "out", filepath.Join("out", name), "folder for plots and tables")
	root.Flags().StringVar(&env.Python, "python", "/usr/bin/python3", "Python with NumPy, SciPy and soundfile")
	cli.Main(root)
}

func (env *Env) prepare() (err error) {
	for _, folder := range []*string{&env.Shared, &env.Bin, &env.Out} {
		if *folder, err = filepath.Abs(*folder); err != nil {
			return err
		}
	}
	if _, err := env.Songs(); err != nil {
		return fmt.Errorf("%w; name a folder of songs with CORPUS=folder (--corpus)", err)
	}
	if err := os.MkdirAll(env.Out, 0o777); err != nil {
		return err
	}
	env.Scratch, err = os.MkdirTemp("", "csiss-experiment")
	return err
}

// Command returns the path of one of our built commands.
func (env Env) Command(name string) string { return filepath.Join(env.Bin, name) }

// Head prints the head of a Markdown table.
func Head(titles ...string) {
	Row(titles...)
	Row(slices.Repeat([]string{"---"}, len(titles))...)
}

// Row prints one row of a Markdown table.
func Row(cells ...string) { fmt.Printf("| %s |\n", strings.Join(cells, " | ")) }
