//go:build !unix

package main

import (
	"errors"
	"os"
	"runtime"
	"syscall"
)

func stopSignals() []os.Signal { return []os.Signal{os.Interrupt, syscall.SIGTERM} }

func ignoreBrokenPipes() {}

func isBrokenPipe(err error) bool {
	const brokenPipe, noData syscall.Errno = 109, 232 // ERROR_BROKEN_PIPE and ERROR_NO_DATA
	return errors.Is(err, syscall.EPIPE) || runtime.GOOS == "windows" && (errors.Is(err, brokenPipe) || errors.Is(err, noData))
}
