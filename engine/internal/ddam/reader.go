package ddam

import (
	"bytes"
	"context"
	"errors"

	"github.com/tesseract-db/tesseract/engine/internal/index"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// Purpose is why a transform is being run.
type Purpose uint8

const (
	// Migrating is the scan and CDC.
	Migrating Purpose = iota
	// Guarding tries out another transaction's write. Nothing comes of it but the error.
	Guarding
	// Carrying converts a write that commits after the cut. The transform should check nothing.
	Carrying
)

// Reader gives a transform its lookups, and notes what each input row depended on.
type Reader struct {
	Purpose Purpose
	// RID is the input row's.
	RID  mvcc.RID
	View mvcc.View
	// Context ends when the work is no longer wanted.
	Context context.Context
	// Note is what the transform left here for this row the last time, if the stage TakesNotes.
	Note []byte

	stage   *stage
	cursors []cursor
	// unsure is set once a Guarding transform has asked what has no current answer.
	unsure bool
	// needs has the row's dependencies so far.
	needs []need
	// overtaken has the rows, as of the snapshot overtakenAt, that have been written since. A popular
	// row's chain grows throughout a round, and each of its many dependents would walk all of it.
	overtaken   map[sourceRow][]byte
	overtakenAt uint64
}

type sourceRow struct {
	source int
	rid    mvcc.RID
}

type need struct {
	source int
	dependency
}

// cursor is a lookup in progress.
type cursor struct {
	entries index.Iterator
	key     []byte
	// need is its place in needs. It is negative for a scan, which is at next.
	need int
	next mvcc.RID
	done bool
}

func (s *stage) newReader() *Reader {
	return &Reader{stage: s, cursors: make([]cursor, len(s.sources)), Context: context.Background()}
}

// answers reports whether the n-th source may be read.
func (r *Reader) answers(n int) bool {
	r.unsure = r.unsure || r.Purpose != Migrating && !r.stage.sources[n].Current
	return !r.unsure
}

// Find starts on the rows of the n-th source that have the key.
func (r *Reader) Find(n int, key []byte) {
	c := &r.cursors[n]
	if c.done = !r.answers(n); c.done {
		return
	}
	c.key, c.need, r.needs = append(c.key[:0], key...), len(r.needs), append(r.needs, need{n, dependencyOn(key)})
	c.entries.Seek(r.stage.sources[n].Index.Tree, c.key, nil, false)
}

// Scan starts on all rows of the n-th source. The input row then depends on all of them, however it reads them.
func (r *Reader) Scan(n int) error {
	c := &r.cursors[n]
	if c.need, c.next, c.done = -1, 0, r.Purpose != Migrating; c.done {
		r.unsure = true
		return errUnsure
	}
	r.stage.sources[n].readers.Add(r.RID)
	return nil
}

var errUnsure = errors.New("the lookup has no current answer")

// Next returns the next row of a Find or Scan, or nil.
func (r *Reader) Next(n int) (mvcc.RID, []byte) {
	s, c := r.stage.sources[n], &r.cursors[n]
	switch {
	case c.done:
		return 0, nil
	case c.need < 0:
		for c.next < s.Heap.Rows().Limit() {
			c.next++
			if row := r.read(n, c.next-1); row != nil {
				return c.next - 1, row
			}
		}
		return 0, nil
	}
	for c.entries.Next() && bytes.HasPrefix(c.entries.Key(), c.key) {
		rid := c.entries.RID()
		if row := r.read(n, rid); s.Index.Holds(row, c.entries.Key()) {
			r.see(n, rid, row, r.needs[c.need].dependency)
			c.done = s.Unique
			return rid, row
		}
	}
	r.ExpectMore(n)
	c.done = true
	return 0, nil
}

// ExpectMore makes a Find that stops early depend on the rows that may yet come with its key.
func (r *Reader) ExpectMore(n int) {
	if !r.unsure {
		r.needs[r.cursors[n].need].dependency |= wantsMore
	}
}

// Fetch returns a row of the n-th source, which has no index, by its record ID.
func (r *Reader) Fetch(n int, rid mvcc.RID) []byte {
	if !r.answers(n) {
		return nil
	}
	row, key := r.read(n, rid), dependencyOnRID(rid)
	if r.needs = append(r.needs, need{n, key | wantsMore}); row != nil {
		r.see(n, rid, row, key)
	}
	return row
}

func (r *Reader) see(n int, rid mvcc.RID, row []byte, key dependency) {
	if r.Purpose == Migrating && !r.stage.sources[n].see(rid, row, key) {
		r.stage.dirty.Add(r.RID)
	}
}

func (r *Reader) read(n int, rid mvcc.RID) []byte {
	if r.overtakenAt != r.View.Snapshot {
		r.overtaken, r.overtakenAt = nil, r.View.Snapshot
	}
	if row, known := r.overtaken[sourceRow{n, rid}]; known {
		return row
	}
	row, latest := r.stage.sources[n].Heap.ReadFresh(r.View, rid)
	if !latest && r.Purpose == Migrating {
		if r.overtaken == nil {
			r.overtaken = map[sourceRow][]byte{}
		}
		r.overtaken[sourceRow{n, rid}] = row
	}
	return row
}

// recordNeeds follows the transform. A row that is synced again mostly needs the same as before.
func (r *Reader) recordNeeds() error {
	if len(r.needs) == 0 {
		return nil
	}
	var digest uint64
	for _, n := range r.needs {
		digest = (digest+uint64(n.dependency))*0x9e3779b97f4a7c15 + uint64(n.source)
	}
	known := r.stage.needs.At(r.RID)
	if known.Load() == digest {
		return nil
	}
	var buffer [8]byte
	for _, n := range r.needs {
		if err := r.stage.sources[n.source].byKey.Insert(n.entry(&buffer), r.RID); err != nil {
			return err
		}
	}
	known.Store(digest)
	return nil
}
