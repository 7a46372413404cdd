package table

import (
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// MaxRowSize is the largest stored row, in bytes.
const MaxRowSize = 256 << 20

// Insert adds a row, whose values already have the columns' types.
func (r *Relation) Insert(tx *Tx, row []value.Datum) error {
	rid, err := r.store(tx, row)
	if err != nil {
		return err
	}
	if err := r.index(tx, rid, nil, row); err != nil {
		return err
	}
	r.queueWritten(tx, rid, nil, row)
	return nil
}

// InsertUnlessTaken is Insert for ON CONFLICT. If a row has the same key in one of the arbiters, it
// inserts nothing and returns that row, unlocked. If Lock then finds it Gone or Changed, start over.
func (r *Relation) InsertUnlessTaken(tx *Tx, row []value.Datum, arbiters []*Index) (rival mvcc.RID, taken bool, err error) {
	if _, err := tx.use(r.Def, mvcc.Writes|mvcc.Upserts); err != nil {
		return 0, false, err
	}
	if tx.Migration == nil || !tx.Migration.Decides() {
		// It does not lock a row that it passes over.
		tx.sought++
	}
	start := tx.txn.Mark()
	rid, err := r.store(tx, row)
	if err != nil {
		return 0, false, err
	}
	for _, ix := range arbiters {
		if rival, taken, err = r.addEntry(tx, ix, rid, row); err != nil {
			return 0, false, err
		} else if taken && slices.Contains(tx.doubtfulKeys, ix.Def.ID) {
			return 0, false, ErrMoved(r.Def)
		} else if taken {
			tx.txn.RollbackTo(start)
			return rival, true, r.mayKnow(tx, rival)
		}
	}
	for _, ix := range r.Indexes {
		if !slices.Contains(arbiters, ix) {
			if err := r.addEntryOrFail(tx, ix, rid, row); err != nil {
				return 0, false, err
			}
		}
	}
	r.queueWritten(tx, rid, nil, row)
	if tx.Isolation == ReadCommitted {
		// A row that has taken the key since a cut is not in this heap. One that comes now will see ours.
		return 0, false, r.restartIfReplaced(tx)
	}
	return 0, false, nil
}

// mayKnow keeps a snapshot transaction from acting on a row that it cannot see.
func (r *Relation) mayKnow(tx *Tx, rid mvcc.RID) error {
	if _, latest := r.Def.Heap.ReadFresh(tx.txn.ViewAt(tx.viewOf(r).Snapshot), rid); !latest {
		if err := r.mayFollow(tx); err != nil {
			return err
		}
	}
	if tx.Migration != nil && tx.Migration.Decides() {
		// What a schema change decided by must still be there at its cut. Others do not know its new keys.
		mode := mvcc.KeyShare
		if tx.Edited(r.Def.ID) {
			mode = mvcc.Share
		}
		_, err := r.lockRow(tx, tx.txn.Latest(), rid, mode, true)
		return err
	}
	return nil
}

// Update replaces a locked row, whose current values are old.
func (r *Relation) Update(tx *Tx, rid mvcc.RID, old, row []value.Datum) error {
	if err := r.prepare(tx, row); err != nil {
		return err
	}
	keysKept := true
	for _, ix := range r.Indexes {
		if !differ(old, row, ix.Reads) {
			continue
		}
		if keysKept = false; ix.Def.Unique {
			if err := r.strengthenLock(tx, rid); err != nil {
				return err
			}
		}
	}
	if err := r.queueAsParent(tx, rid, nil, old, row); err != nil {
		return err
	}
	if err := tx.txn.Put(r.Def.Heap, rid, tx.encoded, keysKept); err != nil {
		return err
	}
	r.queueWritten(tx, rid, old, row)
	if keysKept {
		return nil
	}
	return r.index(tx, rid, old, row)
}

// Delete removes a locked row, whose current values are old.
func (r *Relation) Delete(tx *Tx, rid mvcc.RID, old []value.Datum) error {
	if err := r.prepare(tx, nil); err != nil {
		return err
	}
	if err := r.queueAsParent(tx, rid, nil, old, nil); err != nil {
		return err
	}
	return tx.txn.Put(r.Def.Heap, rid, nil, false)
}

// strengthenLock waits out the transactions that rely on a locked row's key.
func (r *Relation) strengthenLock(tx *Tx, rid mvcc.RID) error {
	_, err := tx.txn.Lock(tx.ctx, r.Def.Heap, tx.txn.Latest(), rid, mvcc.Update, true)
	return err
}

// prepare checks a row (nil: none) and leaves its stored form in tx.encoded.
func (r *Relation) prepare(tx *Tx, row []value.Datum) error {
	if err := r.usable(); err != nil {
		return err
	}
	use := mvcc.Writes
	if row == nil {
		use |= mvcc.Deletes
	} else if tx.declaresReads() && tx.env.Trimmed {
		use |= mvcc.Trims
	}
	if _, err := tx.use(r.Def, use); err != nil {
		return err
	}
	if err := tx.mayWrite(); err != nil {
		return err
	}
	if tx.observed = true; tx.Migration != nil {
		tx.Migration.Wrote(r.Def.ID)
	}
	if row != nil {
		if err := r.Check(tx.env, row); err != nil {
			return err
		}
		if tx.encoded = r.Encode(tx.encoded[:0], row); len(tx.encoded) > MaxRowSize {
			size := len(tx.encoded)
			tx.encoded = nil
			return sqlerr.New(pgerrcode.ProgramLimitExceeded, "row is too big: size %d, maximum size %d", size, MaxRowSize)
		}
	}
	tx.touch(r)
	return nil
}

func (r *Relation) store(tx *Tx, row []value.Datum) (mvcc.RID, error) {
	if err := r.prepare(tx, row); err != nil {
		return 0, err
	}
	return tx.txn.Insert(r.Def.Heap, tx.encoded)
}

// index adds the entries that row needs and old (nil: none) did not have.
func (r *Relation) index(tx *Tx, rid mvcc.RID, old, row []value.Datum) error {
	for _, ix := range r.Indexes {
		if old == nil || differ(old, row, ix.Reads) {
			if err := r.addEntryOrFail(tx, ix, rid, row); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *Relation) addEntryOrFail(tx *Tx, ix *Index, rid mvcc.RID, row []value.Datum) error {
	rival, taken, err := r.addEntry(tx, ix, rid, row)
	switch {
	case err != nil || !taken:
		return err
	case tx.Isolation == RepeatableRead && r.Def.Heap.SupersededAt(rival) > tx.View.Snapshot:
		// The rival has been written since a cut, and may have given the key up.
		return errConcurrentUpdate()
	}
	return ix.UniqueViolation(r.catalog, tx.env, row)
}

func (r *Relation) addEntry(tx *Tx, ix *Index, rid mvcc.RID, row []value.Datum) (rival mvcc.RID, taken bool, err error) {
	var kind KeyKind
	switch tx.key, kind, err = ix.AppendKey(tx.key[:0], tx.env, row); {
	case err != nil || kind == Unindexed:
		return 0, false, err
	case kind == SharedKey:
		return 0, false, ix.Def.Tree.Insert(tx.key, rid)
	}
	return tx.txn.InsertUnique(tx.ctx, r.Def.Heap, ix.Def.Tree, tx.key, rid)
}
