package rules

import "context"

// KeyCheck is a further test of each key, for a map's Verify. A folder of shards gives one, since
// only it knows which keys belong in a shard, and only Verify can read them under the mapping's
// guard. It is called from several goroutines at once.
type KeyCheck func(key []byte) error

type keyCheckName struct{}

// WithKeyCheck returns a context that carries check to Verify.
func WithKeyCheck(ctx context.Context, check KeyCheck) context.Context {
	return context.WithValue(ctx, keyCheckName{}, check)
}

// KeyCheckOf returns the check that a context carries, or nil.
func KeyCheckOf(ctx context.Context) KeyCheck {
	check, _ := ctx.Value(keyCheckName{}).(KeyCheck)
	return check
}
