// Package files reads files in idxtool's lines format on Beam, and a large local one in many tasks.
package files

import (
	"context"
	"fmt"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/dovetail/dovetail/cmd/idxtool/lines"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
)

func init() {
	beam.RegisterType(reflect.TypeFor[piece]())
	register.DoFn3x1[context.Context, piece, func(piece), error](new(cutFn))
	register.DoFn4x1[context.Context, piece, func(shard.Record), func(int, shard.Record), error](new(readFn))
	register.Function3x0(settle)
	register.Emitter1[piece]()
	register.Emitter1[shard.Record]()
	register.Emitter2[int, shard.Record]()
	register.Iter1[shard.Record]()
}

// Set is the files of a build, in order.
type Set struct {
	Paths []string
	// PieceLen is how many bytes of a file one task reads, at least MinPieceLen. A file is read whole
	// if it is in a bucket, where Beam cannot seek, or if package lines cannot divide it.
	PieceLen int64
}

// A record's origin holds, from the top: its file's number from 1; a bit that says that its piece is
// not the file's first; and the piece's offset plus the number of lines before it in the piece.
const (
	placeBits  = 43
	laterPiece = 1 << placeBits
	fileShift  = placeBits + 1
)

// The limits of a Set.
const (
	MaxFiles    = 1<<(64-fileShift) - 1
	MinPieceLen = int64(lines.HeadLen)
)

// Locate says where the record with the given origin is.
func (s Set) Locate(origin uint64) string {
	file, place := origin>>fileShift, int64(origin%laterPiece)
	if file < 1 || file > uint64(len(s.Paths)) {
		return fmt.Sprint("origin ", origin)
	}
	p := piece{Path: []byte(s.Paths[file-1])}
	if origin&laterPiece != 0 {
		p.From = place - place%s.PieceLen
	}
	return fmt.Sprintf("%s: line %d", p.name(), place-p.From+1)
}

// Read returns the files' records for the given kind, with their origins, in several collections.
func (s Set) Read(scope beam.Scope, kind format.Kind) []beam.PCollection {
	scope = scope.Scope("files.Read")
	files := make([]piece, len(s.Paths))
	for i, path := range s.Paths {
		files[i] = piece{Path: []byte(path), File: int64(i + 1)}
	}
	pieces := beam.Reshuffle(scope, beam.ParDo(scope, &cutFn{PieceLen: s.PieceLen}, beam.CreateList(scope, files)))
	records, doubtful := beam.ParDo2(scope, &readFn{Kind: kind}, pieces)
	return []beam.PCollection{records, beam.ParDo(scope, settle, beam.GroupByKey(scope, doubtful))}
}

// readFn reads a piece. It sets aside the rows that only the whole input can decide: see settle.
type readFn struct{ Kind format.Kind }

func (f *readFn) ProcessElement(ctx context.Context, p piece, emit func(shard.Record), doubt func(int, shard.Record)) error {
	file, err := p.open(ctx)
	if err != nil {
		return err
	}
	defer file.close(ctx)
	in, err := p.input(file)
	if err != nil {
		return fmt.Errorf("%s: %w", p.name(), err)
	}
	first := uint64(p.File)<<fileShift | uint64(p.From)
	if p.From > 0 {
		first |= laterPiece
	} else {
		in.Note = func(text string) { log.Warn(ctx, text) }
	}
	c := converter{kind: f.Kind, emit: emit, doubt: func(r shard.Record) { doubt(0, r) }}
	return lines.Read(ctx, in, func(l lines.Line) error { return c.add(l, first+l.Number-1) })
}
