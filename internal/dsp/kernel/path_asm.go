//go:build (amd64 || arm64 || simd128) && !noasm

package kernel

// assembled says whether this build holds the assembly.
const assembled = true
