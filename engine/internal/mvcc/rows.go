package mvcc

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tesseract-db/tesseract/engine/internal/arena"
)

// RID is a row's position in the indirection arrays of its table.
type RID = uint64

// Rows is what all generations of a table share: record IDs and their locks. A writer on the old
// schema and one on the new therefore exclude each other like any two writers.
type Rows struct {
	store *Store
	limit atomic.Uint64
	free  struct {
		sync.Mutex
		rids  []RID
		count atomic.Int64
	}
	locks  *arena.Words
	shares shareTable

	// heaps lists the generations that someone may still read.
	heaps sharedList[*Heap]
	// unreleased counts the heaps whose memory is still mapped.
	unreleased atomic.Int32
	// changes counts the captures on all generations.
	changes atomic.Int32
	hold    atomic.Pointer[Hold]
	// public is set once any generation is.
	public atomic.Bool
	// written is the timestamp of the last commit that wrote a row, and consulted of the last whose statements used the table.
	written, consulted atomic.Uint64
	// delay is how many nanoseconds each commit first sleeps.
	delay atomic.Int64
}

// NewRows returns an empty table with no heap yet.
func (s *Store) NewRows() *Rows {
	return &Rows{store: s, locks: arena.NewWords(s.budget)}
}

// Limit returns a bound that all record IDs so far are below.
func (r *Rows) Limit() RID { return r.limit.Load() }

// Count estimates the number of rows.
func (r *Rows) Count() int64 { return int64(r.limit.Load()) - r.free.count.Load() }

// Public reports whether any generation is.
func (r *Rows) Public() bool { return r.public.Load() }

// LastWritten returns the timestamp of the last commit that wrote to any generation.
func (r *Rows) LastWritten() uint64 { return r.written.Load() }

// LastUsed is LastWritten, but also counts commits that read r and wrote elsewhere.
func (r *Rows) LastUsed() uint64 { return max(r.written.Load(), r.consulted.Load()) }

// WrittenAt is LastWritten for one row, as far as its public versions tell.
func (r *Rows) WrittenAt(rid RID) (ts uint64) {
	for _, h := range r.heaps.load() {
		if !h.Public() {
			continue
		}
		if v := version(h.heads.Load(rid)).committed(); v != 0 {
			ts = max(ts, uint64(v.stamp()))
		}
	}
	return ts
}

// NewRID returns an unused record ID. None is reused while a schema change runs, so that the change
// may take two rows with one ID for the same row.
func (r *Rows) NewRID() RID {
	if r.free.count.Load() > 0 && r.changes.Load() == 0 {
		r.free.Lock()
		defer r.free.Unlock()
		if last := len(r.free.rids) - 1; last >= 0 {
			rid := r.free.rids[last]
			r.free.rids = r.free.rids[:last]
			r.free.count.Add(-1)
			return rid
		}
	}
	return r.limit.Add(1) - 1
}

// cover raises the limit above a record ID that the log has named.
func (r *Rows) cover(rid RID) {
	if rid >= r.limit.Load() {
		r.limit.Store(rid + 1)
	}
}

// FreeRID gives back a record ID that no heap in use has a row for.
func (r *Rows) FreeRID(rid RID) {
	r.free.Lock()
	defer r.free.Unlock()
	r.free.rids = append(r.free.rids, rid)
	r.free.count.Add(1)
}

func (r *Rows) latch(rid RID) *sync.Mutex { return r.store.rowLatches.of(rid) }

// sharedList is a short list that is read without locks and seldom written.
type sharedList[T comparable] struct {
	writing sync.Mutex
	items   atomic.Pointer[[]T]
}

func (l *sharedList[T]) load() []T {
	if items := l.items.Load(); items != nil {
		return *items
	}
	return nil
}

func (l *sharedList[T]) add(item T) {
	l.writing.Lock()
	defer l.writing.Unlock()
	items := append(slices.Clone(l.load()), item)
	l.items.Store(&items)
}

func (l *sharedList[T]) remove(item T) {
	l.writing.Lock()
	defer l.writing.Unlock()
	items := slices.DeleteFunc(slices.Clone(l.load()), func(other T) bool { return other == item })
	l.items.Store(&items)
}
