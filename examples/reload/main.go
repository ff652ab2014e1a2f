// Reload serves lookups in a table over HTTP, and picks the table up again whenever it is rebuilt.
// No request fails or waits meanwhile.
//
//	idxtool build -o prices.idx prices.txt
//	go run ./examples/reload prices.idx &
//	curl localhost:8080/chisel
//	idxtool build -o prices.idx new-prices.txt
//
// A [mmapidx.Live] holds any other kind of file, or a folder of shards, in the same way.
package main

import (
	"log"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/dovetail/dovetail/mmapidx"
)

// table is the latest build of the map at a path.
type table struct {
	path   string
	loaded os.FileInfo
	live   *mmapidx.Live[*mmapidx.Index]
}

// reload opens the path if a build has put another file there. After an error the old table stays.
func (t *table) reload() error {
	// Looking before opening means that a build in between is loaded twice, and never missed.
	now, err := os.Stat(t.path)
	if err != nil || os.SameFile(now, t.loaded) && now.ModTime().Equal(t.loaded.ModTime()) {
		return err
	}
	ix, err := mmapidx.Open(t.path, nil)
	if err != nil {
		return err
	}
	if t.loaded = now; t.live == nil {
		t.live = mmapidx.NewLive(ix)
		return nil
	}
	return t.live.Swap(ix) // which closes the old one when its last request has ended
}

func (t *table) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	err := t.live.Use(func(ix *mmapidx.Index) error {
		value, ok, err := ix.Get([]byte(strings.TrimPrefix(r.URL.Path, "/")))
		if ok {
			// The value points into the file, which stays open until this function returns.
			_, _ = w.Write(value) // the client may have gone
		} else if err == nil {
			http.NotFound(w, r)
		}
		return err
	})
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: reload FILE")
	}
	t := &table{path: os.Args[1]}
	if err := t.reload(); err != nil {
		log.Fatal(err)
	}
	go func() {
		for range time.Tick(time.Second) {
			if err := t.reload(); err != nil {
				log.Printf("keeping the old table: %v", err)
			}
		}
	}()
	log.Fatal(http.ListenAndServe("localhost:8080", t))
}
