package reader_test

import (
	"os/exec"
	"runtime"
	"strings"
	"testing"
)

// A call in place of any of these costs a lookup a tenth of its speed or more, and a small edit
// can push a function over the compiler's budget.
func TestHotFunctionsInline(t *testing.T) {
	if _, err := exec.LookPath("go"); err != nil || testing.Short() || runtime.GOARCH != "amd64" && runtime.GOARCH != "arm64" {
		t.Skip("it takes the compiler, and intrinsics that other platforms lack")
	}
	out, err := exec.CommandContext(t.Context(), "go", "build", "-gcflags=-m", ".", "../mmapidx", "../keyhash").CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for file, calls := range map[string][]string{
		"lookup.go": {"(*table).offsets", "tetris.Group.Slot", "container.(*pages).Ready", "container.(*pages).Passed", "record.(*Codec).KeyLen", "raw.Mem.U64"},
		"intmap.go": {"subtable.(*Shape).Scramble", "bitpack.Word"},
		"hasher.go": {"mix.Fold"},
		"index.go":  {"(*guard).admit", "(*guard).begin", "(*ending).intact", "(*call).leave"},
	} {
		for _, call := range calls {
			var inlined bool
			for line := range strings.Lines(string(out)) {
				inlined = inlined || strings.Contains(line, file+":") && strings.HasSuffix(line, "inlining call to "+call+"\n")
			}
			if !inlined {
				t.Errorf("%s no longer inlines %s", file, call)
			}
		}
	}
}
