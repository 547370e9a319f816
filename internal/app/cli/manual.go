//go:build manual

package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
)

// Built with the tag "manual", a command does nothing but write its man pages
// and shell completions, into man/ and completions/. Its one argument is the
// release's name. The commands that users run thus link no Markdown renderer.
func init() {
	execute = func(_ context.Context, root *cobra.Command) int {
		root.Version = os.Args[len(os.Args)-1]
		if err := errors.Join(writeCompletions(root, "completions"), writeManPages(root, filepath.Join("man", "man1"))); err != nil {
			fmt.Fprintln(os.Stderr, err)
			return exitFailed
		}
		return 0
	}
}

func writeCompletions(root *cobra.Command, folder string) error {
	name := root.Name()
	return errors.Join(
		os.MkdirAll(folder, 0o777),
		root.GenBashCompletionFileV2(filepath.Join(folder, name+".bash"), true),
		root.GenZshCompletionFile(filepath.Join(folder, "_"+name)),
		root.GenFishCompletionFile(filepath.Join(folder, name+".fish"), true),
		root.GenPowerShellCompletionFileWithDesc(filepath.Join(folder, name+".ps1")),
	)
}

func writeManPages(root *cobra.Command, folder string) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	root.InitDefaultVersionFlag()
	root.DisableAutoGenTag = true
	asMarkdown(root)
	return doc.GenManTree(root, &doc.GenManHeader{Section: "1", Source: "csiss " + root.Version, Manual: "csiss manual"}, folder)
}

var escapeMarkdown = strings.NewReplacer(`\`, `\\`, "*", `\*`, "_", `\_`, "<", `\<`, "[", `\[`)

// asMarkdown rewrites help, which is plain text, so that the man pages show it as it is.
func asMarkdown(command *cobra.Command) {
	paragraphs := strings.Split(command.Long, "\n\n")
	for i, paragraph := range paragraphs {
		if strings.HasPrefix(paragraph, " ") || strings.Contains(paragraph, "\n ") {
			paragraphs[i] = "```\n" + paragraph + "\n```"
		} else {
			paragraphs[i] = escapeMarkdown.Replace(paragraph)
		}
	}
	command.Long = strings.Join(paragraphs, "\n\n")
	for _, child := range command.Commands() {
		asMarkdown(child)
	}
}
