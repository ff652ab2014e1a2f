// Package beamidx builds a folder of Dovetail shards on Apache Beam, so that a hundred workers each
// read a hundredth of the input. Package shard opens the result, and package remote reads it from a
// bucket.
//
// It has been run on Prism only: Dataflow, Flink and Spark were not tried. Prism listens on every
// network interface with no authentication, even in process, so run it where no stranger can connect.
package beamidx

import (
	"errors"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/graph/window"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
)

// Write adds to a pipeline the steps that write the inputs' records as a folder of shards, byte for
// byte as [shard.Plan] says. It returns a collection whose one element, the manifest's bytes, comes
// once the folder is published. Until then, readers see the build that was there before.
//
// The folder is a path that every worker can reach, or a URL in one of Beam's file systems that the
// program has imported, such as s3://bucket/words. Run one build at a time in a bucket's folder.
//
// Each input is bounded, in the global window, and has one of these types of element:
//
//	KV<[]byte, []byte>   a map's key and value
//	KV<uint64, uint64>   an intmap's
//	KV<[]byte, uint64>   a locator's
//	[]byte               a key of a filter, of a locator with no values, or of a map, whose value is empty
//	shard.Record         any of those, or a tombstone, with its origin
//
// A string may stand for any []byte. A collection has no order, so the arrival layout and the
// policies that keep duplicates need Records, whose origins give one. To join several inputs, pass
// them all: a Flatten may make the runner store every record.
//
// Of the options, MemoryLimit, Workers and TempDir are for each task, of which a worker may run many
// at once, and Progress is not used. Duplicates fail the job with an error that lists their keys.
func Write(s beam.Scope, folder string, kind format.Kind, shards int, opts *shard.Options, inputs ...beam.PCollection) (beam.PCollection, error) {
	j := job{Folder: folder, Kind: kind, Shards: shards}
	if opts != nil {
		j.Options = *opts
	}
	plan, err := shard.NewPlan(kind, shards, j.forLauncher())
	if err != nil {
		return beam.PCollection{}, err
	}
	if j.Folder, err = resolveFolder(folder); err != nil {
		return beam.PCollection{}, err
	}
	converters := make([]converter, len(inputs))
	for i, input := range inputs {
		if !input.IsValid() || !input.WindowingStrategy().Fn.Equals(window.NewGlobalWindows()) {
			return beam.PCollection{}, errors.New("an input must be a collection in the global window, since a folder is written once")
		} else if converters[i], err = converterFor(input, kind, plan.Ordered()); err != nil {
			return beam.PCollection{}, err
		}
	}
	encoded, err := encode(j)
	if err != nil {
		return beam.PCollection{}, fmt.Errorf("cannot send the options to the workers: %w", err)
	}

	s = s.Scope("beamidx.Write")
	// A group with no elements would not be run, so every shard and the census are sent an empty one.
	chunk, tally := beam.ParDo2(s, &seedFn{Shards: shards}, beam.Impulse(s))
	chunks, tallies := []beam.PCollection{chunk}, []beam.PCollection{tally}
	for i, input := range inputs {
		chunk, tally = beam.ParDo2(s, &splitFn{Job: encoded}, converters[i](s, input))
		chunks, tallies = append(chunks, chunk), append(tallies, tally)
	}
	group := func(parts ...beam.PCollection) beam.PCollection { return beam.GroupByKey(s, beam.Flatten(s, parts...)) }
	census := beam.SideInput{Input: beam.ParDo(s, &censusFn{Job: encoded}, group(tallies...))}
	reports := beam.ParDo(s, &shardFn{Job: encoded}, group(chunks...), census)
	return beam.ParDo(s, &publishFn{Job: encoded}, group(reports), census), nil
}
