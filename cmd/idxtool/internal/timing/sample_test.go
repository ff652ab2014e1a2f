package timing

import (
	"encoding/binary"
	"testing"
)

func TestSampleIsEvenAndBounded(t *testing.T) {
	var s Sample
	for key := range uint64(2*maxKeys + 10) {
		s.AddInteger(key)
	}
	if len(s.keys) != maxKeys/2+3 {
		t.Errorf("kept %d keys", len(s.keys))
	}
	for i, key := range s.keys {
		if got := binary.LittleEndian.Uint64(key); got != uint64(4*i) {
			t.Fatalf("key %d is %d, want every fourth", i, got)
		}
	}
}
