package reader_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// fruit returns a small map, built in memory.
func fruit() *reader.Map {
	var file bytes.Buffer
	w, err := writer.New(&file, nil)
	check(err)
	check(w.Add([]byte("plum"), []byte("purple")))
	check(w.Add([]byte("pear"), []byte("green")))
	check(w.Add([]byte("lemon"), []byte("yellow")))
	check(w.Delete([]byte("fig")))
	check(w.Finish(context.Background()))
	m, err := reader.New(file.Bytes(), nil)
	check(err)
	return m
}

func ExampleMap_Lookup() {
	m := fruit()
	for _, key := range []string{"pear", "fig", "kiwi"} {
		value, state, err := m.Lookup([]byte(key))
		check(err)
		fmt.Printf("%s: %v %q\n", key, state, value)
	}
	// Output:
	// pear: present "green"
	// fig: deleted ""
	// kiwi: absent ""
}

func ExampleMap_GetBatch() {
	keys := [][]byte{[]byte("plum"), []byte("kiwi")}
	values := make([][]byte, len(keys))
	check(fruit().GetBatch(keys, values))
	fmt.Println(string(values[0]), values[1] == nil)
	// Output: purple true
}

func ExampleMap_Prefix() {
	for r, err := range fruit().Prefix([]byte("p")) {
		check(err)
		fmt.Printf("%s: %s\n", r.Key, r.Value)
	}
	// Output:
	// pear: green
	// plum: purple
}

func ExampleCursor() {
	c, err := fruit().Cursor()
	check(err)
	for ok := c.Seek([]byte("orange")); ok; ok = c.Prev() {
		fmt.Println(string(c.Record().Key), c.Record().Deleted)
	}
	check(c.Err())
	// Output:
	// pear false
	// lemon false
	// fig true
}
