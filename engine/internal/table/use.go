package table

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// Enter declares, before a statement has done anything, how it uses a table. If a schema change or
// LOCK TABLE shuts that out, it waits, and then has the statement start again on what they left.
func (tx *Tx) Enter(def *catalog.Table, use mvcc.Use) error {
	if tx.txn == nil {
		return nil
	}
	if def.Heap != nil {
		tx.txn.Consult(def.Heap.Rows())
	}
	if err := tx.meet(def.ID); err != nil || use&(mvcc.Writes|mvcc.LocksRows) == 0 && !tx.declaresReads() {
		return err
	}
	if use&mvcc.Writes != 0 && len(tx.touched) > 0 && tx.declaresReads() {
		use |= mvcc.Revises
	}
	first := use == mvcc.Reads && tx.txn.Using(mvcc.Object(def.ID))&use == 0
	waited, err := tx.use(def, use)
	// A cut since the statement's snapshot may have seeded the table, and did not await it.
	return tx.restartIf(waited || first && tx.latestCut() != 0, err)
}

// EnterView is Enter for a view that the statement reads.
func (tx *Tx) EnterView(view *catalog.Header) error {
	if tx.txn == nil {
		return nil
	}
	if err := tx.meet(view.ID); err != nil || !tx.declaresReads() || tx.txn.Using(mvcc.Object(view.ID)) != 0 {
		return err
	}
	waited, err := tx.txn.Enter(tx.ctx, mvcc.Object(view.ID), mvcc.Reads)
	// A cut since the statement's snapshot did not await it.
	return tx.restartIf(waited || tx.db.Newest().Object(view.ID) != tx.Committed().Object(view.ID), err)
}

// EnterCatalog is Enter for a statement that reads the system catalogs. Whoever has seen a change's
// absence there comes before it.
func (tx *Tx) EnterCatalog() error {
	if tx.txn == nil || !tx.declaresReads() || tx.txn.Using(mvcc.Schema)&mvcc.Reads != 0 {
		return nil
	}
	waited, err := tx.txn.Enter(tx.ctx, mvcc.Schema, mvcc.Reads)
	return tx.restartIf(waited || tx.db.Newest() != tx.Committed(), err)
}

// declaresReads reports whether a later statement may act, under a newer schema, on what this one reads.
func (tx *Tx) declaresReads() bool { return tx.Continues && tx.Isolation == ReadCommitted }

func (tx *Tx) restartIf(waited bool, err error) error {
	if err != nil || !waited {
		return err
	}
	if err := tx.db.Store.WaitVisible(tx.db.Store.Last()); err != nil || !tx.mayRenew() {
		return err
	}
	return ErrRestart
}

// use is Enter in mid-statement. It fails if a cut since the statement's snapshot did not await it.
func (tx *Tx) use(def *catalog.Table, use mvcc.Use) (waited bool, err error) {
	if tx.txn.Using(mvcc.Object(def.ID))&use == use {
		return false, nil
	}
	// A referential action reaches tables that its statement does not name.
	if err := tx.meet(def.ID); err != nil {
		return false, err
	}
	if tx.missedCut(def, use) {
		tx.split = true
	}
	if waited, err = tx.txn.Enter(tx.ctx, mvcc.Object(def.ID), use); err != nil {
		return waited, err
	}
	for next := range def.Version.Successions {
		switch {
		case next.Awaited&use == 0:
		case tx.mayRenew():
			// The statement keeps its place and is not checked again, so it must get past all cuts so far.
			return waited, cmp.Or(tx.db.Store.WaitVisible(tx.db.Store.Last()), ErrRestart)
		case next.Refused&use != 0:
			return waited, ErrMoved(def)
		}
	}
	return waited, nil
}

// mayRenew reports whether a statement that starts again gets a new snapshot, and sees to it that the
// first one of a REPEATABLE READ transaction does.
func (tx *Tx) mayRenew() bool {
	if tx.Isolation == RepeatableRead && !tx.observed && tx.Migration == nil {
		tx.started = false
	}
	return tx.Isolation == ReadCommitted || !tx.started
}

// Observe says that the client is about to learn something of the transaction's snapshot.
func (tx *Tx) Observe() { tx.observed = true }

// ErrMoved is for a transaction whose view of a table a schema change has left behind.
func ErrMoved(def *catalog.Table) error {
	return sqlerr.New(pgerrcode.SerializationFailure, "could not serialize access due to a concurrent schema change").
		WithDetail("It moved or recomputed the rows of table %q after this transaction's snapshot.", def.Name)
}

