package timing

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func counting(n int) Case {
	c := Case{Name: "count", Want: make([]uint64, n), Run: func(from int, answers []uint64) error {
		for i := range answers {
			answers[i] = uint64(from + i)
		}
		return nil
	}}
	for i := range c.Want {
		c.Want[i] = uint64(i)
	}
	return c
}

func TestSample(t *testing.T) {
	s := Sample{4, 1, 2}
	if s.Median() != 2 || s.Spread() != 0.75 || (Sample{1, 2}).Median() != 1.5 {
		t.Errorf("median %v, spread %v", s.Median(), s.Spread())
	}
	for _, c := range []struct{ other, want Sample }{{Sample{2, 1, 4}, Sample{2, 1, 0.5}}, {Sample{8}, Sample{0.25}}, {nil, nil}} {
		if got := s.Over(c.other); !slices.Equal(got, c.want) {
			t.Errorf("over %v: %v, want %v", c.other, got, c.want)
		}
	}
}

func TestInterleaveShuffles(t *testing.T) {
	var order string
	job := func(name string, once bool) Job {
		return Job{name, once, func() (float64, error) { order += name; return 1, nil }}
	}
	got, err := Interleave(3, []Job{job("a", false), job("b", false), job("c", true)})
	if err != nil || order != "cababba" || len(got["a"]) != 3 || len(got["c"]) != 1 {
		t.Errorf("order %q, samples %v, error %v", order, got, err)
	}
}

func TestLookupsGivesAFigureForEachRound(t *testing.T) {
	c := counting(chunk + 5)
	c.Goroutines = 2
	got, err := Lookups(3, time.Millisecond, []Case{c})
	if err != nil || len(got["count"]) != 3 || got["count"].Median() <= 0 {
		t.Errorf("samples %v, error %v", got, err)
	}
}

func TestWrongAndMissingAnswersFail(t *testing.T) {
	wrong := counting(2 * chunk)
	wrong.Want[chunk+1]++
	if _, err := First(wrong, 2*chunk); err == nil || !strings.Contains(err.Error(), "query 4097") {
		t.Errorf("wrong answer: error %v", err)
	}
	idle := Case{Want: make([]uint64, 9), Run: func(int, []uint64) error { return nil }}
	if _, err := Lookups(1, time.Millisecond, []Case{idle}); err == nil {
		t.Error("a loop that answers nothing passed")
	}
}

var sink []byte

func TestAllocations(t *testing.T) {
	for want := range 2 {
		c := Case{Want: make([]uint64, 100), Run: func(_ int, answers []uint64) error {
			for range 1 + want*len(answers) {
				sink = make([]byte, 64)
			}
			return nil
		}}
		if got, err := Allocations(c); err != nil || got != float64(want) || sink == nil {
			t.Errorf("%v allocations, error %v; want %d", got, err, want)
		}
	}
}
