package keys

import (
	"bytes"
	"fmt"
	"net/netip"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/reader"
)

// Prefix returns the bounds of the keys that start with text: any number of hex digits, or for
// addresses a network such as 10.0.0.0/8. Text keys need only AppendStored.
func (f Form) Prefix(text []byte) (reader.Bounds, error) {
	switch f.Type {
	case IP:
		network, err := netip.ParsePrefix(string(text))
		if err != nil {
			return reader.Bounds{}, fmt.Errorf("%s is not a network such as 10.0.0.0/8", display.Quote(text))
		}
		first, bits := network.Masked().Addr(), network.Bits()
		if first.Is4In6() {
			first, bits = first.Unmap(), bits-96
		}
		return leadingBits(appendAddr(nil, first), 8+bits), nil
	case Hex:
		digits := cutHexMark(text)
		padding := "00"[len(digits)%2:] // to whole bytes, and at least one
		first, err := f.AppendStored(nil, append(bytes.Clone(text), padding...))
		if err != nil {
			return reader.Bounds{}, fmt.Errorf("%s is not hex", display.Quote(text))
		}
		return leadingBits(first, 4*len(digits)), nil
	}
	return reader.Bounds{}, fmt.Errorf("%v have no prefixes: give a range with --from and --to", f)
}

// leadingBits returns the bounds of the keys that share their first n bits with first, whose other
// bits are 0.
func leadingBits(first []byte, n int) reader.Bounds {
	whole := n / 8
	bounds := reader.Bounds{Prefix: first[:whole]}
	if n%8 > 0 {
		bounds.From = first[:whole+1]
		if next := first[whole] + 1<<(8-n%8); next != 0 { // at 0 it has wrapped, and the prefix ends the range
			bounds.To = append(bytes.Clone(bounds.Prefix), next)
		}
	}
	return bounds
}
