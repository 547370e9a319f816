package pack

import (
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/cli"
)

// CheckFlags refuses values that the job would take for "not given". given says whether a flag was on the command line.
func (j *Job) CheckFlags(given func(flag string) bool) error {
	switch {
	case given("rate") && !(j.Options.Rate > 0 && j.Options.Rate <= encoder.MaxRate):
		return cli.Usagef("--rate %g: it must be above 0 and at most %d", j.Options.Rate, encoder.MaxRate)
	case given("mix") && j.Mix == "" || given("write-mix") && j.WriteMix == "":
		return cli.Usagef("--mix and --write-mix need a file's name")
	}
	return nil
}
