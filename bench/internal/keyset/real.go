package keyset

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
)

// readLines returns a file's distinct lines in order, thinned evenly to the count that limit allows.
func readLines(path string, limit func(int) int) (List, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return List{}, err
	}
	lines := bytes.FieldsFunc(text, func(r rune) bool { return r == '\n' })
	if len(lines) == 0 {
		return List{}, fmt.Errorf("%s is empty", path)
	}
	slices.SortFunc(lines, bytes.Compare)
	lines = slices.CompactFunc(lines, bytes.Equal)
	var keys List
	n := limit(len(lines))
	for i := range n {
		keys.Add(lines[i*len(lines)/n])
	}
	return keys, nil
}

// splice makes up to n distinct absent keys, each the first half of one stored key and the second
// half of another. They have the set's lengths, beginnings and endings, and the set stays whole.
func splice(keys List, n int) List {
	random := rand.New(rand.NewPCG(3, 4))
	seen := make(map[string]bool, n)
	var absent List
	var key []byte
	for try := 0; try < 4*n && absent.Len() < n; try++ {
		a, b := keys.At(random.IntN(keys.Len())), keys.At(random.IntN(keys.Len()))
		key = append(append(key[:0], a[:len(a)/2]...), b[len(b)/2:]...)
		if !seen[string(key)] && !keys.has(key) {
			seen[string(key)] = true
			absent.Add(key)
		}
	}
	return absent
}
