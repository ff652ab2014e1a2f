package main

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/dovetail/dovetail/writer"
)

func (t *table) ask(key string) (status int, body string) {
	w := httptest.NewRecorder()
	t.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/"+key, nil))
	return w.Code, w.Body.String()
}

func TestRequestsGoOnWhileTheTableIsRebuilt(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows lets nobody replace a mapped file")
	}
	prices := &table{path: filepath.Join(t.TempDir(), "prices.idx")}
	rebuild := func(price string) {
		w, err := writer.Create(prices.path, nil)
		if err == nil {
			err = errors.Join(w.Add([]byte("chisel"), []byte(price)), w.Finish(t.Context()), prices.reload())
		}
		if err != nil {
			t.Fatal(err)
		}
		if _, got := prices.ask("chisel"); got != price {
			t.Errorf("after a rebuild the price is %q, want %q", got, price)
		}
	}
	rebuild("0")
	defer prices.live.Close()
	var client sync.WaitGroup
	var stop atomic.Bool
	defer client.Wait()
	defer stop.Store(true)
	client.Go(func() {
		for !stop.Load() {
			if status, body := prices.ask("chisel"); status != http.StatusOK {
				t.Errorf("a request fails with %d: %s", status, body)
				return
			}
		}
	})
	for price := range 10 {
		rebuild(strconv.Itoa(price + 1))
	}

	if err := errors.Join(os.Remove(prices.path), os.WriteFile(prices.path, []byte("no index"), 0o644)); err != nil {
		t.Fatal(err)
	}
	err := prices.reload()
	if _, got := prices.ask("chisel"); err == nil || got != "10" {
		t.Errorf("a bad file gives %v, and leaves the price at %q", err, got)
	}
	if status, _ := prices.ask("saw"); status != http.StatusNotFound {
		t.Errorf("an absent key gives %d", status)
	}
}
