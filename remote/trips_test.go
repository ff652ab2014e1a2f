package remote_test

import (
	"bytes"
	"errors"
	"net/http"
	"path"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/remote"
	"github.com/dovetail/dovetail/writer"
)

func openFar(t *testing.T, data []byte, opts reader.Options) (m *reader.Map, trips int) {
	s := &server{handler: serving(`"1"`, data)}
	trips = roundTrips(func() {
		var err error
		m, err = remote.Open(t.Context(), nowhere, &remote.Options{Client: s.client(), Reader: opts})
		must(t, err)
	})
	return m, trips
}

func TestRoundTripsOfHits(t *testing.T) {
	for layout, later := range map[format.Layout]int{format.Sorted: 2, format.Inline: 1} {
		data := image(t, records, layout)
		synctest.Test(t, func(t *testing.T) {
			m, opening := openFar(t, data, reader.Options{})
			first := roundTrips(func() { must(t, get(m, 12345)) })
			if t.Logf("%v: opening takes %d round trips, and the first hit %d", layout, opening, first); opening > 2 || first > later+2 {
				t.Fail()
			}
			for i := range 300 {
				// The first few bring in the rest of the index.
				if n := roundTrips(func() { must(t, get(m, i*163)) }); n > later+1 || n > later && i > 50 {
					t.Errorf("%v: hit %d takes %d round trips", layout, i, n)
				}
			}
		})
	}
}

func TestChecksumsTakeNoRoundTripOfTheirOwn(t *testing.T) {
	var out bytes.Buffer
	w, err := writer.New(&out, nil)
	must(t, err)
	addAll(t, w, records)
	must(t, errors.Join(w.Add([]byte("z"), make([]byte, 70<<20)), w.Finish(t.Context()))) // for more checksums than opening fetches
	synctest.Test(t, func(t *testing.T) {
		m, opening := openFar(t, out.Bytes(), reader.Options{})
		if first := roundTrips(func() { must(t, get(m, 12345)) }); opening > 2 || first > 4 {
			t.Errorf("opening takes %d round trips, and the first hit %d", opening, first)
		}
	})
}

func TestABatchTakesATenthOfTheRoundTrips(t *testing.T) {
	for _, layout := range []format.Layout{format.Sorted, format.Inline} {
		data := image(t, 4*records, layout)
		synctest.Test(t, func(t *testing.T) {
			keys, values := make([][]byte, 256), make([][]byte, 256)
			m, _ := openFar(t, data, reader.Options{})
			singly := roundTrips(func() {
				for i := range keys {
					keys[i] = key(i * 773)
					must(t, get(m, i*773))
				}
			})
			m, _ = openFar(t, data, reader.Options{})
			batch := roundTrips(func() { must(t, m.GetBatch(keys, values)) })
			if t.Logf("%v: 256 hits take %d round trips, or %d as a batch", layout, singly, batch); 10*batch > singly {
				t.Fail()
			}
			for i, got := range values {
				if !bytes.Equal(got, value(i*773)) {
					t.Fatalf("%s has the value %q", keys[i], got)
				}
			}
		})
	}
}

func TestScansReadAhead(t *testing.T) {
	var intMap, compressed bytes.Buffer
	iw, err1 := writer.NewIntMap(&intMap, nil)
	cw, err2 := writer.New(&compressed, &writer.Options{Compression: format.Small})
	must(t, errors.Join(err1, err2))
	for i := range uint64(records) {
		must(t, iw.Add(i*i*i, -i))
	}
	addAll(t, cw, records)
	must(t, errors.Join(iw.Finish(t.Context()), cw.Finish(t.Context())))
	maps := [][]byte{image(t, records, format.Sorted), image(t, records, format.Inline), compressed.Bytes()}
	synctest.Test(t, func(t *testing.T) {
		expect := func(data []byte, scan func() int) {
			var n int
			trips := roundTrips(func() { n = scan() })
			if t.Logf("a scan of %d pages takes %d round trips", len(data)/4096, trips); n != records || trips > 20 {
				t.Errorf("it gives %d records", n)
			}
		}
		for _, data := range maps {
			m, _ := openFar(t, data, reader.Options{})
			expect(data, func() int { return count(t, m.All()) })
		}
		s := &server{handler: serving(`"1"`, intMap.Bytes())}
		m, err := remote.OpenIntMap(t.Context(), nowhere, &remote.Options{Client: s.client()})
		must(t, err)
		expect(intMap.Bytes(), func() int { return count(t, m.All()) })
	})
}

func TestAFolderOpensOnlyTheShardsThatKeysNeed(t *testing.T) {
	dir := t.TempDir()
	buildFolder(t, dir, records)
	synctest.Test(t, func(t *testing.T) {
		s := &server{handler: http.StripPrefix("/parts", http.FileServer(http.Dir(dir)))}
		ix, err := remote.OpenFolder(t.Context(), nowhere+"/?token=1", &remote.Options{Client: s.client()})
		must(t, err)
		defer ix.Close()
		if n := len(s.taken()); n != 1 {
			t.Errorf("opening takes %d requests", n)
		}
		t.Logf("the first hit takes %d round trips", roundTrips(func() { must(t, get(ix, 20_000)) }))
		manifest := ix.Manifest()
		for _, r := range s.taken() {
			if path.Base(r.URL.Path) != manifest.FileName(manifest.Partitioner.Shard(key(20_000))) || r.URL.RawQuery != "token=1" {
				t.Errorf("one key asks for %v", r.URL)
			}
		}
		if n := count(t, ix.All()); n != records {
			t.Errorf("a scan gives %d records", n)
		}
	})
}

func TestWaitsBetweenAttempts(t *testing.T) {
	for retryAfter, want := range map[string][2]time.Duration{
		"":      {750 * time.Millisecond, 1500 * time.Millisecond},
		"2":     {8 * time.Second, 8 * time.Second},
		"86400": {40 * time.Second, 40 * time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			s, began := new(server), time.Now()
			s.use(func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("Retry-After", retryAfter)
				w.WriteHeader(http.StatusTooManyRequests)
			})
			_, err := remote.Open(t.Context(), nowhere, &remote.Options{Client: s.client()})
			if n, waited := len(s.taken()), time.Since(began)-5*roundTrip; err == nil || n != 5 || waited < want[0] || waited > want[1] {
				t.Errorf("Retry-After %q: %d attempts and %v of waiting give %v", retryAfter, n, waited, err)
			}
		})
	}
}
