package test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/test/harness"
	"github.com/dovetail/dovetail/writer"
)

var le = binary.LittleEndian

// allocated returns how many bytes f allocates. A test that calls it must not be parallel.
func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func refusedOnOpening(t *testing.T, kind format.Kind, data []byte, want error, what string) {
	t.Helper()
	for _, b := range []backend{inMemory, readerAt} {
		var err error
		if n := allocated(func() { _, err = b.open(t, kind, data) }); !errors.Is(err, want) || n > 256<<10 {
			t.Errorf("%s, %s: opening allocates %d bytes and gives %v, want %v", what, b.name, n, err, want)
		}
	}
}

// Without this, a crafted file might be refused for a checksum, and never reach what it tests.
func TestJoinUndoesSplit(t *testing.T) {
	for _, r := range harness.EveryKind(300) {
		if data, _ := build(t, r, 1); !bytes.Equal(harness.Split(data).Join(), data) {
			t.Errorf("%s: the bytes differ", r.Name)
		}
	}
}

func TestCraftedSectionTable(t *testing.T) {
	edits := map[string]func(e []harness.Entry){
		"sections overlap":      func(e []harness.Entry) { e[1].Offset = e[0].Offset + e[0].Len - 1 },
		"the header is covered": func(e []harness.Entry) { e[0].Offset = 8 },
		"out of order":          func(e []harness.Entry) { e[0], e[1] = e[1], e[0] },
		"repeated":              func(e []harness.Entry) { e[1].ID = e[0].ID },
		"a length wraps around": func(e []harness.Entry) { e[0].Len = -e[0].Offset },
		"a huge length":         func(e []harness.Entry) { e[len(e)-1].Len = 1 << 40 },
		"a huge offset":         func(e []harness.Entry) { e[len(e)-1].Offset = 1 << 63 },
		"the table is covered":  func(e []harness.Entry) { e[len(e)-1].Len++ },
		"no params":             func(e []harness.Entry) { e[indexOf(e, container.Params)] = ignorable(e[indexOf(e, container.Params)]) },
		"short params":          func(e []harness.Entry) { e[indexOf(e, container.Params)].Len-- },
		"no checksums":          func(e []harness.Entry) { e[indexOf(e, container.Checksums)].ID = 999 },
		"too few checksums":     func(e []harness.Entry) { e[indexOf(e, container.Checksums)].Len -= 4 },
		"no slack": func(e []harness.Entry) {
			i := indexOf(e, container.Checksums)
			e[i-1].Len = e[i].Offset - e[i-1].Offset
		},
	}
	for _, r := range harness.Named(harness.EveryKind(10), "map-sorted-none", "map-inline-small", "map-packed-none", "map-keyed", "intmap", "locator*", "filter*") {
		r.Options.Metadata = map[string]string{"so that the body": "has two sections"}
		sound, _ := build(t, r, 1)
		for name, edit := range edits {
			data := slices.Clone(sound)
			entries, at := harness.Entries(data)
			edit(entries)
			harness.PutEntries(data[at:], entries)
			harness.Repair(data)
			refusedOnOpening(t, r.Kind, data, format.ErrCorrupt, r.Name+", "+name)
		}
		for _, sections := range []uint32{0, 3000, 1<<32/harness.EntryLen + 1, 1<<32 - 1} {
			data := slices.Clone(sound)
			le.PutUint32(data[len(data)-12:], sections)
			harness.Repair(data)
			refusedOnOpening(t, r.Kind, data, format.ErrCorrupt, fmt.Sprint(r.Name, " with a count of ", sections))
		}
	}
}

func indexOf(entries []harness.Entry, id container.ID) int {
	return slices.IndexFunc(entries, func(e harness.Entry) bool { return e.ID == id })
}

func ignorable(e harness.Entry) harness.Entry {
	return harness.Entry{ID: 999, Offset: e.Offset, Len: e.Len}
}

