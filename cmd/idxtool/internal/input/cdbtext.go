package input

import (
	"bufio"
	"errors"
	"io"
	"strconv"

	"github.com/dovetail/dovetail/format"
)

// readCDBText reads records of the form +klen,dlen:key->data, each on a line, up to an empty line.
func (p *parser) readCDBText(source io.Reader) error {
	r := bufio.NewReaderSize(source, blockSize)
	var buf []byte
	for closed := false; ; {
		p.record.Line++
		b, err := r.ReadByte()
		switch {
		case errors.Is(err, io.EOF) && closed:
			p.record.Line--
			return nil
		case errors.Is(err, io.EOF):
			return Refuse("the input is truncated: it lacks the empty line that closes cdb's text")
		case err != nil:
			return err
		case b == '\n', b == '\r':
			closed = true
			p.record.Line--
			continue
		case closed:
			return Refuse("there is more after the empty line that closes cdb's text: give each dump as an input of its own")
		case b != '+':
			return Refuse("expected +klen,dlen:key->data, but found %q; for a key and a value on each line, use --format lines", []byte{b})
		}
		if buf, err = p.readCDBTextRecord(r, buf[:0]); err != nil {
			return err
		}
		if err := p.emitCDB(); err != nil {
			return err
		}
	}
}

// readCDBTextRecord reads what follows the plus sign into buf, and points p.record at it.
func (p *parser) readCDBTextRecord(r *bufio.Reader, buf []byte) ([]byte, error) {
	const arrow = "->"
	keyLen, err := readLength(r, ',')
	if err != nil {
		return nil, err
	}
	valueLen, err := readLength(r, ':')
	if err != nil {
		return nil, err
	}
	if err := checkLengths(keyLen, valueLen); err != nil {
		return nil, err
	}
	if buf, err = readBytes(r, buf, int(keyLen)+len(arrow)); err != nil {
		return nil, err
	}
	if string(buf[keyLen:]) != arrow {
		return nil, Refuse("expected -> after a key of length %d; lengths count bytes", keyLen)
	}
	if buf, err = readBytes(r, buf[:keyLen], int(valueLen)); err != nil {
		return nil, err
	}
	b, err := r.ReadByte()
	if b == '\r' {
		b, err = r.ReadByte()
	}
	if err != nil {
		return nil, truncated(err)
	}
	if b != '\n' {
		return nil, Refuse("expected a newline after data of length %d; lengths count bytes", valueLen)
	}
	p.record.Key, p.record.Value, p.record.HasValue = buf[:keyLen], buf[keyLen:], valueLen > 0
	return buf, nil
}

// readLength reads a number and the byte that closes it. A number past every limit comes back as
// one just past them.
func readLength(r *bufio.Reader, closer byte) (n int64, err error) {
	for digits := 0; ; digits++ {
		b, err := r.ReadByte()
		switch {
		case err != nil:
			return 0, truncated(err)
		case b == closer && digits > 0:
			return n, nil
		case b < '0' || b > '9':
			return 0, Refuse("expected +klen,dlen:key->data, but found %q in the lengths", []byte{b})
		}
		n = min(n*10+int64(b-'0'), format.MaxValueLen+1)
	}
}

func (e *Encoder) writeCDBText(r *Record) error {
	head := append(e.scratch[:0], '+')
	head = append(strconv.AppendInt(head, int64(len(r.Key)), 10), ',')
	e.scratch = append(strconv.AppendInt(head, int64(len(r.Value)), 10), ':')
	_, _ = e.w.Write(e.scratch)
	e.write(r.Key, false)
	_, _ = e.w.WriteString("->")
	e.write(r.Value, false)
	return e.w.WriteByte('\n')
}
