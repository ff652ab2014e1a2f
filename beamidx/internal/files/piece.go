package files

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"

	"github.com/dovetail/dovetail/cmd/idxtool/lines"
)

// piece is the lines of a file that start in [From, To), or the whole file if To is 0.
type piece struct {
	Path     []byte // not a string, which Beam may require to be UTF-8
	File     int64
	From, To int64
	Head     []byte // the start of the file, if it has been read already
	Style    lines.Style
}

func (p *piece) name() string {
	if p.From > 0 {
		return fmt.Sprintf("%s from byte %d on", p.Path, p.From)
	}
	return string(p.Path)
}

// cutFn cuts a file into pieces.
type cutFn struct{ PieceLen int64 }

func (f *cutFn) ProcessElement(ctx context.Context, first piece, emit func(piece)) error {
	if strings.Contains(string(first.Path), "://") {
		emit(first)
		return nil
	}
	file, err := first.open(ctx)
	if err != nil {
		return err
	}
	defer file.close(ctx)
	size, err := file.fs.Size(ctx, string(first.Path))
	switch {
	case err != nil:
		return err
	case size >= laterPiece:
		return fmt.Errorf("%s has 8 TiB or more: split it", first.Path)
	case size > f.PieceLen:
		first.Head = make([]byte, lines.HeadLen)
		if _, err := io.ReadFull(file, first.Head); err != nil {
			return fmt.Errorf("%s: %w", first.Path, err)
		}
		style, divisible := lines.StyleOf(first.Head)
		for from := f.PieceLen; divisible && from < size; from += f.PieceLen {
			first.To = f.PieceLen
			emit(piece{Path: first.Path, File: first.File, From: from, To: min(from+f.PieceLen, size), Style: style})
		}
	}
	emit(first)
	return nil
}

var bytesRead = beam.NewCounter("dovetail", "bytes read")

// source is an open file, which counts the bytes that are read from it.
type source struct {
	fs    filesystem.Interface
	file  io.ReadCloser
	count atomic.Int64 // package lines reads on a goroutine of its own
}

func (p *piece) open(ctx context.Context) (*source, error) {
	fs, err := filesystem.New(ctx, string(p.Path))
	if err != nil {
		return nil, err
	}
	file, err := fs.OpenRead(ctx, string(p.Path))
	if err != nil {
		return nil, errors.Join(err, fs.Close())
	}
	return &source{fs: fs, file: file}, nil
}

func (s *source) Read(b []byte) (int, error) {
	n, err := s.file.Read(b)
	s.count.Add(int64(n))
	return n, err
}

func (s *source) close(ctx context.Context) {
	bytesRead.Inc(ctx, s.count.Load())
	s.file.Close()
	s.fs.Close()
}

// input returns the piece's lines.
func (p *piece) input(file *source) (lines.Input, error) {
	in := lines.Input{Name: p.name(), Text: io.MultiReader(bytes.NewReader(p.Head), file)}
	// A line starts at From if the byte before ends one, so a later piece begins with that byte.
	start := max(p.From-1, 0)
	if at := start + int64(len(p.Head)); at > 0 {
		seeker, ok := file.file.(io.Seeker)
		if !ok {
			return in, errors.New("the file system cannot seek")
		} else if _, err := seeker.Seek(at, io.SeekStart); err != nil {
			return in, err
		}
	}
	if p.To == 0 {
		return in, nil
	}
	limited := &io.LimitedReader{R: in.Text, N: p.To - start}
	text := &wholeLines{own: bufio.NewReader(limited), unread: &limited.N, rest: file, atEnd: true}
	if in.Text = text; p.From == 0 {
		return in, nil
	}
	in.Continues = &p.Style
	for {
		if _, err := text.own.ReadSlice('\n'); errors.Is(err, io.EOF) {
			return in, nil // no line starts in this piece
		} else if !errors.Is(err, bufio.ErrBufferFull) {
			return in, err
		}
	}
}

// wholeLines reads a piece's own bytes, and then as few more as end its last line.
type wholeLines struct {
	own    *bufio.Reader
	unread *int64 // of the piece's own bytes, in the file
	rest   io.Reader
	atEnd  bool // of a line
	extra  int  // bytes taken from rest
}

func (w *wholeLines) Read(b []byte) (int, error) {
	const shortLine = 64
	n, err := w.own.Read(b)
	switch {
	case !errors.Is(err, io.EOF):
	case *w.unread > 0:
		return 0, errors.New("the file has shrunk since the job began")
	case !w.atEnd:
		n, err = w.rest.Read(b[:min(len(b), max(shortLine, w.extra))])
		if end := bytes.IndexByte(b[:n], '\n'); end >= 0 {
			n = end + 1
		}
		w.extra += n
	}
	if n > 0 {
		w.atEnd = b[n-1] == '\n'
	}
	return n, err
}
