package main

import (
	"encoding/json"
	"os"
	"regexp"
	"strings"
)

// npmTarget stands among the platforms for the player as an npm package.
const npmTarget = "npm"

// playerLicences has the licences of all that is in the player, which every build of csiss holds.
const playerLicences = "internal/app/play/bundle/LICENSES.txt"

// npmSources names the package's files, and where each is in the repository.
var npmSources = [][2]string{
	{"csiss-player.js", "internal/app/play/bundle/csiss-player.js"},
	{"csiss-player.d.ts", "internal/app/play/web/csiss-player.d.ts"},
	{"decoder.wasm.gz", "internal/app/play/web/decoder.wasm.gz"},
	{"LICENSE", playerLicences},
	{"README.md", "docs/web-component.md"},
}

// npmVersion returns the release's name as a semantic version, which is all that npm takes.
func (r *release) npmVersion() string {
	if regexp.MustCompile(`^v?\d+\.\d+\.\d+([-+].+)?$`).MatchString(r.version) {
		return strings.TrimPrefix(r.version, "v")
	}
	return "0.0.0-" + regexp.MustCompile(`[^0-9A-Za-z]+`).ReplaceAllString(r.version, "-")
}

// npmContents returns the package's files.
func (r *release) npmContents() ([]file, error) {
	description, err := json.MarshalIndent(map[string]any{
		"name":        "csiss-player",
		"version":     r.npmVersion(),
		"description": "A web component that plays songs packed by csiss, with a fader for each stem",
		"license":     "MIT AND BSD-3-Clause AND Apache-2.0",
		"type":        "module",
		"main":        "./csiss-player.js",
		"types":       "./csiss-player.d.ts",
	}, "", "  ")
	if err != nil {
		return nil, err
	}
	files := []file{{"package.json", 0o644, description}}
	for _, source := range npmSources {
		data, err := os.ReadFile(source[1])
		if err != nil {
			return nil, err
		}
		files = append(files, file{source[0], 0o644, data})
	}
	return files, nil
}
