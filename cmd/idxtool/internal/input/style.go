package input

import "bytes"

// HeadLen is how much of a file decides its Style.
const HeadLen = len(utf8Mark) + blockSize

// Style is what the start of a file in the lines format says about the rest of it.
type Style struct {
	LoneTabIsKey bool // a line of one tab is the empty key, and not a spreadsheet's empty row
}

// StyleOf returns the style of a file that starts with the HeadLen bytes of head. It reports false if
// the file can only be read from its start: it is compressed, or in UTF-16 or UTF-32, or its lines end in CR.
func StyleOf(head []byte) (_ Style, divisible bool) {
	text, isUTF8 := bytes.CutPrefix(head, []byte(utf8Mark))
	s := newScanner(bytes.NewReader(text))
	if sample, _ := s.sample(); !isUTF8 && hasSignature(head) || endsLinesWithCR(sample) {
		return Style{}, false
	}
	l := lineReader{parser: new(parser), delimiter: '\t'}
	l.survey(s)
	return Style{l.loneTabIsKey}, true
}
