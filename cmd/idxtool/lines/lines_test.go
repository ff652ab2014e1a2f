package lines_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/cmd/idxtool/lines"
)

func read(t *testing.T, text []byte, continues *lines.Style) (records []string) {
	t.Helper()
	err := lines.Read(t.Context(), lines.Input{Text: bytes.NewReader(text), Continues: continues}, func(l lines.Line) error {
		records = append(records, fmt.Sprintf("%q %q %v", l.Key, l.Value, l.HasValue))
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return records
}

func TestPartsGiveTheRecordsOfTheWhole(t *testing.T) {
	// At the start of a file, each of these would mean something else.
	starts := []string{"\xef\xbb\xbfmarked", "\x1f\x8b\x08", "\xff\xfea", "PK\x03\x04", "a\rb\rc\rd", "\t", "", " "}
	rng := rand.New(rand.NewPCG(1, 2))
	for _, top := range []string{"", "\xef\xbb\xbf", "\t\n\t\n"} {
		first := []byte(top + strings.Repeat("key\tvalue\r\n", lines.HeadLen/10))
		style, divisible := lines.StyleOf(first[:lines.HeadLen])
		if !divisible {
			t.Fatalf("a file that starts with %q cannot be divided", top)
		}
		whole, got := first, read(t, first, nil)
		for _, i := range rng.Perm(len(starts)) {
			part := fmt.Appendf(nil, "%s\n%d\n", starts[i], i)
			whole, got = append(whole, part...), append(got, read(t, part, &style)...)
		}
		if want := read(t, whole, nil); !slices.Equal(got, want) {
			t.Errorf("after %q the parts end with %v, and the whole with %v", top, got[len(got)-16:], want[len(want)-16:])
		}
	}
}

func TestSomeFilesCannotBeDivided(t *testing.T) {
	for _, start := range []string{"\x1f\x8b\x08", "\x28\xb5\x2f\xfd", "\xff\xfea\x00", "a\rb\r"} {
		if _, divisible := lines.StyleOf(bytes.Repeat([]byte(start), lines.HeadLen)[:lines.HeadLen]); divisible {
			t.Errorf("a file that starts with %q is said to be divisible", start)
		}
	}
}

func TestABadIntegerNamesItsLine(t *testing.T) {
	in := lines.Input{Text: strings.NewReader("0x10\n \nten\n"), Name: "numbers.txt"}
	err := lines.Read(t.Context(), in, func(l lines.Line) error {
		_, err := lines.Integer(l.Key)
		return err
	})
	if want := `numbers.txt: line 3: "ten" is not an integer`; err == nil || !strings.HasPrefix(err.Error(), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}
