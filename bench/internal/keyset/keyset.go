// Package keyset makes the sets of keys, caches them in files, and draws queries from them.
package keyset

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// A pool of this many queries touches several times more memory than a processor caches.
// The least keeps a branch predictor from learning a small set's queries by heart.
const (
	largePool = 2 << 20
	smallPool = 32 << 10
)

// source says how a set is made: from a file's lines if it has no generator.
type source struct {
	count, pool int
	generator
}

var sources = map[string]source{
	"polish":      {pool: largePool},
	"english":     {pool: largePool},
	"glosses":     {pool: largePool},
	"definitions": {pool: largePool},
	"vendors":     {pool: largePool},
	"paths":       {pool: largePool},
	"uuid1k":      {1e3, smallPool, uuids},
	"uuid10k":     {1e4, smallPool, uuids},
	"uuid1m":      {1e6, largePool, uuids},
	"uuid10m":     {1e7, largePool, uuids},
	"uuid12m":     {12.3e6, largePool, uuids}, // 600 MB as a sorted map
	"synth80":     {1e6, largePool, synthetic(80)},
	"synth1k":     {1e5, largePool, synthetic(1024)},
	"synth80hot":  {4096, 4096, synthetic(80)}, // with its queries, it fits a core's own cache
	"random32":    {1e7, largePool, random32},
	"evens":       {1e7, largePool, evens},
}

// Set is a named set of distinct keys.
type Set struct {
	Name string
	// Keys are in ascending order.
	Keys List
	// File holds Keys, for OpenList.
	File string

	absent List
	pool   int
}

// Loader finds or makes sets.
type Loader struct {
	// Data is the folder of the real key sets, and Cache the one in which sets are kept between runs.
	Data, Cache string
	// MaxKeys caps the size of a set, unless it is zero.
	MaxKeys int
}

// Cap returns n, or the cap if that is less.
func (l Loader) Cap(n int) int {
	if l.MaxKeys > 0 {
		return min(n, l.MaxKeys)
	}
	return n
}

// Load returns the set of that name.
func (l Loader) Load(name string) (*Set, error) {
	src, ok := sources[name]
	if !ok {
		return nil, fmt.Errorf("no key set is named %q", name)
	}
	text := filepath.Join(l.Data, name+".txt")
	stamp := fmt.Sprint(l.Cap(src.count))
	if src.render == nil {
		info, err := os.Stat(text)
		if err != nil {
			return nil, fmt.Errorf("%w; bench/get-data fetches the key sets", err)
		}
		stamp = fmt.Sprint(l.MaxKeys, "-", info.Size(), "-", info.ModTime().Unix())
	}
	s := &Set{Name: name, File: filepath.Join(l.Cache, name+"-"+stamp+".keys")}
	poolFor := func(n int) int { return min(max(n, smallPool), src.pool) }

	_, err := os.Stat(s.File)
	if errors.Is(err, fs.ErrNotExist) {
		var keys, absent List
		if n := l.Cap(src.count); src.render != nil {
			keys, absent = src.generate(n, poolFor(n))
		} else {
			if keys, err = readLines(text, l.Cap); err != nil {
				return nil, err
			}
			if absent = splice(keys, poolFor(keys.Len())); absent.Len() == 0 {
				return nil, fmt.Errorf("%s has too few keys to make absent ones from", text)
			}
		}
		// The keys come last, so where they exist both files do.
		if err = absent.save(s.File + ".absent"); err == nil {
			err = keys.save(s.File)
		}
	}
	if err != nil {
		return nil, err
	}
	if s.Keys, err = OpenList(s.File); err != nil {
		return nil, err
	}
	s.pool = poolFor(s.Keys.Len())
	s.absent, err = OpenList(s.File + ".absent")
	return s, err
}
