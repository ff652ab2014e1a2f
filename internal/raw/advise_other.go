//go:build !unix

package raw

// Advise does nothing here.
func Advise([]byte, Advice) {}
