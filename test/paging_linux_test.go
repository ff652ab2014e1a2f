package test

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/mmapidx"
)

// resident returns how many bytes of a file's mapping are in the page tables, and the mapping's flags.
func resident(t *testing.T, path string) (n int, flags []string, mapped bool) {
	entry := regexp.MustCompile(regexp.QuoteMeta(path) + `\n(?s:.*?)Rss: *(\d+) kB(?s:.*?)VmFlags:(.*)`)
	found := entry.FindStringSubmatch(string(readFile(t, "/proc/self/smaps")))
	if found == nil {
		return 0, nil, false
	}
	kib, err := strconv.Atoi(found[1])
	must(t, err)
	return kib << 10, strings.Fields(found[2]), true
}

func TestPreloadAndPreadSpareLookupsPageFaults(t *testing.T) {
	j := job{Path: writeFile(t, nil), Keys: 2000, ValueLen: 4 << 10, Memory: 64 << 20}
	must(t, j.run(t.Context()))
	size := len(readFile(t, j.Path))
	for _, opts := range []mmapidx.Options{{}, {Preload: true}, {Pread: true}, {Advice: mmapidx.AdviseRandom}} {
		ix, err := mmapidx.Open(j.Path, &opts)
		must(t, err)
		n, flags, mapped := resident(t, j.Path)
		if mapped == opts.Pread || n >= size != opts.Preload || slices.Contains(flags, "rr") != (opts.Advice == mmapidx.AdviseRandom) {
			t.Errorf("%+v: mapped is %v, with %d bytes of %d resident and the flags %v", opts, mapped, n, size, flags)
		}
		must(t, ix.Close())
		if _, _, mapped = resident(t, j.Path); mapped {
			t.Errorf("%+v: the file is mapped after Close", opts)
		}
	}
}
