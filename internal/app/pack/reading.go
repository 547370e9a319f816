package pack

import (
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/internal/song/group"
	"github.com/spf13/cobra"
)

// RegisterChoices adds the flags that settle what a file is.
func RegisterChoices(command *cobra.Command, reading *song.Reading) {
	flags := command.Flags()
	flags.StringArrayVar(&reading.Stem, "stem", nil, "take this `FILE` as a stem, whatever it looks like; may be repeated")
	flags.StringArrayVar(&reading.Skip, "skip", nil, "leave this `FILE` or subfolder out; may be repeated")
}

// RegisterGroups adds the flags that join stems.
func RegisterGroups(command *cobra.Command, reading *song.Reading) {
	flags := command.Flags()
	flags.Var((*groupFlag)(&reading.Groups), "group", "join stems into one, as in `NAME=PATTERN` 'drums=kick|snare|tom*'; may be repeated")
	flags.BoolVar(&reading.GroupFolders, "group-folders", false, "join the files of each subfolder into one stem, named as the subfolder is")
}

type groupFlag []group.Rule

func (f *groupFlag) Type() string { return "NAME=PATTERN" }

func (f *groupFlag) String() (text string) {
	for _, rule := range *f {
		text += " " + rule.Name + "=" + rule.Pattern
	}
	return text
}

func (f *groupFlag) Set(value string) error {
	rules, err := group.Parse([]string{value})
	*f = append(*f, rules...)
	return err
}
