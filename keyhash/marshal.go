package keyhash

import (
	"encoding/binary"
	"fmt"
)

const (
	seedLen, windowLen = 8, 8

	// A keyed hasher is a seed, a secret and a byte that names the function. No other has that length.
	keyedLen  = seedLen + 16 + 1
	sipHash24 = 1
)

// MarshalBinary encodes h as an index file does: the seed, then each window or else the secret.
func (h *Hasher) MarshalBinary() ([]byte, error) {
	b := binary.LittleEndian.AppendUint64(nil, h.seed)
	if h.keyed {
		b = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(b, h.secret[0]), h.secret[1])
		return append(b, sipHash24), nil
	}
	for _, w := range h.windows {
		b = binary.LittleEndian.AppendUint32(b, uint32(w.Offset))
		b = binary.LittleEndian.AppendUint32(b, uint32(w.Width))
	}
	return b, nil
}

// UnmarshalBinary sets h to the hasher that MarshalBinary encoded as data.
func (h *Hasher) UnmarshalBinary(data []byte) error {
	if len(data) == keyedLen && data[keyedLen-1] == sipHash24 {
		*h = *NewKeyed([16]byte(data[seedLen:])).WithSeed(binary.LittleEndian.Uint64(data))
		return nil
	}
	if len(data) < seedLen || len(data) > seedLen+maxWindows*windowLen || (len(data)-seedLen)%windowLen != 0 {
		return fmt.Errorf("keyhash: %d bytes are not a seed and up to %d windows", len(data), maxWindows)
	}
	var windows []Window
	for b := data[seedLen:]; len(b) > 0; b = b[windowLen:] {
		offset, width := int32(binary.LittleEndian.Uint32(b)), int32(binary.LittleEndian.Uint32(b[4:]))
		windows = append(windows, Window{int(offset), int(width)})
	}
	decoded, err := New(binary.LittleEndian.Uint64(data), windows...)
	if err == nil {
		*h = *decoded
	}
	return err
}