// useSequence returns the sequence to draw from: itself, unless a change has restarted it meanwhile.
func (tx *Tx) useSequence(sequence *catalog.Sequence) (*catalog.Sequence, error) {
	if object := mvcc.Object(sequence.ID); tx.txn.Using(object)&mvcc.Writes == 0 {
		if _, err := tx.txn.Enter(tx.ctx, object, mvcc.Writes); err != nil {
			return nil, err
		}
	}
	for restart := sequence.Counter.Restart.Load(); restart != nil; restart = sequence.Counter.Restart.Load() {
		if tx.Isolation == RepeatableRead {
			return nil, sqlerr.New(pgerrcode.SerializationFailure, "could not serialize access because sequence %q was restarted", sequence.Name)
		}
		if err := tx.db.Store.WaitVisible(restart.At); err != nil {
			return nil, err
		}
		sequence = restart.Sequence
	}
	return sequence, nil
}

// lockModes has LOCK TABLE's modes by PostgreSQL's numbers, each with those that it conflicts with.
// The first three conflict only with stronger ones, which do the shutting out.
var lockModes = func() []struct{ mode, conflicts mvcc.Use } {
	const strong = mvcc.ShareUpdateExclusive | mvcc.ShareTable | mvcc.ShareRowExclusive | mvcc.Exclusive | mvcc.AccessExclusive
	return []struct{ mode, conflicts mvcc.Use }{
		1: {mvcc.Reads, 0},
		2: {mvcc.LocksRows, 0},
		3: {mvcc.Writes, 0},
		4: {mvcc.ShareUpdateExclusive, strong},
		5: {mvcc.ShareTable, strong&^mvcc.ShareTable | mvcc.Writes},
		6: {mvcc.ShareRowExclusive, strong | mvcc.Writes},
		7: {mvcc.Exclusive, strong | mvcc.Writes | mvcc.LocksRows},
		8: {mvcc.AccessExclusive, strong | mvcc.Writes | mvcc.LocksRows | mvcc.Reads},
	}
}()

// LockTable is LOCK TABLE in a mode of that number. It takes no snapshot, so that the first one has all
// that the lock waited for. Catalog then shows the outcome of those transactions, where it can.
func (tx *Tx) LockTable(ctx context.Context, id catalog.ID, number int32) (err error) {
	lock, object := lockModes[number], mvcc.Object(id)
	tx.ctx = ctx
	switch {
	case tx.txn.Using(object)&lock.mode != 0:
		return nil
	case lock.conflicts == 0:
		_, err = tx.txn.Enter(ctx, object, lock.mode)
	default:
		// Other schema changes stay off the table too.
		if err = tx.txn.ShareName(ctx, fmt.Sprint(id)); err == nil {
			err = tx.txn.LockTable(ctx, object, lock.mode, lock.conflicts)
		}
	}
	if err = cmp.Or(err, tx.db.Store.WaitVisible(tx.db.Store.Last())); err != nil || !tx.started {
		return err
	}
	return tx.RenewSnapshot()
}

// BulkRead is an ordinary statement's having read a table, other than a row that it updates by its key.
type BulkRead struct {
	Table    catalog.ID
	Rows     *mvcc.Rows
	Slots    []int
	Into     Destination
	Snapshot uint64
}

// Destination is where what a statement read went.
type Destination uint8

// The statement wrote nothing; only to the table itself; or to another, or it wrote and returned rows.
const (
	ToClient Destination = iota
	InPlace
	Elsewhere
)

// LocksAllItRead reports whether a statement that wrote this many rows has looked only for those, by whole keys.
func (tx *Tx) LocksAllItRead(written int64) bool { return !tx.ranged && written >= tx.sought }

// NoteBulkRead remembers a read for the case that the transaction goes on to move what it has read.
func (tx *Tx) NoteBulkRead(def *catalog.Table, slots []int, into Destination) {
	known := func(r BulkRead) bool {
		return r.Rows == def.Heap.Rows() && r.Into == into && slices.Equal(r.Slots, slots)
	}
	if !slices.ContainsFunc(tx.bulkReads, known) {
		tx.bulkReads = append(tx.bulkReads, BulkRead{def.ID, def.Heap.Rows(), slots, into, tx.snapshotOf(def.ID)})
	}
}

// BulkReads lists what NoteBulkRead was told.
func (tx *Tx) BulkReads() []BulkRead { return tx.bulkReads }
