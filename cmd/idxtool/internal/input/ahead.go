package input

import (
	"context"
	"errors"
	"io"
	"io/fs"
)

// blockSize is the unit of reading: large enough to make system calls rare, and small enough to
// stay in the processor's cache.
const blockSize = 256 << 10

// ahead reads on a goroutine of its own. Decompression then overlaps with parsing, and a read that
// blocks, as on a terminal or a pipe, does not keep the caller from seeing its context end.
type ahead struct {
	ctx    context.Context
	stop   context.CancelFunc
	blocks chan block
	block  block
}

type block struct {
	data []byte
	err  error
}

// sourceError is a failure to read that belongs to no line.
type sourceError struct{ cause error }

func (e *sourceError) Error() string { return e.cause.Error() }

func readAhead(ctx context.Context, open func() (io.ReadCloser, error)) *ahead {
	a := &ahead{blocks: make(chan block)}
	a.ctx, a.stop = context.WithCancel(ctx)
	go func() {
		r, err := open()
		if err != nil {
			a.send(nil, err)
			return
		}
		defer r.Close()
		// The channel has no buffer, so a block is taken only when the one before is used up.
		var buffers [2][]byte
		for i := 0; ; i ^= 1 {
			if buffers[i] == nil {
				buffers[i] = make([]byte, blockSize)
			}
			n, err := r.Read(buffers[i])
			if !a.send(buffers[i][:n], err) || err != nil {
				return
			}
		}
	}()
	return a
}

func (a *ahead) send(data []byte, err error) bool {
	var refused refusal
	if err != nil && !errors.Is(err, io.EOF) && !errors.As(err, &refused) {
		if named := new(fs.PathError); errors.As(err, &named) {
			err = named.Err
		}
		err = &sourceError{err}
	}
	select {
	case a.blocks <- block{data, err}:
		return true
	case <-a.ctx.Done():
		return false
	}
}

func (a *ahead) Read(p []byte) (int, error) {
	for len(a.block.data) == 0 {
		if a.block.err != nil {
			return 0, a.block.err
		}
		select {
		case a.block = <-a.blocks:
		case <-a.ctx.Done():
		}
		if err := a.ctx.Err(); err != nil {
			a.block = block{err: err}
		}
	}
	n := copy(p, a.block.data)
	a.block.data = a.block.data[n:]
	return n, nil
}
