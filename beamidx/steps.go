package beamidx

import (
	"context"
	"errors"
	"fmt"
	"iter"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

// The four steps of a shard.Plan, each a DoFn. What passes between them is bytes under a number: a
// chunk under its shard's, and what must all reach one worker under theOnlyKey.

const theOnlyKey = 0

type (
	emitter  = func(int, []byte)
	iterator = func(*[]byte) bool
)

func init() {
	register.DoFn3x0[[]byte, emitter, emitter](new(seedFn))
	register.DoFn3x1[shard.Record, emitter, emitter, error](new(splitFn))
	register.DoFn3x2[context.Context, int, iterator, []byte, error](new(censusFn))
	register.DoFn4x3[context.Context, int, iterator, []byte, int, []byte, error](new(shardFn))
	register.DoFn4x2[context.Context, int, iterator, []byte, []byte, error](new(publishFn))
	register.Emitter2[int, []byte]()
	register.Iter1[[]byte]()
}

var shuffledBytes = beam.NewCounter("dovetail", "bytes shuffled")

// seedFn sends every group an empty element.
type seedFn struct{ Shards int }

func (f *seedFn) ProcessElement(_ []byte, chunk, tally emitter) {
	for n := range f.Shards {
		chunk(n, nil)
	}
	tally(theOnlyKey, nil)
}

// unseeded returns a group's elements, less the seed.
func unseeded(next iterator) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for b := []byte(nil); next(&b); {
			if len(b) > 0 && !yield(b) {
				return
			}
		}
	}
}

// splitFn deals a bundle's records into chunks and tallies. A bundle's outputs count all or not at
// all, so nothing is carried from one bundle to the next.
type splitFn struct {
	Job      []byte
	task     task
	splitter *shard.Splitter
}

func (f *splitFn) Setup() (err error) {
	f.task, err = newTask(f.Job)
	return err
}

func (f *splitFn) StartBundle(ctx context.Context, chunk, tally emitter) {
	send := func(to emitter, key int, b []byte) error {
		shuffledBytes.Inc(ctx, int64(len(b)))
		to(key, b)
		return nil
	}
	f.splitter = f.task.plan.NewSplitter(
		func(n int, b []byte) error { return send(chunk, n, b) },
		func(b []byte) error { return send(tally, theOnlyKey, b) })
}

func (f *splitFn) ProcessElement(r shard.Record, _, _ emitter) error { return f.splitter.Add(r) }

func (f *splitFn) FinishBundle(_, _ emitter) error { return f.splitter.Flush() }

// censusFn turns the tallies into the census.
type censusFn struct{ Job []byte }

func (f *censusFn) ProcessElement(ctx context.Context, _ int, tallies iterator) ([]byte, error) {
	t, err := newTask(f.Job)
	if err != nil {
		return nil, err
	}
	c, err := t.plan.Census(ctx, unseeded(tallies))
	if err != nil {
		return nil, err
	}
	return c.Bytes(), nil
}

// shardFn builds a shard, and reports its duplicates. They are no error yet, since the engine would
// only try again, and the other shards' would go unreported.
type shardFn struct{ Job []byte }

func (f *shardFn) ProcessElement(ctx context.Context, n int, chunks iterator, census []byte) (_ int, report []byte, err error) {
	t, c, err := taskFor(f.Job, census)
	if err != nil {
		return 0, nil, err
	}
	repeated := new(writer.DuplicateError)
	if err := t.folder.save(ctx, c, n, unseeded(chunks)); err != nil && !errors.As(err, &repeated) {
		return 0, nil, fmt.Errorf("%s: %w", c.Manifest.FileName(n), err)
	}
	report, err = encode(repeated)
	return theOnlyKey, report, err
}

// publishFn runs once every shard has reported.
type publishFn struct{ Job []byte }

func (f *publishFn) ProcessElement(ctx context.Context, _ int, reports iterator, census []byte) ([]byte, error) {
	t, c, err := taskFor(f.Job, census)
	if err != nil {
		return nil, err
	}
	var all duplicates
	for report := range unseeded(reports) {
		more, err := decode[writer.DuplicateError](report)
		if err != nil {
			return nil, err
		}
		all.add(more)
	}
	if all.Keys > 0 {
		t.folder.discard(ctx, c.Manifest)
		return nil, &all
	}
	return c.Manifest.Bytes(), t.folder.publish(ctx, c.Manifest)
}

func taskFor(job, census []byte) (t task, c shard.Census, err error) {
	if t, err = newTask(job); err == nil {
		c, err = shard.ParseCensus(census)
	}
	return t, c, err
}
