package ddam

import (
	"encoding/binary"
	"hash/maphash"
	"iter"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/arena"
	"github.com/tesseract-db/tesseract/engine/internal/index"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// Source is a heap that a transform looks rows up in.
type Source struct {
	Heap *mvcc.Heap
	// Index finds rows by a prefix of their keys, and Prefix returns the one that finds a row. Without
	// them, rows are found by record ID or all at once.
	Index  *mvcc.Index
	Prefix func(row []byte) []byte
	// Relevant hashes the part of a row that the transform reads, its key included. Nil is all of it.
	Relevant func(row []byte) uint64
	// Unique means that a key finds at most one row.
	Unique bool
	// Current means that the table's writers keep Index up to date, and not an earlier stage.
	Current bool
}

// source records which input rows depend on what. It takes an entry for each key that an input row
// looked up and two words for each row that was found, however many rows found it.
type source struct {
	Source
	changed *mvcc.RIDSet
	// byKey maps a dependency to the input rows that have it. An entry that has become needless costs
	// only needless syncs.
	byKey *index.Tree
	// seen has, for a row that was found, the hashes of what was read and of its key. So a write to other
	// columns sends nobody round, and the old key is known without the old version.
	seen *arena.Words
	// readers has the input rows that depend on every row.
	readers *mvcc.RIDSet
	// straddled means that lookups have run at several snapshots since the last invalidation, as in a
	// scan. A row that one of them saw as it is now may have been missed by another.
	straddled bool
}

func newSource(store *mvcc.Store, budget *arena.Budget, spec Source) *source {
	return &source{
		Source: spec, changed: store.NewRIDSet(), readers: store.NewRIDSet(),
		byKey: index.New(budget), seen: arena.NewWords(budget),
	}
}

func (s *source) release() {
	s.changed.Release()
	s.readers.Release()
	s.byKey.Release()
	s.seen.Release()
}

// dependency is the hash of a key, whose lowest bit is wantsMore.
type dependency uint64

// wantsMore marks a lookup that went to the end of its key's rows, and so would have seen another.
const wantsMore dependency = 1

var hashSeed = maphash.MakeSeed()

// Hash is the hash for Source.Relevant.
func Hash(data []byte) uint64 { return maphash.Bytes(hashSeed, data) }

func dependencyOn(key []byte) dependency { return dependency(Hash(key)) &^ wantsMore }

func dependencyOnRID(rid mvcc.RID) dependency {
	return dependency(maphash.Comparable(hashSeed, rid)) &^ wantsMore
}

func (d dependency) entry(buffer *[8]byte) []byte {
	binary.BigEndian.PutUint64(buffer[:], uint64(d))
	return buffer[:]
}

func (s *source) keyOf(rid mvcc.RID, row []byte) dependency {
	if s.Index == nil {
		return dependencyOnRID(rid)
	}
	return dependencyOn(s.Prefix(row))
}

// relevant is never zero.
func (s *source) relevant(row []byte) uint64 {
	if s.Relevant == nil {
		return Hash(row) | 1
	}
	return s.Relevant(row) | 1
}

// see notes that a lookup found a row. It reports false if others found it different, at another snapshot.
func (s *source) see(rid mvcc.RID, row []byte, key dependency) (agrees bool) {
	known := s.seen.At(2 * rid)
	if known.Load() != 0 && !s.changed.Has(rid) {
		return true
	}
	relevant := s.relevant(row)
	if known.CompareAndSwap(0, relevant) {
		s.seen.At(2*rid + 1).Store(uint64(key))
	}
	return known.Load() == relevant
}

// asSeen reports whether lookups found the row (nil: deleted) as it is now.
func (s *source) asSeen(rid mvcc.RID, row []byte) bool {
	was := s.seen.Load(2 * rid)
	return was != 0 && row != nil && s.relevant(row) == was
}

// affected appends the dependencies that are concerned by a row (nil: deleted) that is not asSeen.
func (s *source) affected(rid mvcc.RID, row []byte, all []dependency) []dependency {
	if s.seen.Load(2*rid) != 0 {
		old := dependency(s.seen.Load(2*rid + 1))
		all = append(all, old, old|wantsMore)
	}
	if row != nil {
		all = append(all, s.keyOf(rid, row)|wantsMore)
	}
	return all
}

func (s *source) dependents(dependencies []dependency) iter.Seq[mvcc.RID] {
	return func(yield func(mvcc.RID) bool) {
		var buffer [8]byte
		var rids []mvcc.RID
		for _, d := range dependencies {
			rids = s.byKey.Lookup(d.entry(&buffer), rids[:0])
			for _, rid := range rids {
				if !yield(rid) {
					return
				}
			}
		}
	}
}

// invalidate marks the rows whose lookups would now find something else.
func (s *stage) invalidate(source *source, snapshot uint64) {
	var rids []mvcc.RID
	var fired []dependency
	written := false
	for chunk := range source.changed.Chunks() {
		rids = source.changed.Take(chunk, rids[:0])
		for _, rid := range rids {
			row, latest := source.Heap.ReadFresh(s.viewAt(snapshot), rid)
			if written = true; !latest {
				source.changed.Add(rid)
			}
			switch {
			case !source.asSeen(rid, row):
				if fired = source.affected(rid, row, fired); source.seen.Load(2*rid) != 0 {
					source.seen.At(2 * rid).Store(0)
				}
			case source.straddled:
				fired = append(fired, source.keyOf(rid, row)|wantsMore)
			}
		}
	}
	if source.straddled = false; !written {
		return
	}
	slices.Sort(fired)
	for rid := range source.dependents(slices.Compact(fired)) {
		s.dirty.Add(rid)
	}
	for rid := range source.readers.All() {
		s.dirty.Add(rid)
	}
}
