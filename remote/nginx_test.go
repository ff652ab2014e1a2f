//go:build linux

package remote_test

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/remote"
)

const nginxConfig = `
daemon off;
master_process off;
pid nginx.pid;
events {}
http {
	access_log off;
	client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
	server {
		listen %s;
		root .;
		gzip on;
		gzip_types *;
		location /whole/ { alias ./; max_ranges 0; }
		location /zipped/ { alias ./; gzip_static always; }
		location /private/ { deny all; }
	}
}`

// startNginx serves a folder on loopback, and returns the URL.
func startNginx(t *testing.T, dir string) string {
	program, err := exec.LookPath("nginx")
	if err != nil || testing.Short() {
		t.Skip("this needs nginx, which Debian has as nginx-light, and is not for -short")
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	address := listener.Addr().String()
	must(t, errors.Join(listener.Close(), os.WriteFile(filepath.Join(dir, "nginx.conf"), fmt.Appendf(nil, nginxConfig, address), 0o644)))
	nginx := exec.Command(program, "-p", dir, "-c", "nginx.conf", "-e", "stderr")
	nginx.Stderr = t.Output()
	must(t, nginx.Start())
	t.Cleanup(func() { _, _ = nginx.Process.Kill(), nginx.Wait() })
	// It writes this file once it has the port.
	for began := time.Now(); time.Since(began) < 10*time.Second; time.Sleep(5 * time.Millisecond) {
		if _, err := os.Stat(filepath.Join(dir, "nginx.pid")); err == nil {
			return "http://" + address
		}
	}
	t.Fatal("nginx does not start")
	return ""
}

func TestNginx(t *testing.T) {
	ctx, dir := t.Context(), t.TempDir()
	url := startNginx(t, dir)
	put := func(name string, data []byte) { must(t, os.WriteFile(filepath.Join(dir, name), data, 0o644)) }
	put("parts.idx", image(t, records, format.Sorted))
	put("parts.idx.gz", image(t, records, format.Sorted))
	put("empty.idx", nil)
	buildFolder(t, filepath.Join(dir, "shards"), records)

	m, err := remote.Open(ctx, url+"/parts.idx", nil)
	must(t, err)
	folder, err := remote.OpenFolder(ctx, url+"/shards/", nil)
	must(t, err)
	defer folder.Close()
	for i := 0; i < records; i += 997 {
		must(t, errors.Join(get(m, i), get(folder, i)))
	}
	must(t, errors.Join(m.Verify(ctx), folder.Verify(ctx)))

	for path, mention := range map[string]string{
		"/whole/parts.idx": "ignores range", "/zipped/parts.idx": "re-encodes", "/private/parts.idx": "403", "/empty.idx": "is empty",
	} {
		if _, err := remote.Open(ctx, url+path+"?secret", nil); !strings.Contains(fmt.Sprint(err), mention) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s gives %v", path, err)
		}
	}
	if _, err := remote.OpenFolder(ctx, url+"/none/", nil); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing folder gives %v", err)
	}

	m, err = remote.Open(ctx, url+"/parts.idx", nil)
	must(t, err)
	put("parts.idx", image(t, records, format.Inline))
	if err := get(m, 20_000); !errors.Is(err, remote.ErrChanged) {
		t.Errorf("a replaced file gives %v", err)
	}
}
