package display

import (
	"strings"
	"testing"
	"time"
)

func TestWording(t *testing.T) {
	for _, c := range [][2]string{
		{Count(1, "key"), "1 key"},
		{Count(4327699, "key"), "4,327,699 keys"},
		{Size(5 << 19), "2.5 MiB"},
		{PerKey(187, 10), "18.7 bytes a key"},
		{PerKey(35, 100), "0.35 bytes (2.80 bits) a key"},
		{Duration(time.Microsecond), "1 ms"},
		{Duration(2340 * time.Millisecond), "2.3 s"},
		{Duration(119700 * time.Millisecond), "2 min 0 s"},
		{Bar(0, 4), ""},
		{Bar(1e-9, 4), "▏"},
		{Bar(0.625, 4), "██▌"},
		{List([]string{"a", "b", "c"}), "a, b and c"},
		{Escape("é\x1b[0m\t\n\xff\u009b"), `é\x1b[0m\t\n\xff\xc2\x9b`},
		{Quote([]byte("a" + strings.Repeat("é", 40))), `"a` + strings.Repeat("é", 29) + `"...`},
		{ShellWord("a.csv") + " " + ShellWord("it's #1"), `a.csv 'it'\''s #1'`},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestProgressShowsOnlyForLongWork(t *testing.T) {
	var terminal strings.Builder
	p := NewProgress(&terminal)
	p.start = time.Now().Add(time.Hour)
	if p.Set("reading", 1, 2); terminal.Len() > 0 {
		t.Errorf("short work drew %q", terminal.String())
	}
	p.start = time.Now().Add(-patience)
	if p.Set("reading", 1, 2); !strings.Contains(terminal.String(), "reading  50%") {
		t.Errorf("long work drew %q", terminal.String())
	}
	p.Stop()
	drawn := terminal.String()
	if p.Set("writing", 1, 2); terminal.String() != drawn || !strings.HasSuffix(drawn, " \r") {
		t.Errorf("the line is not left empty: %q", terminal.String())
	}
}
