package contender

import (
	"runtime"

	"github.com/dovetail/dovetail/bench/internal/keyset"
)

var goMap = inMemory("gomap", "`map[string]uint64`, sized in advance, its keys cut from one string", func(keys keyset.List) Loop {
	text := string(keys.Data)
	m := make(map[string]uint64, keys.Len())
	for i := range keys.Len() {
		m[text[keys.Offsets[i]:keys.Offsets[i+1]]] = uint64(i)
	}
	return func(q keyset.Queries, answers []uint64) error {
		for i := range q.Keys {
			key := q.Keys[q.Turn(i, answers)]
			value, found := m[string(key)]
			answers[i] = answer(value, found)
		}
		return nil
	}
})

var goSet = inMemory("gomap32", "`map[uint32]struct{}`, sized in advance", func(keys keyset.List) Loop {
	m := make(map[uint32]struct{}, keys.Len())
	for _, key := range keys.Ints() {
		m[uint32(key)] = struct{}{}
	}
	return func(q keyset.Queries, answers []uint64) error {
		keys := q.Ints()
		for i := range keys {
			key := keys[q.Turn(i, answers)]
			_, found := m[uint32(key)]
			answers[i] = answer(0, found)
		}
		return nil
	}
})

func inMemory(name, settings string, build func(keyset.List) Loop) Contender {
	return Contender{
		Name: name, Settings: settings, InMemory: true,
		Build: func(_ string, keys keyset.List) error {
			runtime.KeepAlive(build(keys))
			return nil
		},
		Open: func(_ string, keys keyset.List) (Handle, error) {
			return Handle{Get: build(keys), Close: func() error { return nil }}, nil
		},
	}
}
