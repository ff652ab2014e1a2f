package format_test

import (
	"encoding"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
)

type word interface {
	~uint8
	fmt.Stringer
	encoding.TextMarshaler
}

// checkWords holds a type's numbers, which files store, to its words, which scripts use.
func checkWords[T word](t *testing.T, parse func(*T, []byte) error, words ...string) {
	t.Helper()
	for i, want := range words {
		var parsed T
		text, err := T(i).MarshalText()
		if err := errors.Join(err, parse(&parsed, text)); err != nil || string(text) != want || T(i).String() != want || parsed != T(i) {
			t.Errorf("%d is %q and comes back as %v, %v; want %q", i, text, parsed, err, want)
		}
	}
	unknown := T(len(words))
	if _, err := unknown.MarshalText(); err == nil || !strings.Contains(unknown.String(), fmt.Sprint(len(words))) {
		t.Errorf("%v has a word", unknown)
	}
	if err := parse(new(T), []byte("other")); err == nil || !strings.Contains(err.Error(), words[1]) {
		t.Errorf("the error for an unknown word is %v; want one that lists the choices", err)
	}
}

func TestWords(t *testing.T) {
	checkWords(t, (*format.Kind).UnmarshalText, "map", "intmap", "locator", "filter")
	checkWords(t, (*format.Layout).UnmarshalText, "sorted", "arrival", "inline", "packed")
	checkWords(t, (*format.Compression).UnmarshalText, "none", "fast", "small")
}

func ExampleCorruptError() {
	var err error = &format.CorruptError{Section: "records", Offset: 4096, Reason: "page 1 does not match its checksum"}
	fmt.Println(errors.Is(err, format.ErrCorrupt))
	fmt.Println(err)
	// Output:
	// true
	// corrupt index: page 1 does not match its checksum (section records, offset 4096)
}
