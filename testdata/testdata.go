// Package testdata carries the conformance vectors into the csiss command.
// It is no part of the library's API; README.md describes the files.
package testdata

import "embed"

// Vectors holds a folder of vectors for each version of the format.
//
//go:embed v1 v2 v3
var Vectors embed.FS
