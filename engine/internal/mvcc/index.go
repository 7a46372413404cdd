package mvcc

import (
	"bytes"
	"context"
	"hash/maphash"
	"slices"
	"sync/atomic"

	"github.com/tesseract-db/tesseract/engine/internal/arena"
	"github.com/tesseract-db/tesseract/engine/internal/index"
)

// Index has an entry for each key that some version of a row holds. Generations in which the keys
// are the same share one, and it is freed with the last of them.
type Index struct {
	*index.Tree
	Key  KeyFunc
	refs atomic.Int32
}

// KeyFunc returns a row's key, or false if the row has no entry. It is safe for concurrent use.
type KeyFunc func(row []byte) (key []byte, indexed bool)

// NewIndex returns an empty index on h. Cleanup removes its dead entries; adding them is up to writers.
func (h *Heap) NewIndex(budget *arena.Budget, key KeyFunc) *Index {
	ix := &Index{Tree: index.New(budget), Key: key}
	h.Attach(ix)
	return ix
}

// Attach shares an index of another generation with h.
func (h *Heap) Attach(ix *Index) {
	ix.refs.Add(1)
	h.indexes.add(ix)
}

// Indexes lists what is attached to h.
func (h *Heap) Indexes() []*Index { return h.indexes.load() }

// Detach takes an index off h once every snapshot is at ts or later.
func (h *Heap) Detach(ix *Index, ts uint64) {
	store := h.rows.store
	store.Defer(ts, func() {
		if !h.released && slices.Contains(h.indexes.load(), ix) {
			h.indexes.remove(ix)
			store.afterReaders(ix.unref)
		}
	})
}

func (ix *Index) unref() {
	if ix.refs.Add(-1) == 0 {
		ix.Release()
	}
}

// Holds reports whether row (nil: none) has that key.
func (ix *Index) Holds(row, key []byte) bool {
	if row == nil {
		return false
	}
	own, indexed := ix.Key(row)
	return indexed && bytes.Equal(own, key)
}

// unindex removes the entries of a row that was just unlinked, unless another version needs them.
// The caller holds the row's latch. A writer links its version under that latch before it adds
// entries, so either its version is seen here or its entries are added afterwards.
func (h *Heap) unindex(rid RID, dead []byte) {
	if dead == nil {
		return
	}
	for _, ix := range h.indexes.load() {
		if key, indexed := ix.Key(dead); indexed && !h.needs(ix, rid, key) && !h.rows.needs(ix, rid, key) {
			ix.Delete(key, rid)
		}
	}
}

// withdraw removes the entries of a shared index that have stayed only for the rows of h, which is being discarded.
func (h *Heap) withdraw(ix *Index) {
	others := h.rows.heaps.load()
	i := slices.IndexFunc(others, func(other *Heap) bool { return other.Public() && slices.Contains(other.indexes.load(), ix) })
	if i < 0 {
		return
	}
	for rid := range h.rows.Limit() {
		if v := version(others[i].heads.Load(rid)); v.row() != nil && (View{Snapshot: h.madeAt}).sees(v.stamp()) {
			// Nobody has written the row since, so it has the same key.
			continue
		}
		row := version(h.heads.Load(rid)).row()
		if row == nil {
			continue
		}
		latch := h.rows.latch(rid)
		latch.Lock()
		if key, indexed := ix.Key(row); indexed && !h.rows.needs(ix, rid, key) {
			ix.Delete(key, rid)
		}
		latch.Unlock()
	}
}

func (r *Rows) needs(ix *Index, rid RID, key []byte) bool {
	return slices.ContainsFunc(r.heaps.load(), func(generation *Heap) bool { return generation.needs(ix, rid, key) })
}

func (h *Heap) needs(ix *Index, rid RID, key []byte) bool {
	if !slices.Contains(h.indexes.load(), ix) {
		return false
	}
	// A heap that no snapshot reads stays only for the rows that have yet to be carried out of it.
	ended := h.endedAt.Load()
	unread := ended != 0 && ended <= h.rows.store.cleaner.horizon.Load()
	for v := version(h.heads.Load(rid)); v != 0 && (!unread || v.stamp().pending()); v = v.older() {
		if ix.Holds(v.row(), key) {
			return true
		}
	}
	return false
}

var keySeed = maphash.MakeSeed()

// InsertUnique adds an entry for a row that t has written to h, unless another row has the key.
// It waits for transactions that are writing the key, as their outcome decides.
func (t *Txn) InsertUnique(ctx context.Context, h *Heap, ix *Index, key []byte, rid RID) (rival RID, taken bool, err error) {
	latch := t.store.keyLatches.of(maphash.Bytes(keySeed, key))
	for {
		latch.Lock()
		rival, in, claim := t.findRival(h, ix, key, rid)
		if in == nil {
			err := ix.Insert(key, rid)
			latch.Unlock()
			return 0, false, err
		}
		latch.Unlock()
		switch {
		case !claim.pending():
			return rival, true, t.store.WaitVisible(uint64(claim))
		case claim.slot() == t.slot:
			return rival, true, nil
		}
		undecided := func() bool { head := in.head(rival); return head != 0 && head.stamp() == claim }
		if err := t.waitForRow(ctx, t.store.txnAt(claim.slot()), undecided); err != nil {
			return 0, false, err
		}
	}
}

// findRival returns a row other than rid that has the key or may yet, the generation where it does
// (nil: there is none), and the stamp of its newest version there.
func (t *Txn) findRival(h *Heap, ix *Index, key []byte, rid RID) (rival RID, in *Heap, claim stamp) {
	t.candidates = ix.Lookup(key, t.candidates[:0])
	for _, rival := range t.candidates {
		if rival == rid {
			continue
		}
		claim, found := t.claimOn(h.head(rival), ix, key)
		if found && claim.pending() {
			return rival, h, claim
		}
		// A transaction that spans a cut has its rows in the old generation until it is carried.
		for _, other := range h.rows.heaps.load() {
			if other == h || !other.replaced.Load() {
				continue
			}
			head := other.head(rival)
			if head == 0 {
				continue
			}
			if open := head.stamp(); open.pending() && open.slot() != t.slot {
				if found {
					return rival, other, open
				}
				if !slices.Contains(other.Indexes(), ix) {
					continue
				}
				if claim, holds := t.claimOn(head, ix, key); holds && claim == open {
					return rival, other, claim
				}
			}
		}
		if found {
			return rival, h, claim
		}
	}
	return 0, nil, 0
}

func (t *Txn) claimOn(head version, ix *Index, key []byte) (claim stamp, found bool) {
	if head == 0 {
		return 0, false
	}
	claim = head.stamp()
	for v := head; v != 0; v = v.older() {
		// Read the stamp first: a version that commits meanwhile only costs a second look.
		s := v.stamp()
		if ix.Holds(v.row(), key) {
			return claim, true
		}
		if !claim.pending() || !s.pending() || s.slot() == t.slot {
			break
		}
	}
	return 0, false
}
