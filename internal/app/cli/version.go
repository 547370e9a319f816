package cli

import "runtime/debug"

// version is set by the linker in release builds.
var version string

// Version returns the release's name, else the module version that
// `go install` recorded, else "devel".
func Version() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
