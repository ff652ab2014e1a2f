package lsm_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/dovetail/dovetail/examples/lsm"
)

func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "lsm")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	store, err := lsm.Open(dir, 4<<20)
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()

	if err := errors.Join(
		store.Put(ctx, []byte("oak"), []byte("12 boards")),
		store.Put(ctx, []byte("elm"), []byte("3 boards")),
		store.Flush(ctx),
		store.Delete(ctx, []byte("elm")),
		store.Put(ctx, []byte("ash"), []byte("7 boards")),
	); err != nil {
		log.Fatal(err)
	}
	for r, err := range store.Range(nil, nil) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %s\n", r.Key, r.Value)
	}
	// Output:
	// ash: 7 boards
	// oak: 12 boards
}
