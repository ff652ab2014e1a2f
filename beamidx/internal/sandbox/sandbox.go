// Package sandbox keeps this module's tests off the network. Prism listens on every interface with no
// authentication, and an S3 client that lacks a setting tries Amazon's addresses.
package sandbox

import (
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"slices"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// Run runs the tests where there is no network but loopback, and returns their exit status. If there
// is another, it runs the test binary again in a new network namespace, or fails.
func Run(m *testing.M) int {
	interfaces, err := net.Interfaces()
	if err == nil && slices.ContainsFunc(interfaces, func(i net.Interface) bool { return i.Flags&(net.FlagUp|net.FlagLoopback) == net.FlagUp }) {
		return runAgain()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "cannot tell whether the tests are off the network:", err)
		return 1
	}
	return m.Run()
}

// Bucket starts an S3 server on loopback, points this process and its children at it, and returns
// the store behind it. It has one bucket, s3://bucket.
func Bucket(t *testing.T) *s3mem.Backend {
	store := s3mem.New()
	if err := store.CreateBucket("bucket"); err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(gofakes3.New(store).Server())
	t.Cleanup(server.Close)
	for name, value := range map[string]string{
		"AWS_ENDPOINT_URL": server.URL, "AWS_ENDPOINT_URL_S3": server.URL, "AWS_REGION": "us-east-1",
		"AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy", "AWS_EC2_METADATA_DISABLED": "true",
		"AWS_CONFIG_FILE": os.DevNull, "AWS_SHARED_CREDENTIALS_FILE": os.DevNull, "AWS_PROFILE": "",
	} {
		t.Setenv(name, value)
	}
	return store
}
