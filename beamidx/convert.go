package beamidx

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/typex"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
)

func init() {
	beam.RegisterType(reflect.TypeFor[shard.Record]())
	register.Function1x1(fromKey)
	register.Function2x1(fromPair)
}

// converter makes a collection of shard.Record.
type converter func(beam.Scope, beam.PCollection) beam.PCollection

// accepted spells the elements that each kind takes, with "text" for a string or a []byte.
var accepted = map[format.Kind][]string{
	format.Map:     {"KV<text, text>", "text"},
	format.IntMap:  {"KV<uint64, uint64>"},
	format.Locator: {"KV<text, uint64>", "text"},
	format.Filter:  {"text"},
}

func spell(t typex.FullType) string {
	switch {
	case typex.IsKV(t):
		return fmt.Sprintf("KV<%s, %s>", spell(t.Components()[0]), spell(t.Components()[1]))
	case t.Type() == reflect.TypeFor[string](), t.Type() == reflect.TypeFor[[]byte]():
		return "text"
	}
	return t.Type().String()
}

func converterFor(input beam.PCollection, kind format.Kind, ordered bool) (converter, error) {
	switch t := input.Type(); {
	case t.Type() == reflect.TypeFor[shard.Record]():
		return func(_ beam.Scope, c beam.PCollection) beam.PCollection { return c }, nil
	case !slices.Contains(accepted[kind], spell(t)):
		return nil, fmt.Errorf("the kind %v is not built from %v: give shard.Record or %s, where text is a string or a []byte",
			kind, t, strings.Join(accepted[kind], " or "))
	case ordered:
		return nil, fmt.Errorf("with these options the order of the records counts, and a collection of %v has none: give shard.Record, with Origin set", t)
	case typex.IsKV(t):
		return func(s beam.Scope, c beam.PCollection) beam.PCollection { return beam.ParDo(s, fromPair, c) }, nil
	}
	return func(s beam.Scope, c beam.PCollection) beam.PCollection { return beam.ParDo(s, fromKey, c) }, nil
}

func fromKey(key beam.X) shard.Record {
	if number, ok := key.(uint64); ok {
		return shard.Record{IntKey: number}
	}
	return shard.Record{Key: bytesOf(key)}
}

func fromPair(key beam.X, value beam.Y) shard.Record {
	r := fromKey(key)
	if r.Number, r.HasNumber = value.(uint64); !r.HasNumber {
		r.Value = bytesOf(value)
	}
	return r
}

func bytesOf(text beam.T) []byte {
	if s, ok := text.(string); ok {
		return []byte(s)
	}
	return text.([]byte)
}
