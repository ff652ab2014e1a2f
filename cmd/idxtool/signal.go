package main

import (
	"context"
	"os/signal"
)

// interruptible returns a context that ends on Ctrl-C or a request to terminate, for a command
// that has files to clean up. A second signal ends the process at once.
func interruptible(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(ctx, stopSignals()...)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}
