package shard_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"slices"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
)

func Example() {
	dir, err := os.MkdirTemp("", "woods")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	w, err := shard.Create(dir, 4, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer w.Abort()
	for wood, colour := range map[string]string{"ash": "pale", "cedar": "red", "ebony": "black"} {
		if err := w.Add([]byte(wood), []byte(colour)); err != nil {
			log.Fatal(err)
		}
	}
	if err := w.Finish(context.Background()); err != nil {
		log.Fatal(err)
	}

	ix, err := shard.Open(dir, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer ix.Close()
	colour, ok, err := ix.Get([]byte("cedar"))
	fmt.Println(string(colour), ok, err)
	// Output: red true <nil>
}

// Each job of a batch system reads the whole input and builds one shard. The last to finish
// publishes the manifest.
func ExampleOptions_only() {
	dir, err := os.MkdirTemp("", "squares")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	for job := range 3 {
		w, err := shard.CreateIntMap(dir, 3, &shard.Options{Only: []int{job}})
		if err != nil {
			log.Fatal(err)
		}
		for n := range uint64(100) {
			_ = w.Add(n, n*n) // an error sticks, and Finish returns it
		}
		if err := w.Finish(context.Background()); err != nil {
			log.Fatal(err)
		}
		fmt.Println("missing:", w.Outcome().Missing)
	}
	// Output:
	// missing: [1 2]
	// missing: [2]
	// missing: []
}

// An engine runs each of these loops on many machines, and carries the chunks and tallies between them.
func ExamplePlan() {
	dir, err := os.MkdirTemp("", "woods")
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	check(err)
	defer os.RemoveAll(dir)

	const shards = 4
	plan, err := shard.NewPlan(format.Map, shards, nil)
	check(err)

	var chunks [shards][][]byte
	var tallies [][]byte
	for _, part := range []map[string]string{{"ash": "pale", "cedar": "red"}, {"ebony": "black"}} {
		s := plan.NewSplitter(
			func(n int, chunk []byte) error { chunks[n] = append(chunks[n], chunk); return nil },
			func(tally []byte) error { tallies = append(tallies, tally); return nil })
		for wood, colour := range part {
			check(s.Add(shard.Record{Key: []byte(wood), Value: []byte(colour)}))
		}
		check(s.Flush())
	}

	ctx := context.Background()
	census, err := plan.Census(ctx, slices.Values(tallies))
	check(err)
	for n := range shards {
		check(plan.SaveShard(ctx, dir, census, n, slices.Values(chunks[n])))
	}
	check(plan.Publish(ctx, dir, census.Manifest))

	ix, err := shard.Open(dir, nil)
	check(err)
	defer ix.Close()
	colour, ok, err := ix.Get([]byte("ebony"))
	fmt.Println(string(colour), ok, err)
	// Output: black true <nil>
}

// A client that has only the manifest can tell which file holds a key.
func ExampleReadManifest() {
	m, err := shard.ReadManifest("testdata/intmap-jump")
	if err != nil {
		log.Fatal(err)
	}
	n := m.Partitioner.ShardInt(42)
	fmt.Printf("%v, shard %d: %.18s\n", m.Kind, n, m.FileName(n))
	// Output: intmap, shard 0: shard-0000-of-0003
}

func ExampleNewPartitioner() {
	p, err := shard.NewPartitioner(16, shard.Jump, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(p.Shard([]byte("apple")))
	// Output: 5
}

func ExamplePlace() {
	fmt.Println(shard.Place(2, []string{"ash", "birch", "cedar", "oak"})[:2])
	fmt.Println(shard.Place(2, []string{"ash", "cedar", "oak"})[:2])
	// Output:
	// [birch cedar]
	// [cedar oak]
}
