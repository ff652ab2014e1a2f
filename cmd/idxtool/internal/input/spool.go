package input

import (
	"bufio"
	"fmt"
	"os"

	"github.com/dovetail/dovetail/format"
)

// spoolMemory holds the longest key even when JSON spells each of its bytes with six.
const spoolMemory = 8 * format.MaxKeyLen

// spool gathers a line or a row that comes in pieces. A long one waits in a file until its end is
// found, so that one which is past the limit is refused without having been in memory.
type spool struct {
	dir     string
	limit   int
	tooLong error
	check   func(start []byte) error // refuses what is already past a limit, given its start

	size int
	head []byte
	file *os.File
	tail *bufio.Writer
}

func (s *spool) add(piece []byte) error {
	if len(piece) > s.limit-s.size {
		return s.tooLong
	}
	before := s.size
	if s.size += len(piece); s.size <= spoolMemory {
		s.head = append(s.head[:before], piece...)
		if s.size > format.MaxKeyLen && s.size/blockSize > before/blockSize && s.check != nil {
			return s.check(s.head)
		}
		return nil
	}
	if s.file == nil {
		file, err := os.CreateTemp(s.dir, ".line.dovetail-")
		if err != nil {
			return spoolError(err)
		}
		_ = os.Remove(file.Name()) // so that a killed process leaves nothing; on Windows, reset does it
		s.head, s.file, s.tail = s.head[:before], file, bufio.NewWriter(file)
	}
	_, err := s.tail.Write(piece)
	return spoolError(err)
}

// take adds the last piece and returns the whole, which is valid until the next add.
func (s *spool) take(last []byte) ([]byte, error) {
	defer s.reset()
	if err := s.add(last); err != nil || s.file == nil {
		return s.head, err
	}
	if err := s.tail.Flush(); err != nil {
		return nil, spoolError(err)
	}
	whole := make([]byte, s.size)
	_, err := s.file.ReadAt(whole[copy(whole, s.head):], 0)
	return whole, spoolError(err)
}

func (s *spool) reset() {
	if s.file != nil {
		_ = s.file.Close()
		_ = os.Remove(s.file.Name())
	}
	s.size, s.file, s.tail = 0, nil, nil
}

func spoolError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot set a long line aside (--temp-dir chooses where): %w", err)
}
