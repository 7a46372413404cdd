package mvcc

import "math"

// A standby's store has readers, but no writer other than its Replayer. Each record's versions are
// stamped with the record's sequence number, which readers pass only once the record is whole.

// StartFollowing makes Follow safe beside readers. The store must have been started.
func (r *Replayer) StartFollowing() (err error) {
	r.store.following.Store(true)
	r.txn, err = r.store.NewTxn()
	r.retain()
	return err
}

// Follow is Replay on a standby. It calls show to make the record visible.
func (r *Replayer) Follow(seq uint64, record []byte, show func()) error {
	r.txn.Refresh()
	defer r.txn.Unpin()
	if err := r.Replay(seq, record); err != nil {
		return err
	}
	// A checkpoint must keep a part from when it is shown until its commit is.
	if record[0] == partRecord {
		r.retain()
	}
	show()
	for _, h := range r.published {
		r.store.stage(h, false)
	}
	r.published = nil
	if r.txn.retains && record[0] == commitRecord {
		r.retain()
	}
	return nil
}

// retain has checkpoints keep the parts of the primary's unfinished transactions.
func (r *Replayer) retain() {
	first := uint64(math.MaxUint64)
	for seq := range r.parts {
		first = min(first, seq)
	}
	commit := &r.store.commit
	commit.Lock()
	defer commit.Unlock()
	if r.txn.retains = first != math.MaxUint64; r.txn.retains {
		commit.retained[r.txn] = first
	} else {
		delete(commit.retained, r.txn)
	}
}

// write adds a version to a heap that readers may be using.
func (r *Replayer) write(h *Heap, rid RID, row []byte) error {
	h.rows.cover(rid)
	v := h.allocateOverLimit(int(r.txn.slot), stamp(r.seq), row)
	if h.link(rid, v); v.older() != 0 || row == nil {
		r.txn.obsoleted.Add(int64(obsoleteCost + len(v.older().row())))
		r.txn.garbage.Lock()
		r.txn.garbage.chains = append(r.txn.garbage.chains, obsoleteChain{h, rid, r.seq})
		r.txn.garbage.Unlock()
	}
	for _, ix := range h.indexes.load() {
		if row == nil {
			break
		}
		if key, indexed := ix.Key(row); indexed {
			if err := ix.Insert(key, rid); err != nil {
				return err
			}
		}
	}
	return nil
}

// Succeed makes a private heap the next generation of old's table, so that they can share indexes.
func (h *Heap) Succeed(old *Heap) {
	own := h.rows
	if limit := own.Limit(); limit > 0 {
		old.rows.cover(limit - 1)
	}
	// A checkpoint may be listing the staged heaps.
	own.store.commit.Lock()
	h.rows = old.rows
	own.store.commit.Unlock()
	h.rows.heaps.add(h)
	h.rows.unreleased.Add(1)
	own.locks.Release()
}

// Promote ends following: the store's transactions may write from now on. Its log must take appends.
func (r *Replayer) Promote() {
	r.Abandon()
	// Record IDs were the primary's to reuse. Nothing may free one while they are being counted.
	r.store.cleaner.passing.Lock()
	defer r.store.cleaner.passing.Unlock()
	r.collectFreeRIDs()
	r.store.following.Store(false)
	r.txn.Close()
}
