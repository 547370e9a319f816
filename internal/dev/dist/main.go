// Command dist builds the release: an archive for each platform, the player's npm
// package, and their checksums. Run it with `make dist`, from the top of the repository.
package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/spf13/cobra"
)

var platforms = []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64", "windows/arm64", npmTarget}

func main() {
	var folder, version string
	var force bool
	root := &cobra.Command{
		Use:       "dist [PLATFORM...]",
		Short:     "Build release archives, by default for " + strings.Join(platforms, ", "),
		ValidArgs: platforms,
		Args:      cobra.OnlyValidArgs,
		RunE: func(c *cobra.Command, chosen []string) error {
			if strings.ContainsAny(version, ` /\'"`) {
				return cli.Usagef("the release's name %q must suit a file's name, as v1.2.3 does", version)
			}
			if len(chosen) == 0 {
				chosen = platforms
			}
			set := outfile.NewSet(c.Context(), force)
			defer set.Discard()
			return writeRelease(c.Context(), set, folder, version, slices.Compact(slices.Sorted(slices.Values(chosen))))
		},
	}
	root.Flags().StringVarP(&folder, "output", "o", "dist", "`FOLDER` for the archives")
	root.Flags().StringVar(&version, "release", "", "the release's `NAME` (default: the commit's tag, or else its pseudo-version)")
	root.Flags().BoolVar(&force, "force", false, "replace existing files")
	cli.Main(root)
}

func writeRelease(ctx context.Context, set *outfile.Set, folder, version string, platforms []string) error {
	scratch, err := os.MkdirTemp("", "csiss-dist")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	r := release{version: version, scratch: scratch}
	if version != "" && slices.Equal(platforms, []string{npmTarget}) {
		r.date = time.Unix(0, 0) // there is nothing to ask the commands for
	} else if err := r.prepare(ctx); err != nil {
		return err
	}
	var checksums strings.Builder
	for _, platform := range platforms {
		system, processor, _ := strings.Cut(platform, "/")
		top := fmt.Sprintf("csiss-%s-%s-%s", r.version, system, processor)
		name, write := top+".tar.gz", writeTar
		if system == "windows" {
			name, write = top+".zip", writeZip
		}
		var files []file
		if platform == npmTarget {
			top, name = "package", "csiss-player-"+r.npmVersion()+".tgz"
			files, err = r.npmContents()
		} else {
			files, err = r.contents(ctx, system, processor)
		}
		if err != nil {
			return err
		}
		out, err := set.Create(filepath.Join(folder, name))
		if err != nil {
			return err
		}
		digest := sha256.New()
		if err := write(io.MultiWriter(out, digest), top, files, r.date); err != nil {
			return err
		}
		fmt.Fprintf(&checksums, "%x  %s\n", digest.Sum(nil), name)
		cli.Notice("built " + name)
	}
	if err := set.WriteFile(filepath.Join(folder, "SHA256SUMS"), []byte(checksums.String())); err != nil {
		return err
	}
	return set.Commit()
}
