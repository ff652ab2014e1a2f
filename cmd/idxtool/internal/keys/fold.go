package keys

import (
	"bytes"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/transform"
)

// folder keeps no state, and so can be shared.
var folder = cases.Fold()

// appendFolded appends text under Unicode's full case folding. Bytes that are not UTF-8 stay.
func appendFolded(dst, text []byte) []byte {
	for i, b := range text {
		if b >= utf8.RuneSelf {
			start := len(dst)
			dst, _, _ = transform.Append(folder, dst, text[i:]) // folding has no errors
			foldCherokee(dst[start:])
			break
		}
		if 'A' <= b && b <= 'Z' {
			b += 'a' - 'A'
		}
		dst = append(dst, b)
	}
	return dst
}

// foldCherokee mends the one script that Unicode folds to upper case. Package cases swaps its two
// cases instead, so that they would never match. Its letters all take three bytes.
func foldCherokee(text []byte) {
	if bytes.IndexByte(text, 0xe1) < 0 && bytes.IndexByte(text, 0xea) < 0 { // with which they start
		return
	}
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if unicode.Is(unicode.Cherokee, r) {
			utf8.EncodeRune(text, unicode.ToUpper(r))
		}
		text = text[size:]
	}
}
