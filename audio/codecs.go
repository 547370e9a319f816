//go:build !player

package audio

// hasCodecs says that compressed audio can be read.
const hasCodecs = true
