//go:build unix && !linux

package raw

const hugePages = -1
