package input

import (
	"path/filepath"
	"strings"

	"github.com/dovetail/dovetail/internal/enum"
)

// Format is a way to write records in a file.
type Format uint8

// The formats. Lines, JSONL and CDBText can be written as well as read.
const (
	Lines   Format = iota // a key, then a tab and the value if it has one
	CSV                   // a table with commas, or with the delimiter that it shows
	TSV                   // a table with tabs
	JSONL                 // a JSON object on each line
	CDB                   // a constant database
	CDBText               // what cdb -d prints
)

var formats = enum.New[Format]("format", "lines", "csv", "tsv", "jsonl", "cdb", "cdbtext")

// String returns the format's word on the command line.
func (f Format) String() string { return formats.Name(f) }

// UnmarshalText accepts the words that String returns.
func (f *Format) UnmarshalText(text []byte) error { return formats.Unmarshal(f, text) }

// IsTable reports whether the format has columns.
func (f Format) IsTable() bool { return f == CSV || f == TSV }

// Unit returns what a Record's Line counts in this format.
func (f Format) Unit() string {
	if f == CDB || f == CDBText {
		return "record"
	}
	return "line"
}

// Stem returns path without the extension of a compressed file.
func Stem(path string) string {
	switch ext := filepath.Ext(path); strings.ToLower(ext) {
	case ".gz", ".gzip", ".zst", ".zstd":
		return strings.TrimSuffix(path, ext)
	}
	return path
}

// FormatOf returns the format that a file's name stands for.
func FormatOf(path string) Format {
	switch strings.ToLower(filepath.Ext(Stem(path))) {
	case ".csv":
		return CSV
	case ".tsv":
		return TSV
	case ".jsonl", ".ndjson", ".jsonlines", ".ldjson":
		return JSONL
	case ".cdb":
		return CDB
	}
	return Lines
}
