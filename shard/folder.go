package shard

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// anyFile is an open shard of any kind: one of package mmapidx's types in a local folder, and one of
// package reader's behind an Opener.
type anyFile interface {
	Len() uint64
	Info() reader.Info
	Metadata() (map[string]string, error)
	Verify(ctx context.Context) error
}

// folder is what the open folders of all kinds share.
//
// Most methods reach a shard through an interface. Lookups of one key name its type instead, since
// a key that is passed to an interface escapes, and the caller would have to allocate it.
type folder struct {
	manifest Manifest
	part     Partitioner // the manifest's, a pointer nearer

	files []anyFile  // of a local folder
	lazy  *lazyFiles // or else these

	closed  atomic.Bool
	mu      sync.Mutex
	closers []func() error
}

// file returns a shard, which it opens if need be. Its errors name the shard.
func (f *folder) file(shard int) (anyFile, error) {
	switch {
	case f.closed.Load():
		return nil, mmapidx.ErrClosed
	case f.lazy != nil:
		return f.lazy.file(shard)
	}
	return f.files[shard], nil
}

// fileAs is folder.file for a caller that knows the kind.
func fileAs[F any](f *folder, shard int) (file F, err error) {
	opened, err := f.file(shard)
	if err != nil {
		return file, err
	}
	return opened.(F), nil
}

// OpenShards opens, several at once, the shards that no key has needed yet, and returns an error if
// one fails. Only a folder that was opened through an [Opener] has any.
//
// Len, Info and Shards do the same, but can only leave out a shard that fails. Once OpenShards has
// succeeded they are exact, and read nothing.
func (f *folder) OpenShards() error {
	if f.closed.Load() {
		return mmapidx.ErrClosed
	} else if f.lazy == nil {
		return nil
	}
	return f.lazy.openAll()
}

// reachable returns every shard, or nil for one that does not open.
func (f *folder) reachable() []anyFile {
	if f.lazy == nil {
		return f.files
	}
	_ = f.OpenShards() // the caller has no way to report it
	return f.lazy.opened()
}

// blame names the shard in which an error arose, if there is one.
func (f *folder) blame(shard int, err error) error {
	if err == nil {
		return nil
	}
	return f.name(shard, err)
}

// name is apart from blame so that lookups can inline that.
func (f *folder) name(shard int, err error) error {
	switch {
	case f.closed.Load():
		return mmapidx.ErrClosed // whatever a file that was closed under a read made of that
	case errors.As(err, new(*shardError)), errors.Is(err, ErrIncomplete):
		return err
	}
	return &shardError{f.manifest.FileName(shard), err}
}

// blameSegment is blame for the error of a stack whose segments are the shards.
func (f *folder) blameSegment(err error) error {
	if err == nil {
		return nil
	} else if segment := new(rules.SegmentError); errors.As(err, &segment) {
		return f.name(segment.Segment, err)
	}
	return err
}

type shardError struct {
	name string
	err  error
}

func (e *shardError) Error() string { return e.name + ": " + e.err.Error() }
func (e *shardError) Unwrap() error { return e.err }

// onClose has Close call release. If it is too late for that, it calls release itself and returns
// mmapidx.ErrClosed.
func (f *folder) onClose(release func() error) error {
	f.mu.Lock()
	late := f.closed.Load()
	if !late {
		f.closers = append(f.closers, release)
	}
	f.mu.Unlock()
	if late {
		return errors.Join(mmapidx.ErrClosed, release())
	}
	return nil
}

// Close lets go of every shard. It may be called while other goroutines are in lookups. A second
// call returns [mmapidx.ErrClosed].
func (f *folder) Close() (err error) {
	if f.closed.Swap(true) {
		return mmapidx.ErrClosed
	}
	f.mu.Lock()
	closers := f.closers
	f.closers = nil
	f.mu.Unlock()
	for _, release := range slices.Backward(closers) {
		err = errors.Join(err, release())
	}
	return err
}
