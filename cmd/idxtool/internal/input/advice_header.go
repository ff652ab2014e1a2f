package input

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
)

// looksLikeHeader reports whether a table's first row seems to name its columns.
func looksLikeHeader(first [][]byte, below []sampleRow) bool {
	return startsAsHeader(first, below) || hasCommonNames(first) || len(below) > 1 && hasWordAboveCodes(first, below)
}

// startsAsHeader reports whether a row starts as headers do, or has a word above a column of numbers.
func startsAsHeader(first [][]byte, below []sampleRow) bool {
	for i, cell := range first {
		if !isBlank(cell) && !isNumber(cell) && allOfColumn(below, i, isNumber) {
			return true
		}
	}
	return slices.Contains([]string{"id", "key", "name"}, plainName(first[0]))
}

// hasWordAboveCodes reports whether a row is all words, and one is above a column of things that
// are not: numbers, dates, addresses or paths.
func hasWordAboveCodes(first [][]byte, below []sampleRow) bool {
	isCode := func(cell []byte) bool { return bytes.ContainsAny(cell, "0123456789@/.:") }
	if slices.ContainsFunc(first, func(cell []byte) bool { return isCode(cell) && !isCommonName(cell) }) {
		return false
	}
	for i, cell := range first {
		if !isBlank(cell) && allOfColumn(below, i, isCode) {
			return true
		}
	}
	return false
}

func allOfColumn(rows []sampleRow, column int, is func(cell []byte) bool) bool {
	return !slices.ContainsFunc(rows, func(row sampleRow) bool { return !is(cellAt(row.cells, column)) })
}

// commonNames are the words with which the names of columns most often end.
var commonNames = strings.Fields(`account address age amount category city code comment count country customer date
	department description domain email first firstname group hash host hostname id ip key label language last lastname
	login mail md5 name number password path phone price product quantity role score sha1 sha256 size sku status
	surname time timestamp title type url user username uuid value word year zip`)

func isCommonName(cell []byte) bool {
	words := strings.FieldsFunc(plainName(cell), func(r rune) bool { return r == ' ' || r == '_' || r == '-' })
	return len(words) > 0 && len(words) <= 3 && slices.Contains(commonNames, words[len(words)-1])
}

// hasCommonNames reports whether at least half of a row's cells are familiar names of columns.
func hasCommonNames(cells [][]byte) bool {
	common := 0
	for _, cell := range cells {
		if isCommonName(cell) {
			common++
		}
	}
	return 2*common >= len(cells)
}

func isNumber(cell []byte) bool {
	_, err := strconv.ParseFloat(string(cell), 64)
	return err == nil
}
