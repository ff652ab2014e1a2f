// Embedded describes woodworking joints from a table inside its own binary.
//
//	go run ./examples/embedded dovetail
//
// The table is searched where it lies, so a large one adds no parsing to the program's start.
// After editing joints.txt, run go generate.
package main

import (
	_ "embed"
	"fmt"
	"io"
	"os"

	"github.com/dovetail/dovetail/reader"
)

//go:generate go run github.com/dovetail/dovetail/cmd/idxtool build -o joints.idx joints.txt

//go:embed joints.idx
var table []byte

// describe prints the joints whose names begin with prefix, or only the one that has it as its name.
func describe(out io.Writer, prefix string) error {
	joints, err := reader.New(table, nil)
	if err != nil {
		return err
	}
	// The slices point into table: they are valid for ever, and must not be changed.
	if text, ok, err := joints.Get([]byte(prefix)); err != nil {
		return err
	} else if ok {
		_, err = fmt.Fprintf(out, "%s\n", text)
		return err
	}
	failure := fmt.Errorf("no joint's name begins with %q", prefix)
	for r, err := range joints.Prefix([]byte(prefix)) {
		if err != nil {
			return err
		}
		if _, failure = fmt.Fprintf(out, "%s\t%s\n", r.Key, r.Value); failure != nil {
			break
		}
	}
	return failure
}

func main() {
	var prefix string
	if len(os.Args) > 1 {
		prefix = os.Args[1]
	}
	if err := describe(os.Stdout, prefix); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}
