//go:build !linux

package raw

import (
	"os"
	"time"
)

// StartsReads runs advise. Whether that did anything cannot be told here.
func StartsReads(advise func()) bool {
	advise()
	return false
}

// WillRead does nothing here.
func WillRead(*os.File, uint64, uint64) {}

// ChangeTime returns the zero time here.
func ChangeTime(*os.File) time.Time { return time.Time{} }
