package main

import (
	"os"
	"strings"
	"testing"
)

func TestTableIsUpToDate(t *testing.T) {
	source, err := os.ReadFile("joints.txt") // in key order
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := describe(&out, ""); err != nil || out.String() != string(source) {
		t.Errorf("run go generate: the table has %q, %v", &out, err)
	}
}

func TestDescribe(t *testing.T) {
	for prefix, want := range map[string]string{
		"dovetail": "Flared tails that lock between pins\n",
		"sc":       "scarf\tTwo long slopes that make one piece of two\n",
		"nail":     "",
	} {
		var out strings.Builder
		if err := describe(&out, prefix); out.String() != want || (err != nil) != (want == "") {
			t.Errorf("%s: got %q, %v; want %q", prefix, &out, err, want)
		}
	}
}
