//go:build !(amd64 || arm64 || simd128) || noasm

package kernel

const assembled = false
