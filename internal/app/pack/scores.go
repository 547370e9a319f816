package pack

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/packing"
	"github.com/csiss/csiss/internal/quality"
)

// scoreLines returns the table of the stems' scores, if any has one.
func scoreLines(stems []packing.Stem) []string {
	if !slices.ContainsFunc(stems, func(stem packing.Stem) bool { return stem.Solo != nil }) {
		return nil
	}
	var text strings.Builder
	fmt.Fprintln(&text, "A model of hearing estimates how each stem sounds, from 0 to 100:")
	table := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "  solo\tminus one (all the others)\tstem")
	for _, stem := range stems {
		fmt.Fprintf(table, "  %s\t%s\t%s\n", describe(stem.Solo), describe(stem.MinusOne), cli.Printable(stem.Name))
	}
	table.Flush()
	return strings.Split(strings.TrimSuffix(text.String(), "\n"), "\n")
}

func describe(score *float64) string {
	if score == nil {
		return "  - too quiet to score"
	}
	return fmt.Sprintf("%3.0f %s", math.Round(*score), quality.Word(*score))
}
