package test

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"go/types"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// releaseDir holds what the first release was seen to export, to contain and to print. Its README
// says how that was recorded.
const releaseDir = "testdata/release-1"

var (
	releaseSource = flag.String("release-source", "", "a checkout of the first release; scripts/check-release gives it")
	recordRelease = flag.Bool("record-release", false, "write "+releaseDir+" from -release-source")
)

// promisedAPI returns what programs may rely on in the checkout at root: the names that the library
// and the examples export, and which of the structs that a program can fill in work with ==.
func promisedAPI(t *testing.T, root string) []string {
	packages := slices.Concat(libraryPackages(t, root), packagesIn(t, filepath.Join(root, "examples")))
	lines := apiLines(packages)
	for name, object := range exported(packages) {
		if _, ok := object.(*types.TypeName); ok && len(fields(name, object.Type())) > 0 && types.Comparable(object.Type()) {
			lines = append(lines, name+" is comparable")
		}
	}
	return lines
}

func TestReleasedAPIStays(t *testing.T) {
	today := promisedAPI(t, "..")
	for _, line := range readLines(t, releaseDir+"/api.txt") {
		if !slices.Contains(today, line) {
			t.Error("released, but gone or changed:", line)
		}
	}
}

// frozenDigests returns a line for each frozen file of the checkout at root, as sha256sum prints it.
func frozenDigests(t *testing.T, root string) (lines []string) {
	for _, pattern := range []string{"spec/fixtures/*.idx", "spec/fixtures/*.json", "shard/testdata/*/*.idx", "shard/testdata/*/*.manifest"} {
		paths, err := filepath.Glob(filepath.Join(root, pattern))
		must(t, err)
		for _, path := range paths {
			name, err := filepath.Rel(root, path)
			must(t, err)
			lines = append(lines, fmt.Sprintf("%x  %s", sha256.Sum256(readFile(t, path)), filepath.ToSlash(name)))
		}
	}
	return lines
}

// A fixture's JSON is among these, so TestFixturesAreRead holds it to the release's answers.
func TestReleasedFixturesAreUnaltered(t *testing.T) {
	today := frozenDigests(t, "..")
	for _, line := range readLines(t, releaseDir+"/frozen.sha256") {
		if !slices.Contains(today, line) {
			t.Error("released, but gone or altered:", strings.Fields(line)[1])
		}
	}
}

func TestIdxtoolPrintsWhatTheReleaseDid(t *testing.T) {
	t.Parallel()
	released := readTranscript(t)
	for i, today := range buildIdxtool(t, "..").replay(t, released) {
		if err := today.keeps(released[i]); err != nil {
			t.Errorf("idxtool %s: %v", today.command, err)
		}
	}
}

// releasedSource returns the release's checkout, or skips the test.
func releasedSource(t *testing.T) string {
	if *releaseSource == "" {
		t.Skip("needs the release's source: run scripts/check-release")
	}
	return *releaseSource
}

// Without this, the tests above could be made to pass by editing what they compare with.
func TestRecordsAreTheReleases(t *testing.T) {
	root := releasedSource(t)
	for name, lines := range map[string][]string{
		"api.txt":       promisedAPI(t, root),
		"frozen.sha256": frozenDigests(t, root),
		"idxtool.txt":   transcriptLines(buildIdxtool(t, root).replay(t, readTranscript(t))),
	} {
		path := filepath.Join(releaseDir, name)
		if *recordRelease {
			writeLines(t, path, lines)
		}
		if !slices.Equal(readLines(t, path), lines) {
			t.Errorf("%s is not what the release gives", path)
		}
	}
}
