// Package wire has the two primitives that every stored record is made of: the number,
// an unsigned varint, and the string, a number followed by that many bytes.
package wire

import (
	"encoding/binary"
	"errors"
)

// ErrMalformed means that a record ends early, or has bytes left over.
var ErrMalformed = errors.New("malformed record")

// AppendUint appends a number.
func AppendUint(b []byte, n uint64) []byte { return binary.AppendUvarint(b, n) }

// AppendBool appends the number 1 or 0.
func AppendBool(b []byte, v bool) []byte {
	if v {
		return append(b, 1)
	}
	return append(b, 0)
}

// AppendString appends a string.
func AppendString[S string | []byte](b []byte, s S) []byte {
	return append(AppendUint(b, uint64(len(s))), s...)
}

// AppendOptional appends whether value is other than nil, and then value as a string.
func AppendOptional(b, value []byte) []byte { return AppendString(AppendBool(b, value != nil), value) }

// A Reader takes a record apart. After the first failure it yields only zero values,
// so a caller can read all fields and check once.
type Reader struct {
	rest   []byte
	failed bool
}

// NewReader returns a Reader of b.
func NewReader(b []byte) *Reader { return &Reader{rest: b} }

// Uint reads a number.
func (r *Reader) Uint() uint64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.rest, r.failed = nil, true
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// Bool reads a number that is 0 for false.
func (r *Reader) Bool() bool { return r.Uint() != 0 }

// Bytes reads a string without copying it.
func (r *Reader) Bytes() []byte {
	n := r.Uint()
	if n > uint64(len(r.rest)) {
		r.rest, r.failed = nil, true
		return nil
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

// Optional reads what [AppendOptional] wrote.
func (r *Reader) Optional() []byte {
	if present, value := r.Bool(), r.Bytes(); present {
		return value
	}
	return nil
}

// Text reads a string.
func (r *Reader) Text() string { return string(r.Bytes()) }

// More reports whether anything is left to read.
func (r *Reader) More() bool { return len(r.rest) > 0 }

// Err returns ErrMalformed if a read has failed.
func (r *Reader) Err() error {
	if r.failed {
		return ErrMalformed
	}
	return nil
}

// End returns ErrMalformed unless the record was read exactly to its end.
func (r *Reader) End() error {
	if r.More() {
		return ErrMalformed
	}
	return r.Err()
}
