package keys

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"testing"
	"unicode"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/reader"
)

var folded = Form{Fold: true}

func stored(t *testing.T, f Form, text string) []byte {
	t.Helper()
	key, err := f.AppendStored(nil, []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func TestExamplesInTheSpec(t *testing.T) {
	spec, err := os.ReadFile("../../../../spec/KEYS.md")
	if err != nil {
		t.Fatal(err)
	}
	rows := regexp.MustCompile("(?m)^\\| `(\\w+)` \\|.*\\| `(.+)` \\| `([0-9a-f]+)` \\|$").FindAllStringSubmatch(string(spec), -1)
	forms := map[string]Form{"hex": {Type: Hex}, "int": {Type: Int}, "ip": {Type: IP}, "fold": folded}
	for _, row := range rows {
		if got := hex.EncodeToString(stored(t, forms[row[1]], row[2])); got != row[3] {
			t.Errorf("%s is stored as %s, but the spec says %s", row[2], got, row[3])
		}
	}
	if len(rows) != 7 {
		t.Errorf("found %d examples", len(rows))
	}
}

func TestSpellings(t *testing.T) {
	for form, spellings := range map[Form]map[string]string{ // "" for one that is refused
		{Type: Hex}: {"0xAB01": "ab01", "abc": "", "": "", "0x": "", "zz": "", "ab ": ""},
		{Type: Int}: {"+007": "7", "-0": "0", "-0x10": "-16", "-9223372036854775808": "-9223372036854775808", "9223372036854775807": "9223372036854775807",
			"9223372036854775808": "", "-9223372036854775809": "", "99999999999999999999": "", "--1": "", "-+1": "", "1.0": "", "1_000": "", "": "", "-": ""},
		{Type: IP}: {"3221225985": "192.0.2.1", "0": "0.0.0.0", "2001:DB8:0::1": "2001:db8::1", "4294967296": "", "10.0.0.0/8": "", "010.0.0.1": "",
			"1.2.3": "", "fe80::1%eth0": "", "": ""},
		folded: {"ΣΊΣΥΦΟΣ": "σίσυφοσ", "A\xffÉ\xc3": "a\xffé\xc3"},
	} {
		for text, want := range spellings {
			key, err := form.AppendStored(nil, []byte(text))
			var got []byte
			if err == nil {
				got, err = form.AppendText(nil, key)
			}
			if string(got) != want || (err != nil) != (want == "") {
				t.Errorf("%q among %v: got %q and error %v, want %q", text, form, got, err, want)
			}
		}
	}
}

func TestEveryLetterFoldsWithItsOtherCases(t *testing.T) {
	for r := rune(0); r <= unicode.MaxRune; r++ {
		if other := unicode.SimpleFold(r); other != r && !bytes.Equal(stored(t, folded, string(r)), stored(t, folded, string(other))) {
			t.Errorf("%U and %U fold apart", r, other)
		}
	}
}

func within(b reader.Bounds, key []byte) bool {
	return bytes.HasPrefix(key, b.Prefix) && bytes.Compare(key, b.From) >= 0 && (b.To == nil || bytes.Compare(key, b.To) < 0)
}

func TestOrderAndPrefixesAgainstTheStandardLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	someBytes := func(n int) (b []byte) {
		for range n {
			b = append(b, []byte{0, 0x0f, 0x80, 0xf0, 0xfe}[random.IntN(5)])
		}
		return b
	}
	someAddr := func() netip.Addr {
		addr, _ := netip.AddrFromSlice(someBytes(4 + 12*random.IntN(2)))
		return addr
	}
	ints, ips, hexes := Form{Type: Int}, Form{Type: IP}, Form{Type: Hex}
	for range 5000 {
		m, n := int64(random.Uint64())>>random.IntN(64), int64(random.Uint64())>>random.IntN(64)
		if bytes.Compare(stored(t, ints, fmt.Sprint(m)), stored(t, ints, fmt.Sprint(n))) != cmp.Compare(m, n) {
			t.Fatalf("%d and %d are out of order", m, n)
		}
		a, b := someAddr(), someAddr()
		if bytes.Compare(stored(t, ips, a.String()), stored(t, ips, b.String())) != a.Compare(b) {
			t.Fatalf("%v and %v are out of order", a, b)
		}
		network := netip.PrefixFrom(a, random.IntN(20))
		if bounds, err := ips.Prefix([]byte(network.String())); err != nil || within(bounds, stored(t, ips, b.String())) != network.Contains(b) {
			t.Fatalf("%v has the bounds %v and error %v, which are wrong for %v", network, bounds, err, b)
		}
		digits, key := hex.EncodeToString(someBytes(2))[:random.IntN(5)], someBytes(1+random.IntN(3))
		if bounds, err := hexes.Prefix([]byte(digits)); err != nil || within(bounds, key) != strings.HasPrefix(hex.EncodeToString(key), digits) {
			t.Fatalf("%q has the bounds %v and error %v, which are wrong for %x", digits, bounds, err, key)
		}
	}
}

func TestMetadata(t *testing.T) {
	for _, form := range []Form{{}, folded, {Type: Hex}, {Type: Int}, {Type: IP}} {
		metadata := map[string]string{"by": "me"}
		form.Record(metadata)
		if got, err := FormOf(metadata); got != form || err != nil || form.Verbatim() != (len(metadata) == 1) {
			t.Errorf("%v: got %v and error %v from %v", form, got, err, metadata)
		}
	}
	for _, metadata := range []map[string]string{{typeName: "uuid"}, {foldName: "ascii"}, {container.RequiredPrefix + "x": ""}, {typeName: "hex", foldName: unicodeFolding}} {
		if _, err := FormOf(metadata); !errors.Is(err, format.ErrVersion) {
			t.Errorf("%v gave %v", metadata, err)
		}
	}
}

func TestSpellingsComeBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	s := NewSpellings(folded, t.TempDir())
	defer s.Close()
	asked, want := map[uint64][]byte{}, map[uint64]string{}
	long := strings.Repeat("Ab", logMemory/100)
	for origin := uint64(1); origin < 2000; origin += 1 + random.Uint64N(2) {
		text := []string{"ab", "AB", "aB", "12", "É", "", long}[random.IntN(7)]
		if err := s.Add(origin, []byte(text), stored(t, folded, text)); err != nil {
			t.Fatal(err)
		}
		if random.IntN(4) == 0 {
			asked[origin], want[origin] = stored(t, folded, text), text
		}
	}
	got, err := s.Find(asked)
	for origin, text := range want {
		if err != nil || string(got[origin]) != text {
			t.Fatalf("origin %d: got %.10q and error %v, want %.10q", origin, got[origin], err, text)
		}
	}
}
