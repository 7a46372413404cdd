package mvcc

import (
	"iter"
	"math/bits"
	"sync/atomic"

	"github.com/tesseract-db/tesseract/engine/internal/arena"
)

// ChunkSize is the number of consecutive record IDs that a RIDSet hands out together.
const ChunkSize = 64 * 64

// RIDSet is a concurrent set of record IDs. It costs one bit a row however often a row is added, so
// the backlog of a schema change is bounded by the table and not by the traffic.
type RIDSet struct {
	words *arena.Words
	// summary has a word for each chunk, with a bit for each of its words that may be non-zero.
	summary *arena.Words
	chunks  atomic.Uint64
	count   atomic.Int64
}

// NewRIDSet returns an empty set. It ends with Release.
func (s *Store) NewRIDSet() *RIDSet {
	return &RIDSet{words: arena.NewWords(s.budget), summary: arena.NewWords(s.budget)}
}

// Add puts rid in the set.
func (s *RIDSet) Add(rid RID) {
	bit := uint64(1) << (rid % 64)
	if s.words.At(rid/64).Or(bit)&bit == 0 {
		s.count.Add(1)
	}
	chunk := rid / ChunkSize
	// Take clears the summary before the words, so one that is still set has this bit ahead of it.
	if summary, word := s.summary.At(chunk), uint64(1)<<(rid/64%64); summary.Load()&word == 0 {
		summary.Or(word)
	}
	for known := s.chunks.Load(); known <= chunk && !s.chunks.CompareAndSwap(known, chunk+1); {
		known = s.chunks.Load()
	}
}

// Remove takes rid out of the set.
func (s *RIDSet) Remove(rid RID) {
	if bit := uint64(1) << (rid % 64); s.Has(rid) && s.words.At(rid/64).And(^bit)&bit != 0 {
		s.count.Add(-1)
	}
}

// Has reports whether rid is in the set.
func (s *RIDSet) Has(rid RID) bool { return s.words.Load(rid/64)&(1<<(rid%64)) != 0 }

// Len returns the size of the set.
func (s *RIDSet) Len() int64 { return s.count.Load() }

// Empty reports whether no Add that has returned is still in the set. Len can be off during another.
func (s *RIDSet) Empty() bool {
	for chunk := range s.Chunks() {
		if s.Touches(chunk) {
			return false
		}
	}
	return true
}

// Chunks returns a bound that the chunks of all members are below.
func (s *RIDSet) Chunks() uint64 { return s.chunks.Load() }

// Touches reports whether the chunk may have members.
func (s *RIDSet) Touches(chunk uint64) bool { return s.summary.Load(chunk) != 0 }

// Take moves a chunk's members to the end of rids.
func (s *RIDSet) Take(chunk uint64, rids []RID) []RID {
	if !s.Touches(chunk) {
		return rids
	}
	before := len(rids)
	for word := range setBits(s.summary.At(chunk).Swap(0), chunk*64) {
		for rid := range setBits(s.words.At(word).Swap(0), word*64) {
			rids = append(rids, rid)
		}
	}
	s.count.Add(int64(before - len(rids)))
	return rids
}

// All yields the members in order. The loop may add and remove members.
func (s *RIDSet) All() iter.Seq[RID] {
	return func(yield func(RID) bool) {
		for chunk := uint64(0); s.Len() > 0 && chunk < s.Chunks(); chunk++ {
			for word := range setBits(s.summary.Load(chunk), chunk*64) {
				for rid := range setBits(s.words.Load(word), word*64) {
					if !yield(rid) {
						return
					}
				}
			}
		}
	}
}

// Release frees the set.
func (s *RIDSet) Release() {
	s.words.Release()
	s.summary.Release()
}

func setBits(word, base uint64) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		for ; word != 0; word &= word - 1 {
			if !yield(base + uint64(bits.TrailingZeros64(word))) {
				return
			}
		}
	}
}

// Capture makes every later commit add the rows that it writes in h to changed. It returns the
// timestamp of the last commit that did not.
func (h *Heap) Capture(changed *RIDSet) (after uint64) {
	store := h.rows.store
	store.commit.Lock()
	defer store.commit.Unlock()
	h.rows.changes.Add(1)
	h.captures.add(changed)
	return store.log.Last()
}

// Touch tells the captures that a row has changed.
func (h *Heap) Touch(rid RID) {
	for _, capture := range h.captures.load() {
		capture.Add(rid)
	}
}

// EndCapture undoes Capture. Once it returns, no commit touches changed.
func (h *Heap) EndCapture(changed *RIDSet) {
	store := h.rows.store
	store.commit.Lock()
	defer store.commit.Unlock()
	h.rows.changes.Add(-1)
	h.captures.remove(changed)
}
