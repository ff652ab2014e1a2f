package naive

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const (
	hashHeading    = "The hash of a key"
	keyedHeading   = "The keyed hash"
	exampleHeading = "A small file, byte by byte"
)

// quote returns the submatches of every match of pattern under one heading of
// the spec, so that the tests hold the page itself to account.
func quote(t *testing.T, heading, pattern string) [][]string {
	t.Helper()
	_, text, _ := strings.Cut(string(readFile(t, "../FORMAT.md")), "\n## "+heading+"\n")
	text, _, _ = strings.Cut(text, "\n## ")
	matches := regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1)
	if matches == nil {
		t.Fatalf("nothing under %q in FORMAT.md matches %s", heading, pattern)
	}
	return matches
}

func number(t *testing.T, s string, base int) int64 {
	t.Helper()
	n, err := strconv.ParseInt(s, base, 64)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func TestSectionIDs(t *testing.T) {
	rows := quote(t, "The container", "\\| (\\d+) \\| `([a-z-]{4,})` ")
	for _, row := range rows {
		if id := int(number(t, row[1], 10)); id > len(sectionNames) || sectionNames[id-1] != row[2] {
			t.Errorf("the spec gives %s the id %d", row[2], id)
		}
	}
	if len(rows) != len(sectionNames) {
		t.Errorf("the spec has %d sections, and this reader %d", len(rows), len(sectionNames))
	}
}

func TestHashConstants(t *testing.T) {
	for i, k := range []uint64{k0, k1, k2, k3, k4, k5} {
		quote(t, hashHeading, fmt.Sprintf(`K%d = %#x\b`, i, k))
	}
}

func TestHashVectors(t *testing.T) {
	var hashers []hasher
	for _, column := range quote(t, hashHeading, `Seed (\d+), ([^|]*)`) {
		h := hasher{seed: uint64(number(t, column[1], 10))}
		for _, w := range regexp.MustCompile(`\((-?\d+), (\d+)\)`).FindAllStringSubmatch(column[2], -1) {
			h.windows = append(h.windows, window{number(t, w[1], 10), number(t, w[2], 10)})
		}
		hashers = append(hashers, h)
	}
	checkVectors(t, hashHeading, hashers)
}

func TestKeyedHashVectors(t *testing.T) {
	var hashers []hasher
	for _, column := range quote(t, keyedHeading, `Seed (\d+) `) {
		hashers = append(hashers, hasher{seed: uint64(number(t, column[1], 10)), secret: counting(16)})
	}
	checkVectors(t, keyedHeading, hashers)
}

// counting returns the bytes 00 01 02 and so on.
func counting(n int64) (b []byte) {
	for i := range n {
		b = append(b, byte(i))
	}
	return b
}

// checkVectors takes a hasher for each column of the table under a heading.
func checkVectors(t *testing.T, heading string, hashers []hasher) {
	for _, row := range quote(t, heading, `(?m)^\| (\d+) \|((?: .[0-9a-f]{16}. \|)+)$`) {
		key := counting(number(t, row[1], 10))
		var got []string
		for _, h := range hashers {
			got = append(got, fmt.Sprintf(" `%016x` ", h.hash(key)))
		}
		if want := strings.Split(strings.TrimSuffix(row[2], "|"), "|"); !slices.Equal(got, want) {
			t.Errorf("length %d: %s, but the spec has %s", len(key), got, want)
		}
	}
}

// example puts the spec's small file together from its listing.
func example(t *testing.T) []byte {
	data := make([]byte, number(t, quote(t, exampleHeading, `It has (\d+) bytes`)[0][1], 10))
	for _, line := range quote(t, exampleHeading, `(?m)^([0-9a-f]{3}) ((?: [0-9a-f]{2}\b)+)`) {
		copy(data[number(t, line[1], 16):], unhex(t, strings.ReplaceAll(line[2], " ", "")))
	}
	return data
}

func TestExample(t *testing.T) {
	want := map[string]string{"kiwi": "absent []", "": "absent []"}
	for _, pair := range quote(t, exampleHeading, "`(\\w+)` → `(\\w+)`") {
		want[pair[1]] = fmt.Sprintf("present [%x]", pair[2])
	}
	want[quote(t, exampleHeading, "a tombstone for `(\\w+)`")[0][1]] = "deleted []"
	walk := quote(t, exampleHeading, "(?s)`(\\w+)` hashes to `(\\w+)`.* to slot (\\d+), whose tag `(\\w+)`.* at offset (\\d+)")[0]

	err := try(func() {
		m := openMap(openFile(example(t)))
		for key, answer := range want {
			if state, values := mapAnswer(m.lookup([]byte(key))); fmt.Sprint(state, " ", values) != answer {
				t.Errorf("%q is %s %s, want %s", key, state, values, answer)
			}
		}
		if n := len(m.list()); uint64(n) != m.recordCount {
			t.Errorf("listed %d records, want %d", n, m.recordCount)
		}
		h := m.hash([]byte(walk[1]))
		slot, _ := m.slot(h)
		_, reference, _ := m.inSlot(slot)
		got := fmt.Sprintf("%#016x %d %02x %d", h, slot, reference&255, reference>>8)
		if want := strings.Join(walk[2:], " "); got != want {
			t.Errorf("hash, slot, tag and offset are %s, but the spec has %s", got, want)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestEveryByteIsChecked(t *testing.T) {
	for name, data := range map[string][]byte{
		"the example": example(t),
		"two pages":   readFile(t, "../fixtures/map-sorted-none.idx"),
	} {
		for i := range data {
			if err := try(func() { openFile(data[:i]) }); !errors.Is(err, errCorrupt) {
				t.Errorf("%s, cut to %d bytes: %v, want %v", name, i, err, errCorrupt)
			}
			want := errCorrupt
			if i >= 8 && i < 12 { // the version
				want = errNewer
			}
			damaged := slices.Clone(data)
			damaged[i] ^= 2 << (i % 7)
			if err := try(func() { openFile(damaged) }); !errors.Is(err, want) {
				t.Errorf("%s, byte %d changed: %v, want %v", name, i, err, want)
			}
		}
	}
}
