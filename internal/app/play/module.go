// Package play is `csiss play`: a mixer for songs in a browser, served or written as a static site.
//
// The player's source is in web/. It decodes with our own decoder, which generate/ compiles from
// wasm/, and bundle/ makes one module of it. Both results are committed, so `go install` needs only Go.
package play

//go:generate go run ./generate
//go:generate node bundle/build.js

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"io/fs"
	"path"
)

// The names of all these files differ, and a site has them side by side.
var (
	//go:embed bundle/csiss-player.js web/decoder.wasm.gz
	module embed.FS
	//go:embed bundle/page.js bundle/page.css web/page/index.html web/page/icon.svg
	page embed.FS
)

// flatten returns files by their names, without their folders.
func flatten(trees ...embed.FS) map[string][]byte {
	files := map[string][]byte{}
	for _, tree := range trees {
		fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, _ error) error { // embedded files cannot fail
			if !entry.IsDir() {
				files[path.Base(name)], _ = tree.ReadFile(name)
			}
			return nil
		})
	}
	return files
}

// pageFiles returns all that a site has beside its songs.
func pageFiles() map[string][]byte {
	files := flatten(module, page)
	// The page names its files by their release, so that a cache cannot mix those of two.
	digest := sha256.New()
	for _, name := range []string{"csiss-player.js", "decoder.wasm.gz", "page.js", "page.css"} {
		digest.Write(files[name])
	}
	files["index.html"] = bytes.ReplaceAll(files["index.html"], []byte("RELEASE"), []byte(hex.EncodeToString(digest.Sum(nil)[:4])))
	return files
}
