package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

const signature = "?sig=hush"

// serve serves the current folder to requests that have the signature. It returns the folder's URL,
// and a function that counts the files that were asked for since its last call.
func serve(t *testing.T) (url string, filesAsked func() int) {
	var mu sync.Mutex
	asked := map[string]bool{}
	files := http.FileServer(http.Dir("."))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		asked[r.URL.Path] = true
		mu.Unlock()
		if "?"+r.URL.RawQuery != signature {
			http.Error(w, "no", http.StatusForbidden)
			return
		}
		files.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	return server.URL + "/", func() int {
		mu.Lock()
		defer mu.Unlock()
		defer clear(asked)
		return len(asked)
	}
}

func TestAURLAnswersAsAPathDoes(t *testing.T) {
	inFolder(t, map[string]string{"in": numbered(3000, "%d\t%[1]d")})
	base, _ := serve(t)
	for _, flags := range []string{"", "--layout packed", "--key-type int", "--kind intmap", "--kind locator", "--kind filter"} {
		for name, more := range map[string]string{"ix": "", "dir/": " --shards 4"} {
			tool(t, "", "build in -o "+name+" "+flags+more).exits(0)
			for _, command := range []string{"get", "get --floor", "dump", "inspect", "inspect --json", "verify"} {
				const asked = "7\n2999\n5000\n"
				near, far := tool(t, asked, command, name), tool(t, asked, command, base+name+signature)
				if far.status != near.status || strings.ReplaceAll(far.out, base, "") != near.out || strings.Contains(far.err, "hush") {
					t.Errorf("%s, built with %q: status %d, %.200q, %q; want %d, %.200q", far.command, flags, far.status, far.out, far.err, near.status, near.out)
				}
			}
		}
	}
}

func TestGetOpensOnlyTheShardsThatItNeeds(t *testing.T) {
	inFolder(t, nil)
	base, filesAsked := serve(t)
	tool(t, numbered(500, "%d\tv"), "build -o dir --shards 16").exits(0)
	tool(t, "", "get", base+"dir/"+signature, "7").exits(0).prints("v\n")
	if n := filesAsked(); n > 3 {
		t.Errorf("%d files were read, want the manifest, the first shard and the key's", n)
	}
	// Most shards, the first among them for one key or the other, have no value above 0.
	for _, key := range []string{"1", "2"} {
		tool(t, key+"\t5\n3\t0\n", "build -o numbers --kind intmap --shards 16").exits(0)
		tool(t, key+"\n3\n", "get", base+"numbers/"+signature).exits(0).prints(key + "\t5\n3\t0\n")
	}
}

func TestBadURLs(t *testing.T) {
	inFolder(t, map[string]string{"text": "no index"})
	base, _ := serve(t)
	tool(t, numbered(500, "%d"), "build -o dir --shards 2").exits(0)
	shards, _ := filepath.Glob("dir/shard-0001*")
	if err := os.Remove(shards[0]); err != nil {
		t.Fatal(err)
	}
	for url, want := range map[string]string{
		base + "dir/?sig=hushed":                            "403",
		base + "gone" + signature:                           "404",
		base + "text" + signature:                           "not a",
		base + "dir/" + signature:                           "missing",
		"http://%zz/" + signature:                           "well formed",
		strings.Replace(base, "//", "//ann:hush@", 1) + "x": "403",
	} {
		for _, command := range []string{"dump", "inspect", "verify", "merge -o out"} {
			if command == "merge -o out" {
				want = "download"
			}
			if r := tool(t, "", command, url); r.status == 0 || !strings.Contains(r.err, want) || strings.Contains(r.err, "hush") {
				t.Errorf("%s: status %d, and it said %q; want %q and no secret", r.command, r.status, r.err, want)
			}
		}
	}
}
