//go:build unix && !linux

package osmem

const hugePages = -1
