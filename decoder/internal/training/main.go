// Command training trains the networks that csiss ships. It needs ffmpeg to read the recordings.
// One seed gives the same weights on every processor with the same kernel path.
//
// # The cs decoder
//
//	go run ./decoder/internal/training cs -o decoder/internal/gamp/weights.bin ../shared/songs/free/*/*.m4a
//
// This makes up songs from excerpts of those tracks, which are CC0, and from
// synthesised instruments. It decodes them with the network so far, and fits the
// network to what the decoder met on the way; then again, with new songs. So the
// network learns on inputs that it caused itself (DAgger; Ross et al., 2011).
// It takes about 2 minutes of one core.
//
// # The odds of coded
//
//	go run ./decoder/internal/training odds -tune ear -hidden 16 -version 2 -o weights.txt ../shared
//
// This encodes the excerpts that odds_songs.go lists, and fits the network that gives the odds
// of the residual's magnitudes to the symbols of those streams. It starts from the weights of version 1.
// Released weights are part of the format, so new ones need a new version.
package main

import (
	"context"
	"log"
	"os"
)

func main() {
	networks := map[string]func(context.Context, []string) error{"cs": trainCS, "odds": trainOdds}
	if len(os.Args) < 2 || networks[os.Args[1]] == nil {
		log.Fatal("name the network to train: cs or odds")
	}
	if err := networks[os.Args[1]](context.Background(), os.Args[2:]); err != nil {
		log.Fatal(err)
	}
}
