package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/conformance"
	"github.com/csiss/csiss/internal/app/external"
	"github.com/csiss/csiss/testdata"
	"github.com/spf13/cobra"
)

func init() {
	var name string
	command := &cobra.Command{
		Use:   "conformance [--decoder NAME]",
		Short: "Check this build, or a cs decoder, against the frozen vectors",
		Long: `Check this build against the conformance vectors, which are built in.

Each stream must give exactly the recorded symbols, and then either audio within
a tolerance or the recorded error. With --decoder, that decoder recovers the stems
of the cs streams, and must reach a floor that any working decoder passes.`,
		Example: `  csiss conformance
  csiss conformance --decoder exec:./decode.py`,
		Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) (err error) {
			var algorithm recovery.Algorithm
			if name != "" {
				if algorithm, err = external.AlgorithmNamed(name, nil); err != nil {
					return cli.Usagef("%w", err)
				}
			}
			return checkVectors(c.Context(), algorithm)
		},
	}
	command.Flags().StringVar(&name, "decoder", "", "a `NAME` from 'csiss-dec --list-decoders', or exec:PROGRAM")
	root.AddCommand(command)
}

func checkVectors(ctx context.Context, algorithm recovery.Algorithm) error {
	vectors, err := conformance.Load(testdata.Vectors)
	if err != nil {
		return err
	}
	failed := 0
	for _, vector := range vectors {
		findings, err := vector.Check(ctx, algorithm)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		verdict, detail := "ok", strings.Join(findings, "; ")
		if err != nil {
			failed++
			verdict, detail = "FAIL", cli.Printable(strings.Join(strings.Fields(err.Error()), " "))
		}
		if _, err := fmt.Println(strings.TrimSpace(fmt.Sprintf("%-4s  %-30s  %s", verdict, vector.Name, detail))); err != nil {
			return err
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d vectors failed", failed, len(vectors))
	}
	_, err = fmt.Printf("all %d vectors pass\n", len(vectors))
	return err
}
