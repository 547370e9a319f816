package study

import (
	"slices"
	"strings"
)

// privateFlags take the server's address, or a secret of its.
var privateFlags = []string{"--nats", "--user", "--password", "--token"}

// publishable returns a command line that can go into a report.
func publishable(args []string) []string {
	const hidden = "HIDDEN"
	words := slices.Clone(args)
	for i, word := range args {
		switch flag, _, joined := strings.Cut(word, "="); {
		case !slices.Contains(privateFlags, flag):
		case joined:
			words[i] = flag + "=" + hidden
		case i+1 < len(args):
			words[i+1] = hidden
		}
	}
	return words
}
