package input_test

import (
	"bytes"
	"encoding/binary"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
)

// parseText returns the records of data. Reading must end, and an error must name the input.
func parseText(t *testing.T, data []byte, opts input.Options) (records []input.Record, ok bool) {
	_, err := input.Read(t.Context(), bytes.NewReader(data), "input", opts, func(r *input.Record) error {
		if len(records) > 0 && r.Line <= records[len(records)-1].Line {
			t.Errorf("line %d follows line %d", r.Line, records[len(records)-1].Line)
		}
		kept := *r
		kept.Key, kept.Value = bytes.Clone(r.Key), bytes.Clone(r.Value)
		records = append(records, kept)
		return nil
	})
	if err != nil && !strings.HasPrefix(err.Error(), "input: ") {
		t.Errorf("the error does not name the input: %v", err)
	}
	return records, err == nil
}

// checkTextRoundTrip writes records in a format, and expects to read the same ones.
func checkTextRoundTrip(t *testing.T, records []input.Record, f input.Format) {
	if len(records) == 0 {
		return
	}
	var text bytes.Buffer
	e, err := input.NewEncoder(&text, f, false)
	for i := 0; err == nil && i < len(records); i++ {
		err = e.Write(&records[i])
	}
	if err != nil && f == input.Lines { // it may refuse
		return
	}
	if err != nil || e.Close() != nil {
		t.Fatalf("cannot write %v: %v", f, err)
	}
	opts := input.Options{Format: f}
	if f == input.Lines { // binary lines may look like UTF-16, and are then refused with this advice
		_ = opts.Encoding.UnmarshalText([]byte("raw"))
	}
	again, ok := parseText(t, text.Bytes(), opts)
	same := func(a, b input.Record) bool {
		return bytes.Equal(a.Key, b.Key) && bytes.Equal(a.Value, b.Value) && a.Deleted == b.Deleted
	}
	if !ok || !slices.EqualFunc(records, again, same) {
		t.Fatalf("%q was read as %+v, want %+v", text.Bytes(), again, records)
	}
}

// savedForms returns an ASCII text as different programs would save it.
func savedForms(text string) [][]byte {
	utf16 := []byte("\xff\xfe")
	for _, b := range []byte(text) {
		utf16 = append(utf16, b, 0)
	}
	return [][]byte{[]byte(text), []byte("\ufeff" + text), utf16,
		[]byte(strings.ReplaceAll(text, "\n", "\r\n")), []byte(strings.ReplaceAll(text, "\n", "\r"))}
}

func FuzzLines(f *testing.F) {
	for i, seed := range savedForms("a\t1\n\nb\n\t\nc\td\te\n f : g") {
		f.Add(seed, uint8(i*7))
	}
	f.Fuzz(func(t *testing.T, data []byte, flags uint8) {
		records, _ := parseText(t, data, input.Options{
			Delimiter: [4]byte{0, 0, ':', input.Blank}[flags&3], Trim: flags&4 != 0, SkipLast: uint64(flags >> 3 & 3),
		})
		checkTextRoundTrip(t, records, input.Lines)
	})
}

func FuzzTable(f *testing.F) {
	for i, text := range []string{"a,1\n\"b\"\"\",\"2\n3\"\n,\n", "sep=;\nid;v\na;1\n", "Title\n\n# c\nid\tv\t\na\t1\t\n"} {
		for j, seed := range savedForms(text) {
			f.Add(seed, uint16(i*j*273))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte, flags uint16) {
		columns := [8][2]string{{}, {}, {"id"}, {"2", "v"}, {"2", "1"}, {"id,v"}, {"1", "v,id"}, {"2,1", "3,2"}}[flags&3|flags>>8&4]
		parseText(t, data, input.Options{
			Format: []input.Format{input.CSV, input.TSV}[flags>>2&1], Key: columns[0], Value: columns[1],
			Header: flags&8 != 0, Ragged: flags&16 != 0, NoQuotes: flags&32 != 0,
			Comment: []string{"", "#"}[flags>>6&1], Skip: uint64(flags >> 7 & 1),
			Trim: flags&256 != 0, SkipLast: uint64(flags >> 9 & 1),
		})
	})
}

