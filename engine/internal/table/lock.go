package table

import (
	"cmp"
	"context"
	"errors"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// WaitPolicy is what to do about a row that someone else has locked.
type WaitPolicy uint8

// The policies of FOR UPDATE.
const (
	Wait WaitPolicy = iota
	NoWait
	SkipLocked
)

// LockResult is what became of a row between the statement's snapshot and its lock.
type LockResult uint8

const (
	// Unchanged rows are as the statement saw them.
	Unchanged LockResult = iota
	// Changed rows must be evaluated again. Only READ COMMITTED gets this result.
	Changed
	// Gone rows were deleted, or skipped under SkipLocked.
	Gone
	// Rewritten rows were already written by this very statement.
	Rewritten
)

// Lock locks a row until the transaction ends, and puts its current values in row unless it is Gone.
// Update needs mvcc.NoKeyUpdate and Delete needs mvcc.Update.
func (r *Relation) Lock(tx *Tx, rid mvcc.RID, mode mvcc.LockMode, policy WaitPolicy, row []value.Datum) (LockResult, error) {
	locked, err := r.lockRow(tx, tx.viewOf(r), rid, mode, policy == Wait)
	switch {
	case errors.Is(err, mvcc.ErrLocked) && policy == SkipLocked:
		return Gone, nil
	case errors.Is(err, mvcc.ErrLocked):
		return Gone, sqlerr.New(pgerrcode.LockNotAvailable, "could not obtain lock on row in relation %q", r.Def.Name)
	case err != nil:
		return Gone, err
	case locked.Changed:
		if err := r.mayFollow(tx); err != nil {
			return Gone, err
		}
	}
	if locked.Row == nil {
		return Gone, nil
	}
	r.Decode(locked.Row, row)
	switch {
	case locked.Rewritten:
		return Rewritten, nil
	case locked.Changed:
		return Changed, nil
	}
	return Unchanged, nil
}

// lockRow also takes care of a table that the transaction is changing, whose rows follow the public ones.
// Once the row is locked they cannot move on again, so one more round brings it up to date for good.
func (r *Relation) lockRow(tx *Tx, view mvcc.View, rid mvcc.RID, mode mvcc.LockMode, wait bool) (mvcc.Locked, error) {
	if _, err := tx.use(r.Def, mvcc.LocksRows); err != nil {
		return mvcc.Locked{}, err
	}
	heap := r.Def.Heap
	locked, err := tx.txn.Lock(tx.ctx, heap, view, rid, mode, wait)
	if err != nil || tx.Migration == nil || tx.txn.Lockless {
		return locked, err
	}
	switch written := heap.Rows().WrittenAt(rid); {
	case tx.Isolation == RepeatableRead && mode != mvcc.KeyShare && written > tx.View.Snapshot:
		return locked, errConcurrentUpdate()
	case !heap.Public() && written > tx.snapshotOf(r.Def.ID):
		return locked, cmp.Or(tx.db.Store.WaitVisible(written), ErrRestart)
	}
	return locked, nil
}

// mayFollow decides whether a statement may go on with a version newer than its snapshot.
func (r *Relation) mayFollow(tx *Tx) error {
	if tx.Isolation == RepeatableRead {
		return errConcurrentUpdate()
	}
	// The newer version may be one that only the new schema can read.
	return r.restartIfReplaced(tx)
}

func (r *Relation) restartIfReplaced(tx *Tx) error {
	next := r.Def.Version.Next.Load()
	if next == nil {
		return nil
	}
	if err := tx.db.Store.WaitVisible(next.At); err != nil {
		return err
	}
	return ErrRestart
}

func errConcurrentUpdate() error {
	return sqlerr.New(pgerrcode.SerializationFailure, "could not serialize access due to concurrent update")
}

func (tx *Tx) canceled() error { return context.Cause(tx.ctx) }
