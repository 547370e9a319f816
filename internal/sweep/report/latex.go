package report

import (
	"fmt"
	"strings"

	"github.com/csiss/csiss/internal/app/cli"
)

var latexEscapes = strings.NewReplacer(
	`\`, `\textbackslash{}`, "{", `\{`, "}", `\}`, "$", `\$`, "&", `\&`, "#", `\#`, "%", `\%`, "_", `\_`,
	"^", `\textasciicircum{}`, "~", `\textasciitilde{}`, "<", `\textless{}`, ">", `\textgreater{}`, "|", `\textbar{}`,
	"--", "-{}-", "−", "$-$", "±", `$\pm$`)

// latex returns the means as a tabular that needs no package.
func (s Summary) latex() []byte {
	t := scoreTable(s.Curves, defined(measures, s.Curves), true, false)
	var out strings.Builder
	for _, note := range append(s.Notes(), "After \\pm: half of the 95 % confidence interval over the songs.", "Written by csiss "+s.Version+".") {
		fmt.Fprintln(&out, "%", cli.Printable(note))
	}
	fmt.Fprintf(&out, "\\begin{tabular}{l%s}\n\\hline\n", strings.Repeat("r", len(t.Head)-1))
	for i, row := range append([][]string{t.Head}, t.Rows...) {
		if i > 0 && row[0] != "" {
			fmt.Fprintln(&out, `\hline`)
		}
		for column, cell := range row {
			row[column] = latexEscapes.Replace(cli.Printable(cell))
		}
		fmt.Fprintln(&out, strings.Join(row, " & "), `\\`)
	}
	fmt.Fprint(&out, "\\hline\n\\end{tabular}\n")
	return []byte(out.String())
}
