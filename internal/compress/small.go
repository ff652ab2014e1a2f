package compress

import (
	"encoding/binary"
	"io"
	"sync"

	"github.com/klauspost/compress/zstd"
)

const (
	// BlockLen is how many bytes of values each block but the last holds.
	BlockLen = 4096
	// MaxPackedBlock is the most that a block may take in the file.
	MaxPackedBlock = 2 * BlockLen
	// window reaches from a block's end to the dictionary's start.
	window = 128 << 10
)

// SmallEncoder joins all values into one stream, and compresses that in blocks. A record holds
// two varints: where its value starts in the stream, and its length.
type SmallEncoder struct {
	zstd         *zstd.Encoder
	blocks, ends io.Writer
	block, buf   []byte
	stream, end  uint64
}

// NewSmallEncoder returns an encoder that writes each block to blocks, and the offset at which
// it ends to ends.
func NewSmallEncoder(dictionary []byte, blocks, ends io.Writer) (*SmallEncoder, error) {
	opts := []zstd.EOption{
		zstd.WithEncoderConcurrency(1), zstd.WithEncoderCRC(false), zstd.WithWindowSize(window), zstd.WithSingleSegment(false),
	}
	if len(dictionary) > 0 {
		opts = append(opts, zstd.WithEncoderDictRaw(0, dictionary))
	}
	enc, err := zstd.NewWriter(nil, opts...)
	return &SmallEncoder{zstd: enc, blocks: blocks, ends: ends}, err
}

// Append appends the stored form of a value.
func (e *SmallEncoder) Append(dst, value []byte) ([]byte, error) {
	if len(value) == 0 {
		return dst, nil
	}
	dst = binary.AppendUvarint(binary.AppendUvarint(dst, e.stream), uint64(len(value)))
	e.stream += uint64(len(value))
	for len(value) > 0 {
		n := min(len(value), BlockLen-len(e.block))
		if e.block, value = append(e.block, value[:n]...), value[n:]; len(e.block) == BlockLen {
			if err := e.Flush(); err != nil {
				return nil, err
			}
		}
	}
	return dst, nil
}

// Flush writes the block that is being filled. Call it after the last value only.
func (e *SmallEncoder) Flush() error {
	if len(e.block) == 0 {
		return nil
	}
	e.buf, e.block = e.zstd.EncodeAll(e.block, e.buf[:0]), e.block[:0]
	if _, err := e.blocks.Write(e.buf); err != nil {
		return err
	}
	e.end += uint64(len(e.buf))
	_, err := e.ends.Write(binary.LittleEndian.AppendUint64(e.buf[:0], e.end))
	return err
}

// SmallDecoder undoes a SmallEncoder. It is safe for concurrent use.
type SmallDecoder struct {
	opts   []zstd.DOption
	stream uint64
	packed func(block uint64) ([]byte, error)
	// recent holds decoded blocks, since a scan wants the same one for many values in a row. Each
	// has its own decoder, so there are only as many of those as goroutines have needed at once.
	recent sync.Pool
}

type decodedBlock struct {
	zstd   *zstd.Decoder
	number uint64
	data   []byte // empty if it holds none
	room   [BlockLen + 64]byte
}

// NewSmallDecoder returns the decoder of a stream of the given length, whose blocks packed reads.
func NewSmallDecoder(dictionary []byte, stream uint64, packed func(block uint64) ([]byte, error)) (*SmallDecoder, error) {
	opts := []zstd.DOption{
		zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(window), zstd.WithDecodeAllCapLimit(true),
	}
	if len(dictionary) > 0 {
		opts = append(opts, zstd.WithDecoderDictRaw(0, append([]byte(nil), dictionary...)))
	}
	d := &SmallDecoder{opts: opts, stream: stream, packed: packed}
	block, err := d.takeBlock()
	if err != nil {
		return nil, err
	}
	d.recent.Put(block)
	return d, nil
}

func (d *SmallDecoder) takeBlock() (*decodedBlock, error) {
	if block, ok := d.recent.Get().(*decodedBlock); ok {
		return block, nil
	}
	// With no reader, the decoder starts no goroutine and so needs no Close.
	decoder, err := zstd.NewReader(nil, d.opts...)
	return &decodedBlock{zstd: decoder}, err
}

// Decode appends a stored value to dst, unless it has more than limit bytes.
func (d *SmallDecoder) Decode(dst, stored []byte, limit uint64) ([]byte, error) {
	if len(stored) == 0 {
		return dst, nil
	}
	at, n := binary.Uvarint(stored)
	size, m := binary.Uvarint(stored[max(n, 0):])
	if n <= 0 || m <= 0 || n+m != len(stored) || size > limit || at > d.stream || size > d.stream-at {
		return nil, ErrMalformed
	}
	block, err := d.takeBlock()
	if err != nil {
		return nil, err
	}
	defer d.recent.Put(block)
	for size > 0 {
		if err := d.load(block, at/BlockLen); err != nil {
			return nil, err
		}
		part := block.data[at%BlockLen:]
		part = part[:min(uint64(len(part)), size)]
		dst, at, size = append(dst, part...), at+uint64(len(part)), size-uint64(len(part))
	}
	return dst, nil
}

func (d *SmallDecoder) load(block *decodedBlock, number uint64) error {
	if len(block.data) > 0 && block.number == number {
		return nil
	}
	block.data = nil
	packed, err := d.packed(number)
	if err != nil {
		return err
	}
	data, err := block.zstd.DecodeAll(packed, block.room[:0])
	if err != nil || uint64(len(data)) != min(BlockLen, d.stream-number*BlockLen) {
		return ErrMalformed
	}
	block.number, block.data = number, data
	return nil
}
