package pgwire

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

const (
	// maxHandshakeSize bounds each message of a client that has not authenticated.
	maxHandshakeSize = 10000
	bufferSize       = 8 << 10
	// maxIdleBuffer is the largest buffer that a connection keeps once it is empty.
	maxIdleBuffer = 256 << 10
)

// reader splits a client's input into messages. Unlike pgproto3's, it allocates only as data
// arrives, whatever length a message claims.
type reader struct {
	source io.Reader
	limit  int
	buf    []byte // buf[next:] is unread
	next   int
}

// message returns the next message's type and body, which is valid until the next call.
func (r *reader) message() (kind byte, body []byte, err error) {
	header, err := r.take(1)
	if err != nil {
		return 0, nil, err
	}
	kind = header[0]
	body, err = r.packet()
	return kind, body, err
}

// packet returns the body that follows a length.
func (r *reader) packet() ([]byte, error) {
	header, err := r.take(4)
	if err != nil {
		return nil, err
	}
	size := int64(binary.BigEndian.Uint32(header)) - 4
	if size < 0 {
		return nil, violation("invalid message length")
	}
	if size > int64(r.limit) {
		return nil, sqlerr.New(pgerrcode.ProgramLimitExceeded, "a message of %d bytes exceeds the limit of %d", size, r.limit)
	}
	return r.take(int(size))
}

func (r *reader) buffered() int { return len(r.buf) - r.next }

// comesNext reports whether a message of this kind has begun to arrive.
func (r *reader) comesNext(kind byte) bool { return r.buffered() > 0 && r.buf[r.next] == kind }

func (r *reader) take(n int) ([]byte, error) {
	for r.buffered() < n {
		if r.buffered() == 0 && cap(r.buf) > maxIdleBuffer {
			r.buf, r.next = nil, 0
		}
		if r.next > 0 {
			r.buf, r.next = r.buf[:copy(r.buf, r.buf[r.next:])], 0
		}
		r.buf = slices.Grow(r.buf, bufferSize)
		read, err := r.source.Read(r.buf[len(r.buf):cap(r.buf)])
		r.buf = r.buf[:len(r.buf)+read]
		if read == 0 && err != nil {
			return nil, err
		}
	}
	r.next += n
	return r.buf[r.next-n : r.next : r.next], nil
}

// cursor takes apart the messages of the prepared path in place, where pgproto3 would allocate.
// Past the end it returns zeros, and finish reports that.
type cursor struct {
	rest    []byte
	overrun bool
}

func (c *cursor) bytes(n int) []byte {
	if n < 0 || n > len(c.rest) {
		c.rest, c.overrun = nil, true
		return nil
	}
	taken := c.rest[:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *cursor) unsigned(size int) (n int) {
	for _, b := range c.bytes(size) {
		n = n<<8 | int(b)
	}
	return n
}

func (c *cursor) int32() int { return int(int32(c.unsigned(4))) }

func (c *cursor) text() []byte {
	text := c.bytes(bytes.IndexByte(c.rest, 0))
	c.bytes(1)
	return text
}

func (c *cursor) finish() error {
	if c.overrun || len(c.rest) > 0 {
		return violation("invalid message format")
	}
	return nil
}

func violation(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(pgerrcode.ProtocolViolation, format, args...)
}
