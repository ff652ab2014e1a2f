package keys

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"net/netip"
	"strconv"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
)

// signBit, flipped, makes the negative integers sort before the others.
const signBit = 1 << 63

// The first byte of a stored address.
const ipv4, ipv6 = 4, 6

// AppendStored appends the bytes that stand for the key spelled text. An error starts with that text.
func (f Form) AppendStored(dst, text []byte) ([]byte, error) {
	switch {
	case f.Type == Hex:
		stored, err := hex.AppendDecode(dst, cutHexMark(text))
		if err != nil || len(stored) == len(dst) {
			return dst, fmt.Errorf("%s is not hex, with two digits for each byte", display.Quote(text))
		}
		return stored, nil
	case f.Type == Int:
		n, err := parseInt(text)
		return binary.BigEndian.AppendUint64(dst, uint64(n)^signBit), err
	case f.Type == IP:
		addr, err := parseAddr(text)
		return appendAddr(dst, addr), err
	case f.Fold:
		return appendFolded(dst, text), nil
	}
	return append(dst, text...), nil
}

// AppendText appends the usual spelling of a stored key.
func (f Form) AppendText(dst, stored []byte) ([]byte, error) {
	switch {
	case f.Type == Text:
		return append(dst, stored...), nil
	case f.Type == Hex && len(stored) > 0:
		return hex.AppendEncode(dst, stored), nil
	case f.Type == Int && len(stored) == 8:
		return strconv.AppendInt(dst, int64(binary.BigEndian.Uint64(stored)^signBit), 10), nil
	case f.Type == IP && (len(stored) == 1+4 && stored[0] == ipv4 || len(stored) == 1+16 && stored[0] == ipv6):
		addr, _ := netip.AddrFromSlice(stored[1:])
		return addr.AppendTo(dst), nil
	}
	return dst, fmt.Errorf("the file says that it has %v, but the stored key %s is not one", f, display.Quote(stored))
}

// Comparable reports whether it means anything that one stored key is less than the other. It does
// not for an IPv4 and an IPv6 address.
func (f Form) Comparable(a, b []byte) bool {
	return f.Type != IP || len(a) == len(b)
}

func cutHexMark(text []byte) []byte {
	if len(text) >= 2 && text[0] == '0' && text[1]|0x20 == 'x' {
		return text[2:]
	}
	return text
}

func parseInt(text []byte) (int64, error) {
	digits, negative := bytes.CutPrefix(text, []byte("-"))
	if !negative {
		digits = bytes.TrimPrefix(text, []byte("+"))
	}
	base := 10
	if inHex := cutHexMark(digits); len(inHex) < len(digits) {
		digits, base = inHex, 16
	}
	size, err := strconv.ParseUint(string(digits), base, 64)
	switch {
	case err != nil && size == 0: // one that is too large comes back as the largest
		return 0, fmt.Errorf("%s is not an integer in decimal, or in hex after 0x", display.Quote(text))
	case negative && size <= signBit:
		return int64(-size), nil
	case size < signBit:
		return int64(size), nil
	}
	return 0, fmt.Errorf("%s is out of range: int keys go from %d to %d", display.Quote(text), int64(math.MinInt64), int64(math.MaxInt64))
}

// parseAddr also reads an IPv4 address as one number, which is how tables of ranges often give it.
func parseAddr(text []byte) (netip.Addr, error) {
	if !bytes.ContainsAny(text, ".:") {
		if n, err := strconv.ParseUint(string(text), 10, 32); err == nil {
			return netip.AddrFrom4([4]byte{byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}), nil
		}
	}
	addr, err := netip.ParseAddr(string(text))
	if err == nil && addr.Zone() == "" {
		return addr.Unmap(), nil
	}
	if _, err := netip.ParsePrefix(string(text)); err == nil {
		return addr, fmt.Errorf("%s is a network, not an address; the key of a range is its first address", display.Quote(text))
	}
	return addr, fmt.Errorf("%s is not an IPv4 or IPv6 address", display.Quote(text))
}

func appendAddr(dst []byte, addr netip.Addr) []byte {
	if addr.Is4() {
		four := addr.As4()
		return append(append(dst, ipv4), four[:]...)
	}
	sixteen := addr.As16()
	return append(append(dst, ipv6), sixteen[:]...)
}
