package pack

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/csiss/csiss/internal/packing"
	"github.com/spf13/cobra"
)

// RegisterQuality adds --quality to csiss pack.
func (c *Command) RegisterQuality(command *cobra.Command) {
	command.Flags().Var((*qualityFlag)(&c.Quality), "quality",
		"in place of --rate, the `SCORE` that every stem must reach when it is heard alone: standard (70), high (80), best (90), or a number up to 100")
}

// qualityFlag is a score, which may be given by its name.
type qualityFlag float64

func (q *qualityFlag) Set(text string) error {
	score, isNamed := map[string]float64{"standard": 70, "high": 80, "best": 90}[strings.ToLower(text)]
	if !isNamed {
		var err error
		if score, err = strconv.ParseFloat(text, 64); err != nil || !(score >= packing.LeastQuality && score <= packing.MostQuality) {
			return fmt.Errorf("it must be standard, high, best, or a score from %d to %d", packing.LeastQuality, packing.MostQuality)
		}
	}
	*q = qualityFlag(score)
	return nil
}

func (q *qualityFlag) String() string { return fmt.Sprint(float64(*q)) }

func (q *qualityFlag) Type() string { return "score" }