func TestHugeCountsAreRefusedOnOpening(t *testing.T) {
	// In each kind's params, the words that size something.
	counts := map[string][]int{"map-sorted-none": {2, 3, 4, 13, 14, 15, 16}, "map-inline-small": {2, 3, 4, 6, 7, 13, 14, 15, 16},
		"map-packed-none": {2, 3, 4, 13, 14, 15, 16, 17, 18}, "intmap": {0, 2, 3, 5}, "locator-values": {0, 1, 2, 3, 5, 6, 7, 8, 9}, "filter": {1, 2}}
	for _, r := range harness.EveryKind(10) {
		data, _ := build(t, r, 1)
		for _, word := range counts[r.Name] {
			// Adding a high bit changes no product that wraps around.
			for _, bit := range []int{31, 32, 40, 58, 61, 63} {
				l := harness.Split(data)
				l.Section(container.Params).Data[8*word+bit/8] |= 1 << (bit % 8)
				refusedOnOpening(t, r.Kind, l.Join(), format.ErrCorrupt, fmt.Sprintf("%s, word %d with bit %d", r.Name, word, bit))
			}
		}
	}
}

func TestCraftedParams(t *testing.T) {
	for _, r := range slices.Concat(harness.EveryKind(12), harness.Unusual()) {
		data, want := build(t, r, 3)
		l := harness.Split(data)
		for field := range slices.Chunk(l.Section(container.Params).Data, 8) {
			was := le.Uint64(field)
			values := []uint64{was + 1, was - 1, 0, 1<<64 - 1, 2 * was, 1, 64, 1 << 20, 1 << 30, 1 << 40}
			for _, value := range values[:scale(len(values), 4)] {
				le.PutUint64(field, value)
				var err error
				if n := allocated(func() { err = harness.Survive(t.Context(), l.Join(), want) }); err != nil || n > 16<<20 {
					t.Errorf("%s, params %x: %d bytes allocated, %v", r.Name, l.Section(container.Params).Data, n, err)
				}
			}
			le.PutUint64(field, was)
		}
	}
}

func TestCraftedBytes(t *testing.T) {
	for _, r := range slices.Concat(harness.EveryKind(12), harness.Unusual()) {
		t.Run(r.Name, func(t *testing.T) {
			t.Parallel()
			data, want := build(t, r, 3)
			// An odd step reaches every place in a byte.
			for d := range flips(data, len(data)/scale(40, 4)|1) {
				crafted := slices.Clone(d.data)
				harness.Repair(crafted)
				must(t, harness.Survive(t.Context(), crafted, want), d.String())
			}
		})
	}
}

// A seek that trusted the search tree could loop, or pass over records in a file that verifies.
func TestCraftedSearchTree(t *testing.T) {
	for _, r := range harness.Named(fixtureRecipes(), "*-heads") {
		t.Run(r.Name, func(t *testing.T) {
			t.Parallel()
			data, want := build(t, r, 10)
			l := harness.Split(data)
			heads := l.Section(container.Heads)
			for d := range flips(heads.Data, scale(11, 101)) {
				heads.Data = d.data
				must(t, harness.SurviveOneWay(t.Context(), l.Join(), want, d.at), d.String())
			}
		})
	}
}

// The edit makes the list of runs name one record twice, and another never.
func TestVerifyFindsARecordListedTwice(t *testing.T) {
	data := readFile(t, fixtureDir+"/map-inline-runs.idx")
	data[456] ^= 0xcd
	harness.Repair(data)
	m, err := reader.New(data, nil)
	must(t, err)
	if err := m.Verify(t.Context()); !errors.Is(err, format.ErrCorrupt) {
		t.Errorf("Verify gives %v", err)
	}
}

