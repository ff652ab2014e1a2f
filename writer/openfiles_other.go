//go:build !unix

package writer

// openFileLimit returns a modest number, on systems that have no limit to ask for.
func openFileLimit() int { return 1024 }
