package test

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

var updateAPI = flag.Bool("update-api", false, "rewrite spec/api.txt")

const (
	apiPath   = "../spec/api.txt"
	apiHeader = "# The exported API. To rewrite this file: go test ./test -run API -update-api"
)

// libraryPackages returns the packages at the module's top that users can import.
func libraryPackages(t *testing.T) (packages []*types.Package) {
	args := []string{"list", "-export", "-deps", "-f", "{{.ImportPath}}\t{{.DepOnly}}\t{{.Export}}"}
	folders, err := os.ReadDir("..")
	must(t, err)
	for _, folder := range folders {
		// Reading the folders also tells go test when its cached result is stale.
		files, _ := os.ReadDir("../" + folder.Name())
		hasCode := slices.ContainsFunc(files, func(f os.DirEntry) bool { return strings.HasSuffix(f.Name(), ".go") })
		if hasCode && !slices.Contains([]string{"bench", "examples", "fuzz", "internal", "spec", "test"}, folder.Name()) {
			args = append(args, "../"+folder.Name())
		}
	}
	list := exec.Command("go", args...)
	list.Stderr = os.Stderr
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

func TestAPIIsAsListed(t *testing.T) {
	lines := []string{apiHeader}
	for _, p := range libraryPackages(t) {
		for _, name := range slices.DeleteFunc(p.Scope().Names(), func(name string) bool { return !token.IsExported(name) }) {
			full := p.Name() + "." + name
			switch object := p.Scope().Lookup(name).(type) {
			case *types.Const:
				lines = append(lines, fmt.Sprintf("%s const %s = %s", full, describe(object.Type()), object.Val().ExactString()))
			case *types.Var:
				lines = append(lines, full+" var "+describe(object.Type()))
			case *types.Func:
				lines = append(lines, full+" "+describe(object.Type()))
			default:
				lines = append(lines, typeLines(full, object.Type())...)
			}
		}
	}
	if slices.Sort(lines); *updateAPI {
		must(t, os.WriteFile(apiPath, []byte(strings.Join(lines, "\n")+"\n"), 0o666))
	}
	listed := strings.Split(strings.TrimSpace(string(readFile(t, apiPath))), "\n")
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
