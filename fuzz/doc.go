// Package fuzz holds the fuzz targets. go test runs their seeds, and scripts/fuzz runs the fuzzer
// on each.
package fuzz
