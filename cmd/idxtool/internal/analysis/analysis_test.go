package analysis

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
)

func analyse(t *testing.T, n int, each func(i int) (key, value string)) (*Report, []record) {
	t.Helper()
	var c Collector
	var all []record
	for i := range n {
		key, value := each(i)
		all = append(all, record{key: []byte(key), value: []byte(value)})
		c.Add(&input.Record{Key: all[i].key, Value: all[i].value, HasValue: value != ""})
	}
	r, err := c.Report(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return r, all
}

func TestFindsTheBytesThatVary(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	r, _ := analyse(t, 5000, func(int) (string, string) {
		return fmt.Sprintf("%032d%08x%040d", 0, random.Uint32(), 0), ""
	})
	for at, bits := range r.FromStart {
		want := 0.0
		if at >= 32 && at < 40 {
			want = 4 // a hex digit
		}
		if math.Abs(bits-want) > 0.05 {
			t.Errorf("byte %d has %.2f bits, want %v", at, bits, want)
		}
	}
	if got := r.Training.Hasher.Windows(); !slices.Equal(got, []keyhash.Window{{Offset: 32, Width: 8}}) {
		t.Errorf("the windows are %v", got)
	}
	if plot := r.Plot(100); !strings.Contains(plot, "\n     "+strings.Repeat(" ", 32)+"^^^^^^^^\n") {
		t.Errorf("the plot does not mark bytes 32 to 39:\n%s", plot)
	}
	svg := r.SVG("<a&b>\x01")
	if err := xml.Unmarshal(svg, new(struct{})); err != nil || bytes.Count(svg, []byte(chosenColour+`"><title>`)) != 8 {
		t.Errorf("the SVG is malformed (%v), or does not mark 8 bytes", err)
	}
}

func TestEstimatesFromASampleAreClose(t *testing.T) {
	r, all := analyse(t, 5*sampleRecords/2, func(i int) (string, string) { return fmt.Sprint(uint32(i) * 2654435761), "" })
	for _, e := range r.Estimates {
		info, err := e.build(t.Context(), slices.Values(all))
		if ratio := float64(e.Bytes) / float64(info.FileBytes); err != nil || ratio < 0.95 || ratio > 1.05 {
			t.Errorf("%+v: the file has %d bytes; error %v", e, info.FileBytes, err)
		}
	}
}

func TestRecommendationKeepsEveryRecord(t *testing.T) {
	for name, c := range map[string]struct {
		each func(i int) (string, string)
		want Estimate
	}{
		"integers":      {func(i int) (string, string) { return fmt.Sprint(i), "7" }, Estimate{Kind: format.IntMap}},
		"leading zeros": {func(i int) (string, string) { return fmt.Sprintf("%06d", i), "" }, Estimate{Layout: format.Inline}},
		"repeats":       {func(i int) (string, string) { return fmt.Sprint(i % 2999), "" }, Estimate{}},
		"paths":         {func(i int) (string, string) { return fmt.Sprint("/usr/share/doc/", i), "" }, Estimate{Layout: format.Packed}},
		"paths and long values": {func(i int) (string, string) {
			return fmt.Sprint(strings.Repeat("/folder", 20), i), strings.Repeat("long ", 200)
		},
			Estimate{Layout: format.Packed, Compression: format.Fast}},
		"long values": {func(i int) (string, string) { return fmt.Sprint(i), strings.Repeat("long ", 200) },
			Estimate{Compression: format.Fast}},
	} {
		r, _ := analyse(t, 3000, c.each)
		got := r.Recommended
		if got.Bytes, got.Reason = 0, ""; got != c.want || r.Repeats != (name == "repeats") {
			t.Errorf("%s: got %+v with repeats %t", name, got, r.Repeats)
		}
	}
}