// Left to themselves, S2 and Zstandard allocate whatever their input declares.
func TestCompressedValueCannotClaimMuchMemory(t *testing.T) {
	value := bytes.Repeat([]byte("0123456789"), 100)
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))
	must(t, err)
	bomb := encoder.EncodeAll(make([]byte, 32<<20), nil)
	var undeclared bytes.Buffer
	encoder.Reset(&undeclared)
	_, err = encoder.Write(make([]byte, 32<<20))
	must(t, errors.Join(err, encoder.Close()))
	block := func(frame []byte) func(*harness.Layout) {
		return func(l *harness.Layout) {
			l.Section(container.Blocks).Data = frame
			le.PutUint64(l.Section(container.BlockEnds).Data, uint64(len(frame)))
		}
	}
	for name, c := range map[string]struct {
		compression format.Compression
		craft       func(*harness.Layout)
	}{
		"S2 declares 1 GiB": {format.Fast, func(l *harness.Layout) {
			le.PutUint64(l.Section(container.Params).Data[6*8:], 1<<40) // the total of the values' lengths
			binary.PutUvarint(l.Section(container.Records).Data[len("k")+1:], 1<<30)
		}},
		"Zstandard declares 32 MiB": {format.Small, block(bomb)},
		"Zstandard yields 32 MiB":   {format.Small, block(undeclared.Bytes())},
		"Zstandard yields too few":  {format.Small, block(encoder.EncodeAll(value[:10], nil))},
	} {
		data, _ := build(t, harness.Recipe{Options: writer.Options{Compression: c.compression}, Records: []harness.Record{{Key: []byte("k"), Value: value}}}, 1)
		l := harness.Split(data)
		c.craft(l)
		m, err := reader.New(l.Join(), nil)
		must(t, err, name)
		if n := allocated(func() { _, _, err = m.Get([]byte("k")) }); !errors.Is(err, format.ErrCorrupt) || n > 4<<20 {
			t.Errorf("%s: Get allocates %d bytes and gives %v", name, n, err)
		}
	}
}

func TestUnknownSections(t *testing.T) {
	const required = 1
	unknown := func(flags uint32) harness.Section {
		return harness.Section{ID: 999, Flags: flags, Data: bytes.Repeat([]byte("from a later release"), 300)}
	}
	places := map[string]func(*harness.Layout, harness.Section){
		"first":       func(l *harness.Layout, s harness.Section) { l.Body = slices.Insert(l.Body, 0, s) },
		"last":        func(l *harness.Layout, s harness.Section) { l.Body = append(l.Body, s) },
		"in the tail": func(l *harness.Layout, s harness.Section) { l.Tail = append(l.Tail, s) },
	}
	for _, r := range harness.EveryKind(20) {
		data, want := build(t, r, 20)
		for place, insert := range places {
			l := harness.Split(data)
			insert(l, unknown(required))
			refusedOnOpening(t, r.Kind, l.Join(), format.ErrVersion, r.Name+", "+place)

			l = harness.Split(data)
			insert(l, unknown(0))
			params := l.Section(container.Params)
			params.Data = append(params.Data, "a later field"...)
			for _, b := range []backend{inMemory, readerAt} {
				ix, err := b.open(t, r.Kind, l.Join())
				must(t, err, r.Name, place)
				must(t, errors.Join(want.Check(ix, 0).Err(), ix.Verify(t.Context())), r.Name, place)
			}
		}
	}
}

func TestNewerFilesAndOtherKinds(t *testing.T) {
	for _, r := range harness.EveryKind(3) {
		data, _ := build(t, r, 1)
		refusedOnOpening(t, (r.Kind+1)%4, data, format.ErrKind, r.Name)
		newer := map[string]func(*harness.Layout){
			"version": func(l *harness.Layout) { l.Header[8] = format.Version + 1 },
			"kind":    func(l *harness.Layout) { l.Header[12] = 4 },
		}
		if r.Kind == format.Map {
			newer["layout"] = func(l *harness.Layout) { l.Section(container.Params).Data[0] = 200 }
			newer["compression"] = func(l *harness.Layout) { l.Section(container.Params).Data[8] = 200 }
		}
		for what, edit := range newer {
			l := harness.Split(data)
			edit(l)
			refusedOnOpening(t, r.Kind, l.Join(), format.ErrVersion, r.Name+" with a newer "+what)
		}
	}
}
