//go:build unix

package main

import (
	"errors"
	"os"
	"os/signal"
	"slices"
	"syscall"
)

// stopSignals leaves alone a signal that the parent has chosen to ignore, as nohup does SIGHUP, and
// a script does SIGINT for a job in the background.
func stopSignals() []os.Signal {
	return append(slices.DeleteFunc([]os.Signal{os.Interrupt, syscall.SIGHUP}, signal.Ignored), syscall.SIGTERM)
}

// ignoreBrokenPipes makes a write to a closed pipe an error, so that cleaning up still happens.
func ignoreBrokenPipes() { signal.Ignore(syscall.SIGPIPE) }

func isBrokenPipe(err error) bool { return errors.Is(err, syscall.EPIPE) }
