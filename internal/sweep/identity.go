package sweep

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/external"
)

// Digest returns the SHA-256 of a file, in hexadecimal.
func Digest(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	digest := sha256.New()
	_, err = io.Copy(digest, file)
	return hex.EncodeToString(digest.Sum(nil)), err
}

// programDigest identifies the running executable.
var programDigest = sync.OnceValues(func() (string, error) {
	path, err := os.Executable()
	if err != nil {
		return "", err
	}
	return Digest(path)
})

// Version is what a submitter and its workers must have in common. Builds of
// one release or commit agree in it on every system. A build of edited sources
// agrees only with copies of itself.
func Version() (string, error) {
	version := cli.Version()
	if version != "devel" && !strings.HasSuffix(version, "dirty") {
		return version, nil
	}
	digest, err := programDigest()
	if err != nil {
		return "", err
	}
	return version + "-" + digest[:12], nil
}

// IdentifyTool returns a text that changes when the outside program named by Setting.Needs does.
func IdentifyTool(ctx context.Context, needs string) (string, error) {
	if needs == NeedsOpus {
		out, err := exec.CommandContext(ctx, "opusenc", "--version").Output()
		if err != nil {
			return "", fmt.Errorf("opusenc --version: %w", err)
		}
		line, _, _ := strings.Cut(string(out), "\n")
		return strings.TrimSpace(line), nil
	}
	if needs == "" {
		return "", nil
	}
	files, err := external.Files(needs)
	if err != nil {
		return "", err
	}
	for i, file := range files {
		if files[i], err = Digest(file); err != nil {
			return "", err
		}
	}
	return strings.Join(files, " "), nil
}
