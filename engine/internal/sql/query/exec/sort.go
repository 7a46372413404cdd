package exec

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"unsafe"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// sorter orders row numbers by byte keys. Equal keys keep their order.
type sorter struct {
	bytes   []byte
	entries []sortEntry
	meter
}

type sortEntry struct {
	// prefix is the key's first eight bytes, which decide most comparisons.
	prefix      uint64
	start       int
	length, row int32
}

func (s *sorter) reset() { s.bytes, s.entries, s.used = s.bytes[:0], s.entries[:0], 0 }

func (s *sorter) key(e sortEntry) []byte { return s.bytes[e.start : e.start+int(e.length)] }

// append adds the key of the next row.
func (s *sorter) append(r *Run, key []byte) error {
	if len(s.entries) == math.MaxInt32 {
		return sqlerr.New(pgerrcode.ProgramLimitExceeded, "cannot sort more than %d rows", math.MaxInt32)
	}
	var prefix [8]byte
	copy(prefix[:], key)
	s.entries = append(withRoom(s.entries, 1), sortEntry{binary.BigEndian.Uint64(prefix[:]), len(s.bytes), int32(len(key)), int32(len(s.entries))})
	s.bytes = append(withRoom(s.bytes, len(key)), key...)
	return s.add(r, len(key)+int(unsafe.Sizeof(sortEntry{})))
}

func (s *sorter) sort(r *Run) (err error) {
	slices.SortFunc(s.entries, func(a, b sortEntry) int {
		if err == nil {
			err = r.tick()
		}
		switch {
		case err != nil:
			return 0 // which ends the sort quickly
		case a.prefix != b.prefix:
			return cmp.Compare(a.prefix, b.prefix)
		}
		return cmp.Or(bytes.Compare(s.key(a), s.key(b)), cmp.Compare(a.row, b.row))
	})
	return err
}

// minTrim keeps a small LIMIT from sorting after every few rows.
const minTrim = 128

// Sort is ORDER BY.
type Sort struct {
	Input Operator
	Order []expr.SortKey
	// Saved lists the registers that are read later.
	Saved []int
	// Limit, if set, is the operator that reads the rows. Only as many as it wants are kept.
	Limit *Limit

	rows, spareRows Buffer
	keys, spareKeys sorter
	// cutoff is a key that enough kept rows are not after.
	key, cutoff []byte
	next        int
}

func (s *Sort) Open(r *Run) error {
	s.rows.Reset()
	s.keys.reset()
	s.next, s.cutoff = 0, s.cutoff[:0]
	wanted := math.MaxInt32
	if s.Limit != nil {
		wanted = int(min(s.Limit.left, math.MaxInt32) + min(s.Limit.skip, math.MaxInt32))
	}
	err := r.Drain(s.Input, func() (err error) {
		if s.key, err = r.appendSortKey(s.key[:0], s.Order); err != nil || len(s.cutoff) > 0 && bytes.Compare(s.key, s.cutoff) >= 0 {
			return err
		}
		if err := cmp.Or(s.keys.append(r, s.key), s.rows.save(r, s.Saved)); err != nil || s.rows.Len() < 2*wanted+minTrim {
			return err
		}
		return s.trim(r, wanted)
	})
	if err != nil {
		return err
	}
	return s.keys.sort(r)
}

// trim keeps the first rows in order.
func (s *Sort) trim(r *Run, wanted int) error {
	if err := s.keys.sort(r); err != nil {
		return err
	}
	s.spareRows.Reset()
	s.spareKeys.reset()
	for _, e := range s.keys.entries[:wanted] {
		copy(s.spareRows.grow(len(s.Saved)), s.rows.Row(int(e.row)))
		if err := cmp.Or(s.spareRows.charge(r), s.spareKeys.append(r, s.keys.key(e))); err != nil {
			return err
		}
	}
	s.cutoff = append(s.cutoff[:0], s.keys.key(s.keys.entries[wanted-1])...)
	s.rows, s.spareRows, s.keys, s.spareKeys = s.spareRows, s.rows, s.spareKeys, s.keys
	return nil
}

func (s *Sort) Next(r *Run) (bool, error) {
	if s.next == s.rows.Len() {
		return false, nil
	}
	s.rows.restore(r, int(s.keys.entries[s.next].row), s.Saved)
	s.next++
	return ticked(r)
}
