//go:build player

package audio

// hasCodecs is false in the player, which uses the browser's. Ours, and the way to ffmpeg, would add a tenth to its download.
const hasCodecs = false
