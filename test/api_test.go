package test

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"iter"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var updateAPI = flag.Bool("update-api", false, "rewrite spec/api.txt")

const (
	apiPath   = "../spec/api.txt"
	apiHeader = "# The exported API. To rewrite this file: go test ./test -run API -update-api"
)

// packagesIn returns the packages directly inside a folder, except those named and other modules.
func packagesIn(t *testing.T, parent string, except ...string) (packages []*types.Package) {
	args := []string{"list", "-export", "-deps", "-f", "{{.ImportPath}}\t{{.DepOnly}}\t{{.Export}}"}
	folders, err := os.ReadDir(parent)
	must(t, err)
	for _, folder := range folders {
		// Reading the folders also tells go test when its cached result is stale.
		files, _ := os.ReadDir(filepath.Join(parent, folder.Name()))
		has := func(suffix string) bool {
			return slices.ContainsFunc(files, func(f os.DirEntry) bool { return strings.HasSuffix(f.Name(), suffix) })
		}
		if has(".go") && !has("go.mod") && !slices.Contains(except, folder.Name()) {
			args = append(args, "./"+folder.Name())
		}
	}
	list := exec.Command("go", args...)
	list.Dir, list.Stderr = parent, os.Stderr
	out, err := list.Output()
	must(t, err)
	exports := map[string]string{}
	imports := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for line := range strings.Lines(string(out)) {
		fields := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		if exports[fields[0]] = fields[2]; fields[1] == "false" {
			p, err := imports.Import(fields[0])
			must(t, err)
			packages = append(packages, p)
		}
	}
	return packages
}

// libraryPackages returns the packages that users import, of the checkout at root.
func libraryPackages(t *testing.T, root string) []*types.Package {
	return packagesIn(t, root, "examples", "fuzz", "internal", "spec", "test")
}

// describe returns a type as text. It leaves out the names of parameters, which no caller depends on.
func describe(typ types.Type) string {
	unnamed := func(tuple *types.Tuple) *types.Tuple {
		var vars []*types.Var
		for v := range tuple.Variables() {
			vars = append(vars, types.NewParam(token.NoPos, nil, "", v.Type()))
		}
		return types.NewTuple(vars...)
	}
	if s, ok := typ.(*types.Signature); ok && s.TypeParams() == nil {
		typ = types.NewSignatureType(nil, nil, nil, unnamed(s.Params()), unnamed(s.Results()), s.Variadic())
	}
	return types.TypeString(typ, (*types.Package).Name)
}

// fields lists a struct's exported fields, with those that unexported embedded structs lend it.
func fields(name string, typ types.Type) (lines []string) {
	if pointer, ok := typ.(*types.Pointer); ok {
		typ = pointer.Elem()
	}
	s, ok := typ.Underlying().(*types.Struct)
	for i := 0; ok && i < s.NumFields(); i++ {
		switch f := s.Field(i); {
		case f.Exported() && f.Embedded():
			lines = append(lines, fmt.Sprintf("%s.%s embedded %s", name, f.Name(), describe(f.Type())))
		case f.Exported():
			lines = append(lines, strings.TrimSpace(fmt.Sprintf("%s.%s field %s %s", name, f.Name(), describe(f.Type()), s.Tag(i))))
		case f.Embedded():
			lines = append(lines, fields(name, f.Type())...)
		}
	}
	return lines
}

func typeLines(name string, typ types.Type) []string {
	lines := append(fields(name, typ), name+" type struct")
	if _, ok := typ.Underlying().(*types.Struct); !ok {
		lines = []string{name + " type " + describe(typ.Underlying())}
	}
	for m := range types.NewMethodSet(types.NewPointer(typ)).Methods() {
		receiver := "method"
		if types.NewMethodSet(typ).Lookup(m.Obj().Pkg(), m.Obj().Name()) == nil {
			receiver = "pointer method"
		}
		if m.Obj().Exported() {
			lines = append(lines, fmt.Sprintf("%s.%s %s%s", name, m.Obj().Name(), receiver, strings.TrimPrefix(describe(m.Type()), "func")))
		}
	}
	return lines
}

// exported yields each exported object of the packages, with its full name.
func exported(packages []*types.Package) iter.Seq2[string, types.Object] {
	return func(yield func(string, types.Object) bool) {
		for _, p := range packages {
			for _, name := range p.Scope().Names() {
				if token.IsExported(name) && !yield(p.Name()+"."+name, p.Scope().Lookup(name)) {
					return
				}
			}
		}
	}
}

// apiLines returns a line for each exported name, field and method, in order.
func apiLines(packages []*types.Package) (lines []string) {
	for name, object := range exported(packages) {
		switch object := object.(type) {
		case *types.Const:
			lines = append(lines, fmt.Sprintf("%s const %s = %s", name, describe(object.Type()), object.Val().ExactString()))
		case *types.Var:
			lines = append(lines, name+" var "+describe(object.Type()))
		case *types.Func:
			lines = append(lines, name+" "+describe(object.Type()))
		default:
			lines = append(lines, typeLines(name, object.Type())...)
		}
	}
	slices.Sort(lines)
	return lines
}

func TestAPIIsAsListed(t *testing.T) {
	lines := append([]string{apiHeader}, apiLines(libraryPackages(t, ".."))...)
	if *updateAPI {
		writeLines(t, apiPath, lines)
	}
	listed := readLines(t, apiPath)
	for _, line := range slices.Concat(lines, listed) {
		if !slices.Contains(listed, line) {
			t.Error("not listed:", line)
		} else if !slices.Contains(lines, line) {
			t.Error("gone:", line)
		}
	}
	if t.Failed() {
		t.Log(apiHeader)
	}
}
