package input

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func encodeAll(f Format, terminal bool, records ...Record) (string, error) {
	var out bytes.Buffer
	e, err := NewEncoder(&out, f, terminal)
	for i := 0; err == nil && i < len(records); i++ {
		err = e.Write(&records[i])
	}
	if err == nil {
		err = e.Close()
	}
	return out.String(), err
}

func TestWhatIsWrittenIsReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	pieces := []string{"a", "é", "\ufeff", "\xff\xfe", "\x1f\x8b\x08", "\x00", "\t", "\n", "\r", `"`, `\`, "->", "\u0085", "😀", " "}
	text := func() (text []byte) {
		for range random.IntN(4) {
			text = append(text, pieces[random.IntN(len(pieces))]...)
		}
		return text
	}
	carried := map[Format]int{}
	for i := range 900 {
		f := []Format{Lines, JSONL, CDBText}[i%3]
		var records []Record
		var want, got []string
		for range random.IntN(3) + 1 {
			r := Record{Key: text(), Deleted: f == JSONL && random.IntN(4) == 0}
			if !r.Deleted {
				r.Value, r.HasValue = text(), true
			}
			records, want = append(records, r), append(want, fmt.Sprintf("%q %q %t", r.Key, r.Value, r.Deleted))
		}
		written, err := encodeAll(f, false, records...)
		if err != nil && f == Lines && strings.Contains(err.Error(), "--format jsonl") {
			continue
		}
		if err == nil {
			_, err = Read(t.Context(), strings.NewReader(written), "in", Options{Format: f}, func(r *Record) error {
				got = append(got, fmt.Sprintf("%q %q %t", r.Key, r.Value, r.Deleted))
				return nil
			})
		}
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("%v: %q: got %s and error %v, want %s", f, written, got, err, want)
		}
		carried[f]++
	}
	if carried[Lines] < 30 {
		t.Errorf("lines carried only %d files", carried[Lines])
	}
}

func TestTerminalGetsNoControlBytes(t *testing.T) {
	r := Record{Key: []byte("é\t\x1b"), Value: []byte("\n\u009b\x7f\t"), HasValue: true}
	for f, want := range map[Format]string{
		Lines:   `é\t\x1b` + "\t" + `\n\xc2\x9b\x7f` + "\t\n",
		JSONL:   `{"key":"é\t\u001b","value":"\n\u009b\u007f\t"}` + "\n",
		CDBText: `+4,5:é\t\x1b->\n\xc2\x9b\x7f\t` + "\n\n",
	} {
		if got, err := encodeAll(f, true, r); got != want || err != nil {
			t.Errorf("%v: got %q and error %v, want %q", f, got, err, want)
		}
	}
}

func TestCDBText(t *testing.T) {
	check(t, CDBText, []example{
		{name: "no records", text: "\n"},
		{name: "records", text: "+1,3:a->\n->\n+0,0:->\r\n\r\n\n", want: "1:a=\n->|2:"},
		{name: "UTF-16 inside", text: "+1,24:a->" + strings.Repeat("x\x00", 12) + "\n\n\n", want: "1:a=" + strings.Repeat("x\x00", 12)},
		{name: "empty", fails: "truncated"},
		{name: "not closed", text: "+1,1:a->b\n", fails: "record 2...empty line"},
		{name: "more after", text: "+1,1:a->b\n\n+1,1:c->d\n\n", fails: "more after the empty line"},
		{name: "cut", text: "+1,1000000000:a->b", fails: "record 1...truncated"},
		{name: "huge", text: "+1,99999999999999999999999:a->b", fails: "limit of 1 GiB"},
		{name: "wrong key length", text: "+2,1:a->b\n\n", fails: "expected ->"},
		{name: "wrong data length", text: "+1,1:a->bc\n\n", fails: "expected a newline"},
		{name: "lines", text: "a b\n", fails: "--format lines"},
	})
}