// Where both accept a plain table, encoding/csv must find the same cells.
func FuzzPlainCSV(f *testing.F) {
	f.Add([]byte("a,1\n\"b\"\"\",\"2\n3\"\n,\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		records, ok := parseText(t, data, input.Options{Format: input.CSV, Delimiter: ',', Key: "1", Value: "2"})
		rows, err := csv.NewReader(bytes.NewReader(data)).ReadAll()
		unusual := func(r rune) bool { return r > '~' || r < ' ' && r != '\n' || r == '=' }
		if !ok || err != nil || bytes.ContainsFunc(data, unusual) {
			return
		}
		rows = slices.DeleteFunc(rows, func(row []string) bool {
			return strings.Join(row, "") == "" || len(row) == 1 && strings.TrimSpace(row[0]) == ""
		})
		same := func(r input.Record, row []string) bool { return string(r.Key) == row[0] && string(r.Value) == row[1] }
		if !slices.EqualFunc(records, rows, same) {
			t.Fatalf("got %+v, want %q", records, rows)
		}
	})
}

func FuzzJSONL(f *testing.F) {
	for _, seed := range savedForms(`{"key":"a\n\ud83d\ude00","value":[1,{"b":"]"}]}` + "\n" + `{"key_base64":"/w==","deleted":true}` + "\n") {
		f.Add(seed)
	}
	f.Add([]byte(`{"value":1e5,"key":"\u00e9\/"}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		records, ok := parseText(t, data, input.Options{Format: input.JSONL})
		checkTextRoundTrip(t, records, input.JSONL)

		var object map[string]json.RawMessage
		var key string
		if ok && json.Unmarshal(data, &object) == nil && json.Unmarshal(object["key"], &key) == nil && len(records) == 1 &&
			string(records[0].Key) != key {
			t.Fatalf("got the key %q, want %q", records[0].Key, key)
		}
	})
}

// FuzzJSONFields chooses fields that are nested, several, or missing.
func FuzzJSONFields(f *testing.F) {
	for i := range uint8(8) {
		f.Add([]byte(`{"id":1,"user":{"name":" a ","tags":[null]},"user.name":"b"}`+"\n"+`{"id":"2","user":{"name":"c"}}`), i*5)
	}
	f.Fuzz(func(t *testing.T, data []byte, flags uint8) {
		fields := [4][2]string{{"user.name", "id"}, {"id,user.name", "."}, {"id", "user.tags,id"}, {"id", "user"}}[flags&3]
		parseText(t, data, input.Options{Format: input.JSONL, Key: fields[0], Value: fields[1], Ragged: flags&4 != 0, Trim: flags&8 != 0})
	})
}

func FuzzCDBText(f *testing.F) {
	for _, seed := range savedForms("+1,3:a->b\nc\n+0,0:->\n\n") {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		records, _ := parseText(t, data, input.Options{Format: input.CDBText})
		checkTextRoundTrip(t, records, input.CDBText)
	})
}

// cdbOfOne returns a database with one record, whose key is a single byte.
func cdbOfOne(key byte, value string) []byte {
	const headerSize = 2048
	le := binary.LittleEndian
	hash, tables := 5381*33^uint32(key), uint32(headerSize+9+len(value))
	var data []byte
	for table := range uint32(256) {
		slots := uint32(0)
		if table == hash%256 {
			slots = 1
		}
		data, tables = le.AppendUint32(le.AppendUint32(data, tables), slots), tables+8*slots
	}
	data = append(append(le.AppendUint32(le.AppendUint32(data, 1), uint32(len(value))), key), value...)
	return le.AppendUint32(le.AppendUint32(data, hash), headerSize)
}

func FuzzCDB(f *testing.F) {
	for i := range 4 {
		f.Add(cdbOfOne(byte(i*80), strings.Repeat(fmt.Sprint(i), i*i*i)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		records, _ := parseText(t, data, input.Options{Format: input.CDB})
		checkTextRoundTrip(t, records, input.CDBText)
	})
}
