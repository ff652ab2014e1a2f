// Package test holds the tests of what docs/guarantees.md promises. They cross the library's
// packages, and share their support with the fuzz targets through package harness.
package test
