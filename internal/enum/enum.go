// Package enum gives the values of a small integer type their words.
package enum

import (
	"fmt"
	"slices"
	"strings"
)

// Words holds the word for each value of T, from 0 up.
type Words[T ~uint8] struct {
	what  string
	words []string
}

// New returns the words of a type that messages call what.
func New[T ~uint8](what string, words ...string) Words[T] { return Words[T]{what, words} }

// Name returns the word for v, or a description of a value that has none.
func (w Words[T]) Name(v T) string {
	if int(v) >= len(w.words) {
		return fmt.Sprintf("%s(%d)", w.what, uint8(v))
	}
	return w.words[v]
}

// Marshal returns the word for v, or an error if it has none.
func (w Words[T]) Marshal(v T) ([]byte, error) {
	if int(v) >= len(w.words) {
		return nil, w.unknown(fmt.Sprint(uint8(v)))
	}
	return []byte(w.words[v]), nil
}

// Unmarshal sets v to the value whose word is text.
func (w Words[T]) Unmarshal(v *T, text []byte) error {
	i := slices.Index(w.words, string(text))
	if i < 0 {
		return w.unknown(string(text))
	}
	*v = T(i)
	return nil
}

func (w Words[T]) unknown(word string) error {
	return fmt.Errorf("unknown %s %q: choose from %s", w.what, word, strings.Join(w.words, ", "))
}
