package exec

import (
	"bytes"
	"hash/maphash"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Go cannot interrupt the copying of a slice, so growing a large one in one step holds up the collector,
// and with it every session. A Buffer has pages of pageRows, and other lists move stepItems at a time.
const pageRows, stepItems = 1024, 16 << 10

// withRoom is slices.Grow for a list that may become large.
func withRoom[T any](list []T, more int) []T {
	if len(list) < stepItems || cap(list)-len(list) >= more {
		return list
	}
	grown := make([]T, 0, len(list)+max(more, len(list)/2))
	for step := range slices.Chunk(list, stepItems) {
		grown = appendStep(grown, step)
	}
	return grown
}

// appendStep is a call, and so a point at which the goroutine can be stopped.
//
//go:noinline
func appendStep[T any](list, step []T) []T {
	return append(list, step...)
}

// Buffer holds rows of one width.
type Buffer struct {
	pages       [][]value.Datum
	width, size int
	meter
}

// Reset empties the buffer.
func (b *Buffer) Reset() { b.size, b.used = 0, 0 }

// Len returns the number of rows.
func (b *Buffer) Len() int { return b.size }

// Row returns the i-th row.
func (b *Buffer) Row(i int) []value.Datum { return b.pages[i/pageRows][i%pageRows*b.width:][:b.width] }

// appendCells appends all rows, one after the other.
func (b *Buffer) appendCells(dst []value.Datum) []value.Datum {
	dst = slices.Grow(dst, b.size*b.width)
	for i := range b.size {
		dst = append(dst, b.Row(i)...)
	}
	return dst
}

// Add appends the values of the expressions.
func (b *Buffer) Add(r *Run, exprs []*expr.Expr) error {
	if err := expr.EvalAll(r.Env, r.Row, exprs, b.grow(len(exprs))); err != nil {
		return err
	}
	return b.charge(r)
}

// save appends the values of the registers.
func (b *Buffer) save(r *Run, registers []int) error {
	row := b.grow(len(registers))
	for i, register := range registers {
		row[i] = r.Row[register]
	}
	return b.charge(r)
}

// restore is the inverse of save.
func (b *Buffer) restore(r *Run, i int, registers []int) {
	for n, d := range b.Row(i) {
		r.Row[registers[n]] = d
	}
}

func (b *Buffer) grow(width int) []value.Datum {
	n, used := b.size/pageRows, b.size%pageRows*width
	if n == len(b.pages) {
		// Most buffers stay small, so the first page grows step by step.
		b.pages = append(b.pages, make([]value.Datum, 0, min(n, 1)*pageRows*width))
	}
	b.pages[n] = slices.Grow(b.pages[n][:used], width)[:used+width]
	b.width = width
	b.size++
	return b.Row(b.size - 1)
}

func (b *Buffer) charge(r *Run) error { return b.add(r, rowSize(b.Row(b.size-1))) }

func rowSize(row []value.Datum) int {
	size := 1
	for _, d := range row {
		size += datumSize + d.Size()
	}
	return size
}

// keySet numbers distinct keys from 0 in the order that they are added. It is a hash table with no
// pointers, and no allocation for each key.
type keySet struct {
	bytes []byte
	// ends has where each key ends in bytes.
	ends []int
	// slots has a key's number plus one below, and bits of its hash above; 0 is free.
	slots []uint64
	meter
}

const (
	numberMask   = 1<<32 - 1
	initialSlots = 16
	keyOverhead  = 32
)

var keySeed = maphash.MakeSeed()

func (s *keySet) reset() {
	s.bytes, s.ends, s.slots, s.used = s.bytes[:0], s.ends[:0], s.slots[:min(len(s.slots), initialSlots)], 0
	clear(s.slots)
}

func (s *keySet) key(number int) []byte {
	if number == 0 {
		return s.bytes[:s.ends[0]]
	}
	return s.bytes[s.ends[number-1]:s.ends[number]]
}

// locate returns the slot that has key, or the free one where it belongs, and the key's hash bits.
func (s *keySet) locate(key []byte) (slot *uint64, hash uint64) {
	hash = maphash.Bytes(keySeed, key) &^ numberMask
	for i := hash >> 32; ; i++ {
		slot = &s.slots[i&uint64(len(s.slots)-1)]
		if *slot == 0 || *slot&^numberMask == hash && bytes.Equal(s.key(int(*slot&numberMask)-1), key) {
			return slot, hash
		}
	}
}

// find returns a key's number, or -1.
func (s *keySet) find(key []byte) int {
	if len(s.ends) == 0 {
		return -1
	}
	slot, _ := s.locate(key)
	return int(*slot&numberMask) - 1
}

// insert returns a key's number, and whether the key is new.
func (s *keySet) insert(r *Run, key []byte) (number int, added bool, err error) {
	if 2*len(s.ends) >= len(s.slots) {
		s.grow()
	}
	slot, hash := s.locate(key)
	if *slot != 0 {
		return int(*slot&numberMask) - 1, false, nil
	}
	s.bytes = append(withRoom(s.bytes, len(key)), key...)
	s.ends = append(withRoom(s.ends, 1), len(s.bytes))
	*slot = hash | uint64(len(s.ends))
	return len(s.ends) - 1, true, s.add(r, len(key)+keyOverhead)
}

func (s *keySet) grow() {
	old := s.slots
	s.slots = make([]uint64, max(2*len(old), initialSlots))
	mask := uint64(len(s.slots) - 1)
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		i := slot >> 32 & mask
		for s.slots[i] != 0 {
			i = (i + 1) & mask
		}
		s.slots[i] = slot
	}
}
