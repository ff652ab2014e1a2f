package input

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Encoding is the character encoding of a text. The zero value is UTF-8, or whatever a byte-order
// mark says.
type Encoding struct {
	name  string
	codec encoding.Encoding // nil when the bytes need no decoding
}

const utf8Mark = "\xef\xbb\xbf"

// marked are the encodings that a byte-order mark announces. The mark of UTF-32LE starts with that
// of UTF-16LE, and so comes first.
var marked = []struct {
	mark string
	Encoding
}{
	{utf8Mark, Encoding{"utf-8", nil}},
	{"\xff\xfe\x00\x00", Encoding{"utf-32le", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)}},
	{"\x00\x00\xfe\xff", Encoding{"utf-32be", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)}},
	{"\xff\xfe", Encoding{"utf-16le", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)}},
	{"\xfe\xff", Encoding{"utf-16be", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)}},
}

// spellings are names in common use that neither the WHATWG nor IANA lists.
var spellings = map[string]string{
	"latin-1": "latin1", "utf8": "utf-8", "utf-8-sig": "utf-8", "utf16": "utf-16le", "utf16le": "utf-16le",
	"utf16be": "utf-16be", "utf-32": "utf-32le", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr",
	"cp950": "big5", "macroman": "macintosh", "mac-roman": "macintosh", "ascii": "us-ascii", "ansi_x3.4-1968": "us-ascii",
}

// String returns the encoding's name, or nothing for the zero value.
func (e Encoding) String() string { return e.name }

// UnmarshalText accepts the usual names of encodings, and "raw" for bytes that are to be kept as
// they are.
func (e *Encoding) UnmarshalText(text []byte) error {
	name := strings.ToLower(string(text))
	if usual, ok := spellings[name]; ok {
		name = usual
	}
	for _, m := range marked {
		if m.name == name {
			*e = m.Encoding
			return nil
		}
	}
	if name == "raw" {
		*e = Encoding{name: name}
		return nil
	}
	codec, err := htmlindex.Get(name)
	if err != nil || codec == encoding.Replacement || name == "us-ascii" { // which the WHATWG reads as windows-1252
		codec, _ = ianaindex.IANA.Encoding(name) // nil if unknown
	}
	if codec == nil || codec == encoding.Replacement {
		return fmt.Errorf("unknown encoding %q: try one such as windows-1252, latin2, shift_jis, utf-16le or raw", text)
	}
	*e = Encoding{name, codec}
	return nil
}

// Converts reports whether the encoding turns other bytes into UTF-8.
func (e Encoding) Converts() bool { return e.codec != nil }

// windowsPage matches the names of Windows's code pages.
var windowsPage = regexp.MustCompile(`125\d$|874$`)

func (e Encoding) decoder() transform.Transformer {
	if page, ok := e.codec.(*charmap.Charmap); ok && !windowsPage.MatchString(e.name) {
		return withControls{page: page}
	}
	return e.codec.NewDecoder()
}

// withControls decodes a code page whose unassigned bytes from 0x80 to 0x9f are control characters,
// as they are in all of ISO 8859.
type withControls struct {
	transform.NopResetter
	page *charmap.Charmap
}

func (w withControls) Transform(dst, src []byte, _ bool) (nDst, nSrc int, err error) {
	for ; nSrc < len(src); nSrc++ {
		b := src[nSrc]
		r := w.page.DecodeByte(b)
		if r == utf8.RuneError && b >= 0x80 && b <= 0x9f {
			r = rune(b)
		}
		if nDst+utf8.RuneLen(r) > len(dst) {
			return nDst, nSrc, transform.ErrShortDst
		}
		nDst += utf8.EncodeRune(dst[nDst:], r)
	}
	return nDst, nSrc, nil
}

// garbles reports whether text, which a code page has decoded, was UTF-8 to begin with.
func (e Encoding) garbles(text []byte) bool {
	page, ok := e.codec.(*charmap.Charmap)
	if !ok {
		return false
	}
	original, err := page.NewEncoder().Bytes(text)
	return err == nil && len(original) < len(text) && utf8.Valid(original)
}

func (e Encoding) raw() bool { return e.name == "raw" }

// decode returns r as UTF-8, without its byte-order mark, which overrules opts.Encoding.
func decode(r io.Reader, opts *Options) (io.Reader, error) {
	head, r, err := peek(r, cdbHeaderSize)
	if err != nil {
		return nil, err
	}
	if opts.Format == CDBText && hasPrefix(head, "+") { // its records may look like anything
		return r, nil
	}
	if err := notText(head); err != nil {
		return nil, err
	}
	e := opts.Encoding
	for _, m := range marked {
		if bytes.HasPrefix(head, []byte(m.mark)) {
			if _, err := io.CopyN(io.Discard, r, int64(len(m.mark))); err != nil {
				return nil, err
			}
			e = m.Encoding
			break
		}
	}
	if name := unmarkedUTF16(head); name != "" && e.name == "" {
		return nil, Refuse("this looks like UTF-16 with no byte-order mark: add --encoding %s, or --encoding raw to keep the bytes", name)
	}
	if e.codec == nil {
		return r, nil
	}
	genuine, _ := e.codec.NewEncoder().Bytes(replacement) // nothing if the encoding lacks it
	return transform.NewReader(r, strict{e.decoder(), e.name, genuine}), nil
}

// unmarkedUTF16 names the byte order if head has its zero bytes where UTF-16 text would.
func unmarkedUTF16(head []byte) string {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	units := len(head) / 2
	for half, order := range []struct{ name, newline string }{{"utf-16be", "\x00\n"}, {"utf-16le", "\n\x00"}} {
		newlines := bytes.Count(head, []byte(order.newline))
		mostlyASCII := units >= 4 && zeros[half] > units/2
		if len(head)%2 == 0 && (mostlyASCII || newlines >= 2) && zeros[1-half] <= zeros[half]/4 &&
			newlines == bytes.Count(head, []byte("\n")) {
			return order.name
		}
	}
	return ""
}

var replacement = []byte(string(utf8.RuneError))

// strict stops at bytes that a decoder would quietly turn into U+FFFD.
type strict struct {
	transform.Transformer
	name    string
	genuine []byte // U+FFFD itself, in the encoding
}

func (s strict) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	nDst, nSrc, err = s.Transformer.Transform(dst, src, atEOF)
	made := bytes.Count(dst[:nDst], replacement)
	if made == 0 || len(s.genuine) > 0 && made <= bytes.Count(src[:nSrc], s.genuine) {
		return nDst, nSrc, err
	}
	return bytes.Index(dst[:nDst], replacement), nSrc,
		Refuse("the text is not valid %s: name the right encoding with --encoding", s.name)
}

// checkUTF8 refuses text that is not UTF-8, unless the user asked for raw bytes.
func (p *parser) checkUTF8(text []byte) error {
	if utf8.Valid(text) || p.Encoding.raw() {
		return nil
	}
	return Refuse("the text is not UTF-8 (byte 0x%02x): name its encoding, such as --encoding windows-1252, or keep the bytes with --encoding raw",
		text[firstInvalid(text)])
}

// firstInvalid returns the offset of the first byte of text that is not UTF-8, or its length.
func firstInvalid(text []byte) int {
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRune(text[i:])
		if r == utf8.RuneError && size == 1 {
			return i
		}
		i += size
	}
	return len(text)
}
