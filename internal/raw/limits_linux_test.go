package raw

import (
	"math"
	"testing"
	"testing/fstest"
)

func TestMemoryForFiles(t *testing.T) {
	const machine = "MemTotal: 9000 kB\nMemAvailable:   8000 kB\n"
	for want, files := range map[uint64]map[string]string{
		math.MaxUint64: {},
		8000 << 10:     {"proc/meminfo": machine, "proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"},
		700: {
			"proc/meminfo": machine, "proc/self/cgroup": "0::/pod/app\n", "sys/fs/cgroup/pod/app/memory.max": "5000\n",
			"sys/fs/cgroup/pod/memory.high": "1000\n", "sys/fs/cgroup/pod/memory.stat": "anon 300\nfile 600\n",
		},
		// A container sees its own group at the top, under the name that it has outside.
		1500: {
			"proc/meminfo": machine, "proc/self/cgroup": "5:cpu:/\n4:memory:/docker/1f\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "2000\n", "sys/fs/cgroup/memory/memory.stat": "rss 1\ntotal_rss 500\n",
		},
	} {
		root := fstest.MapFS{}
		for name, text := range files {
			root[name] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := memoryForFiles(root); got != want {
			t.Errorf("got %d, want %d", got, want)
		}
	}
}
