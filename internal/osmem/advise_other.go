//go:build !unix

package osmem

// Advise does nothing here.
func Advise([]byte, Advice) {}
