package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/csiss/csiss/internal/dev/experiment"
)

func init() { topics["wasm"] = benchWasm }

// benchWasm times the player's decoder under Node beside one thread of csiss-dec, on a song that is packed as WAV.
// Each writes all the stems as floats, and the time of starting and of compiling the WebAssembly counts.
func benchWasm(ctx context.Context, env experiment.Env) error {
	stems, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	folder := filepath.Join(env.Scratch, "wasm")
	defer os.RemoveAll(folder)
	packed := filepath.Join(folder, "song.wav")
	if _, err := experiment.Run(ctx, env.Command("csiss"), "pack", filepath.Dir(stems[0]), "-o", packed); err != nil {
		return err
	}
	costs, err := experiment.Medians(ctx, 3,
		[]string{"env", "GOMAXPROCS=1", env.Command("csiss-dec"), "--force", "--threads", "1", packed, "-o", filepath.Join(folder, "stems")},
		[]string{"sh", "-c", `node "$1" "$2" >"$3"`, "sh", filepath.Join("internal", "dev", "browser", "blob.js"), packed, filepath.Join(folder, "stems.raw")})
	if err != nil {
		return err
	}
	experiment.Head("one native thread", "WebAssembly", "its speed against native")
	experiment.Row(fmt.Sprintf("%.2f s", costs[0].Seconds), fmt.Sprintf("%.2f s", costs[1].Seconds), fmt.Sprintf("%.2f", costs[0].Seconds/costs[1].Seconds))
	return nil
}
