// Package keys turns keys, as people spell them, into the bytes that an index stores, and back.
// spec/KEYS.md is the definition.
package keys

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/enum"
)

// Type is how keys are spelled.
type Type uint8

// The types. Each but Text is stored in binary, so that the order of the bytes is its natural one.
const (
	Text Type = iota // any bytes
	Hex              // two hex digits for each byte
	Int              // a signed 64-bit integer
	IP               // an IPv4 or IPv6 address
)

var types = enum.New[Type]("key type", "text", "hex", "int", "ip")

// String returns the type's word, on the command line and in a file's metadata.
func (t Type) String() string { return types.Name(t) }

// UnmarshalText accepts the words that String returns.
func (t *Type) UnmarshalText(text []byte) error { return types.Unmarshal(t, text) }

// Form is how an index stores its keys. The zero value stores them as they are written.
type Form struct {
	Type Type
	Fold bool // text matches in any letter case
}

// Verbatim reports whether keys are stored as they are written.
func (f Form) Verbatim() bool { return f == Form{} }

// String describes the keys, as in "hex keys".
func (f Form) String() string {
	if f.Fold {
		return "folded text keys"
	}
	return f.Type.String() + " keys"
}

// The metadata that records a form. A file with such names is newer than the first release, which
// would look its keys up as text and miss them.
const (
	typeName       = container.RequiredPrefix + "key-type"
	foldName       = container.RequiredPrefix + "key-fold"
	unicodeFolding = "unicode"
)

// IsReserved reports whether metadata of that name says how a file must be read.
func IsReserved(name string) bool { return container.IsRequired(name) }

// Record adds the form to a file's metadata. A verbatim one needs none.
func (f Form) Record(metadata map[string]string) {
	if f.Type != Text {
		metadata[typeName] = f.Type.String()
	}
	if f.Fold {
		metadata[foldName] = unicodeFolding
	}
}

// FormOf returns the form that a file's metadata records. If that requires anything which this
// release does not know, the error matches format.ErrVersion.
func FormOf(metadata map[string]string) (f Form, _ error) {
	for _, name := range slices.Sorted(maps.Keys(metadata)) {
		switch value := metadata[name]; {
		case name == foldName && value == unicodeFolding:
			f.Fold = true
		case name == typeName && !f.Fold && f.Type.UnmarshalText([]byte(value)) == nil: // foldName sorts first
		case IsReserved(name):
			return Form{}, fmt.Errorf("%w: it requires %s=%s, which only a newer idxtool knows", format.ErrVersion, name, display.Quote([]byte(value)))
		}
	}
	return f, nil
}

// Check returns an error if the form's parts do not go together.
func (f Form) Check() error {
	if f.Fold && f.Type != Text {
		return errors.New("--fold is for text keys, and the other key types match in any letter case already: leave it out")
	}
	return nil
}
