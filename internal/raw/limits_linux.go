package raw

import (
	"bufio"
	"io/fs"
	"math"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// MemoryForFiles returns how many bytes of files the system could cache for this process: what the
// machine has available, or less if a container's limit leaves less.
func MemoryForFiles() uint64 { return memoryForFiles(os.DirFS("/")) }

func memoryForFiles(root fs.FS) uint64 {
	room := uint64(math.MaxUint64)
	if kib, ok := number(root, "proc/meminfo", "MemAvailable:"); ok {
		room = kib << 10
	}
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		switch fields := strings.SplitN(strings.TrimSpace(line), ":", 3); {
		case len(fields) < 3:
		case fields[1] == "":
			room = roomInGroup(root, room, "sys/fs/cgroup", fields[2], "anon", "memory.max", "memory.high")
		case slices.Contains(strings.Split(fields[1], ","), "memory"):
			room = roomInGroup(root, room, "sys/fs/cgroup/memory", fields[2], "total_rss", "memory.limit_in_bytes")
		}
	}
	return room
}

// roomInGroup lowers room to what the limits of a control group, and of those above it, leave
// besides the heaps in them.
func roomInGroup(root fs.FS, room uint64, mount, group, heaps string, limits ...string) uint64 {
	const unlimited = 1 << 60 // the first version of control groups writes a huge number for none
	for group = path.Clean("/" + group); ; group = path.Dir(group) {
		for _, name := range limits {
			if limit, ok := number(root, path.Join(mount, group, name), ""); ok && limit < unlimited {
				used, _ := number(root, path.Join(mount, group, "memory.stat"), heaps)
				room = min(room, limit-min(used, limit))
			}
		}
		if group == "/" {
			return room
		}
	}
}

// number returns the number that follows a label in a file, or with no label the first word.
func number(root fs.FS, name, label string) (uint64, bool) {
	text, _ := fs.ReadFile(root, name)
	words := append([]string{""}, strings.Fields(string(text))...)
	at := slices.Index(words, label) + 1
	if at == 0 || at == len(words) {
		return 0, false
	}
	n, err := strconv.ParseUint(words[at], 10, 64)
	return n, err == nil
}

// AddressLimit returns how many bytes of addresses the process may have.
func AddressLimit() uint64 {
	limit := unix.Rlimit{Cur: math.MaxUint64}
	_ = unix.Getrlimit(unix.RLIMIT_AS, &limit) // cannot fail
	return limit.Cur
}

// Mappings returns how many mappings the process has and may have, or zeros if that is not known.
// Counting takes about half a microsecond for each.
func Mappings() (count, limit int) {
	most, ok := number(os.DirFS("/"), "proc/sys/vm/max_map_count", "")
	maps, err := os.Open("/proc/self/maps")
	if err != nil {
		return 0, 0
	}
	defer maps.Close()
	for lines := bufio.NewScanner(maps); ok && lines.Scan(); {
		count++
	}
	return count, int(min(most, math.MaxInt32))
}
