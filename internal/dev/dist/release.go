package main

import (
	"cmp"
	"context"
	"debug/buildinfo"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// release gathers what goes into the archives.
type release struct {
	version string
	date    time.Time // the commit's
	scratch string
	common  []file // the same for every platform
}

// prepare settles the version and the date, and gathers the manual.
func (r *release) prepare(ctx context.Context) error {
	writers, manual := filepath.Join(r.scratch, "writers"), filepath.Join(r.scratch, "manual")
	if _, err := goTool(ctx, nil, "build", "-trimpath", "-buildvcs=auto", "-tags", "manual", "-o", writers+"/", "./cmd/..."); err != nil {
		return err
	}
	programs, err := os.ReadDir(writers)
	if err != nil {
		return err
	}
	if err := r.identify(filepath.Join(writers, programs[0].Name())); err != nil {
		return err
	}
	if err := os.Mkdir(manual, 0o777); err != nil {
		return err
	}
	for _, program := range programs {
		cmd := exec.CommandContext(ctx, filepath.Join(writers, program.Name()), r.version)
		cmd.Dir, cmd.Stderr = manual, os.Stderr
		cmd.Env = append(os.Environ(), "TZ=UTC", "SOURCE_DATE_EPOCH="+strconv.FormatInt(r.date.Unix(), 10))
		if err := cmd.Run(); err != nil {
			return fmt.Errorf("writing the manual of %s: %w", program.Name(), err)
		}
	}
	pages, err := readFiles(manual, 0o644, ".")
	if err != nil {
		return err
	}
	// A musician's computer opens a .txt file, and perhaps no .md.
	start, err := os.ReadFile(filepath.Join("docs", "install.md"))
	if err != nil {
		return err
	}
	player, err := os.ReadFile(playerLicences)
	if err != nil {
		return err
	}
	r.common, err = readFiles(".", 0o644, "README.md", "CHANGELOG.md", "LICENSE", "docs", "examples")
	r.common = slices.Concat(r.common, pages, []file{{"START-HERE.txt", 0o644, start}, {"licenses/player.txt", 0o644, player}})
	return err
}

// identify takes the version that `go install` would record, so that both kinds
// of build can work in one cluster.
func (r *release) identify(program string) error {
	info, err := buildinfo.ReadFile(program)
	if err != nil {
		return err
	}
	if r.version = cmp.Or(r.version, info.Main.Version); r.version == "(devel)" {
		return fmt.Errorf("this is no git checkout, so name the release, as in: make dist VERSION=v1.2.3")
	}
	r.date = time.Now().UTC()
	for _, setting := range info.Settings {
		if setting.Key == "vcs.time" {
			r.date, err = time.Parse(time.RFC3339, setting.Value)
		}
	}
	return err
}

// contents builds the commands for one platform, and returns all its archive's files.
func (r *release) contents(ctx context.Context, system, processor string) ([]file, error) {
	folder := filepath.Join(r.scratch, system+"-"+processor)
	target := []string{"GOOS=" + system, "GOARCH=" + processor, "GOAMD64=v1", "GOARM64=v8.0"}
	stamp := "-ldflags=-s -w -X github.com/csiss/csiss/internal/app/cli.version=" + r.version
	if _, err := goTool(ctx, target, "build", "-trimpath", stamp, "-o", filepath.Join(folder, "bin")+"/", "./cmd/..."); err != nil {
		return nil, err
	}
	programs, err := readFiles(folder, 0o755, "bin")
	if err != nil {
		return nil, err
	}
	notices, err := linkedLicences(ctx, target)
	return slices.Concat(programs, r.common, notices), err
}

// linkedLicences returns the licence files of Go and of each module in the commands.
func linkedLicences(ctx context.Context, target []string) ([]file, error) {
	modules, err := goTool(ctx, target, "list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}}\t{{.Dir}}\n{{end}}{{else}}go\t{{.Root}}\n{{end}}", "./cmd/...")
	if err != nil {
		return nil, err
	}
	var licences []file
	for _, line := range slices.Compact(slices.Sorted(strings.Lines(modules))) {
		module, folder, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "\t")
		entries, err := os.ReadDir(folder)
		if err != nil {
			return nil, err
		}
		var names []string
		for _, entry := range entries {
			name := strings.ToUpper(entry.Name())
			if strings.Contains(name, "LICENSE") || strings.HasPrefix(name, "COPYING") || strings.HasPrefix(name, "NOTICE") {
				names = append(names, entry.Name())
			}
		}
		files, err := readFiles(folder, 0o644, names...)
		if err != nil {
			return nil, err
		}
		for _, f := range files {
			f.name = "licenses/" + module + "/" + f.name
			licences = append(licences, f)
		}
	}
	return licences, nil
}

// readFiles reads the named files in folder, and all that the named folders hold.
func readFiles(folder string, mode fs.FileMode, names ...string) (files []file, err error) {
	tree := os.DirFS(folder)
	for _, name := range names {
		err := fs.WalkDir(tree, name, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			data, err := fs.ReadFile(tree, path)
			files = append(files, file{path, mode, data})
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

func goTool(ctx context.Context, env []string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Env, cmd.Stderr = slices.Concat(os.Environ(), []string{"CGO_ENABLED=0"}, env), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w", cmd, err)
	}
	return string(out), nil
}
