package queue

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"sync"

	"github.com/csiss/csiss/internal/sweep"
)

// cache keeps the files of the songs that a worker is busy with. Jobs come
// song by song, so that is enough to fetch each song about once.
type cache struct {
	folder string

	mutex   sync.Mutex
	entries map[string]*cached // by digest
	made    int
}

type cached struct {
	path  string // a number: nothing that a job says becomes part of a path
	users int    // guarded by the cache's mutex

	mutex sync.Mutex
	ready bool
}

func newCache(folder string) *cache { return &cache{folder: folder, entries: map[string]*cached{}} }

// get returns the path of a file, which stays until release is called. If the
// file is not here yet, fetch must write it.
func (c *cache) get(file sweep.File, fetch func(path string) error) (path string, release func(), err error) {
	c.mutex.Lock()
	entry := c.entries[file.SHA256]
	if entry == nil {
		c.made++
		entry = &cached{path: filepath.Join(c.folder, "file-"+strconv.Itoa(c.made)+".audio")}
		c.entries[file.SHA256] = entry
	}
	entry.users++
	c.mutex.Unlock()
	release = func() {
		c.mutex.Lock()
		defer c.mutex.Unlock()
		entry.users--
	}
	if err := entry.fill(file.SHA256, fetch); err != nil {
		release()
		return "", nil, err
	}
	return entry.path, release, nil
}

func (e *cached) fill(digest string, fetch func(path string) error) error {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if e.ready {
		return nil
	}
	if err := fetch(e.path); err != nil {
		return err
	}
	got, err := sweep.Digest(e.path)
	if err == nil && got != digest {
		err = errors.New("the file changed while the sweep ran; run it again")
	}
	e.ready = err == nil
	return err
}

// evict removes the files that no job uses.
func (c *cache) evict() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for digest, entry := range c.entries {
		if entry.users == 0 {
			_ = os.Remove(entry.path) // else it goes with the folder
			delete(c.entries, digest)
		}
	}
}
