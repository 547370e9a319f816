package outfile

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// Temporary returns a scratch file that the system deletes when it is closed, or the process ends.
func Temporary() (*os.File, error) {
	path := filepath.Join(os.TempDir(), fmt.Sprintf("csiss-%016x.tmp", rand.Uint64()))
	return os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL|windows.O_FILE_FLAG_DELETE_ON_CLOSE, 0o600)
}
