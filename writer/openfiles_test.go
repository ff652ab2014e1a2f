//go:build unix

package writer_test

import (
	"fmt"
	"syscall"
	"testing"
)

func TestMergeKeepsToTheLimitOnOpenFiles(t *testing.T) {
	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
	low := limit
	low.Cur = 32
	must(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &low))
	defer func() { must(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit)) }()

	var segments [][]entry
	var files, intMaps [][]byte
	numbers := map[uint64]uint64{}
	for i := range uint64(80) {
		segment := []entry{{key: fmt.Sprint(i), value: "old"}, {key: fmt.Sprint(i - 1), value: "new"}}
		segments, files = append(segments, segment), append(files, buildMap(t, segment, nil))
		numbers[i/2], intMaps = i, append(intMaps, buildIntMap(t, map[uint64]uint64{i / 2: i}, nil))
	}
	checkMap(t, merged(t, nil, files...), newestWins(segments, false))
	checkIntMap(t, merged(t, nil, intMaps...), numbers)
}
