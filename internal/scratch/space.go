// Package scratch is a build's working storage: byte logs that live in memory up to a limit, and
// in temporary files beyond it.
package scratch

import (
	"fmt"
	"os"
	"sync"

	"github.com/dovetail/dovetail/internal/failpoint"
)

// Space makes spools, and releases those that remain when it is closed.
type Space struct {
	dir string

	mu     sync.Mutex
	spools map[*Spool]struct{}
}

// NewSpace returns a space whose files go in dir, or in the system's temporary folder if dir is empty.
func NewSpace(dir string) *Space { return &Space{dir: dir, spools: map[*Spool]struct{}{}} }

// Spool returns an empty spool that keeps its first memory bytes out of files.
func (s *Space) Spool(memory int) *Spool {
	s.mu.Lock()
	defer s.mu.Unlock()
	spool := &Spool{space: s, limit: memory}
	s.spools[spool] = struct{}{}
	return spool
}

// Close releases every spool. None may be in use.
func (s *Space) Close() {
	s.mu.Lock()
	spools := s.spools
	s.spools = map[*Spool]struct{}{}
	s.mu.Unlock()
	for spool := range spools {
		spool.Close()
	}
}

func (s *Space) forget(spool *Spool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.spools, spool)
}

// create returns a temporary file, and whether it still has a name. Where the system allows,
// it has none, so that not even a killed process leaves it behind.
func (s *Space) create() (f *os.File, named bool, err error) {
	err = failpoint.Do("spill create", func() error {
		f, err = os.CreateTemp(s.dir, ".spill.dovetail-*")
		return err
	})
	if err != nil {
		return nil, false, fmt.Errorf("cannot make a temporary file: %w", err)
	}
	return f, os.Remove(f.Name()) != nil, nil
}
