package table

import (
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// A change does not wait for long for a READ COMMITTED transaction that has only read. One that it overtakes
// is split once it uses what the change has altered. It may go on reading, as at this level it must expect
// newer rows, but none of its writes may commit.
//
// So is one that has been carried with an Outdated statement, and then does what it could not have done before.

// acquaintance is a relation that an earlier statement used, with the committed schema of that time.
type acquaintance struct {
	id     catalog.ID
	schema *catalog.Catalog
}

// meet notes that a statement uses a relation.
func (tx *Tx) meet(id catalog.ID) error {
	if tx.Isolation == RepeatableRead || !tx.Continues && len(tx.met) == 0 {
		return nil
	}
	tx.split = tx.split || tx.wasOvertakenAt(id)
	if tx.acquaint(id); len(tx.touched) > 0 {
		return tx.mayWrite()
	}
	return nil
}

// wasOvertakenAt reports whether an object has been altered by a change that overtook the transaction, or by one after that.
func (tx *Tx) wasOvertakenAt(id catalog.ID) bool {
	now := tx.Committed()
	if !slices.ContainsFunc(tx.met, func(a acquaintance) bool { return a.schema != now }) {
		return false
	}
	altered := tx.txn.Overtaken()
	return altered != nil && (slices.Contains(altered, mvcc.Object(id)) || slices.Contains(altered, mvcc.Schema) ||
		tx.met[0].schema.Object(id) != now.Object(id))
}

// MayAlter comes before a write that is no ordinary statement's, with the objects that it uses.
func (tx *Tx) MayAlter(ids ...catalog.ID) error {
	tx.split = tx.split || slices.ContainsFunc(ids, tx.wasOvertakenAt)
	return tx.mayWrite()
}

func (tx *Tx) acquaint(id catalog.ID) {
	if !slices.ContainsFunc(tx.met, func(a acquaintance) bool { return a.id == id }) {
		tx.met = append(tx.met, acquaintance{id, tx.Committed()})
	}
}

// noteOutdated follows a move from one committed schema to a newer one.
func (tx *Tx) noteOutdated(from *catalog.Catalog) {
	now := tx.Committed()
	changed := func(id catalog.ID) bool { return from.Object(id) != now.Object(id) }
	outdated := func(m Meaning) bool {
		return slices.ContainsFunc(m.Objects(), changed) && m.Under(tx.Catalog()) == Outdated
	}
	if tx.precedes == nil && from != now && slices.ContainsFunc(tx.meanings, outdated) {
		tx.precedes = from
	}
}

// missedCut reports whether a change that the transaction precedes would have awaited a use.
func (tx *Tx) missedCut(def *catalog.Table, use mvcc.Use) bool {
	if tx.precedes == nil || tx.precedes.Object(def.ID) == nil {
		return false
	}
	version := catalog.Get[*catalog.Table](tx.precedes, def.ID).Version
	for next := range version.Successions {
		// A succession that has been forgotten leads nowhere.
		if next.At <= tx.View.Snapshot && (next.Awaited&use != 0 || next.Version == nil) {
			return true
		}
	}
	return false
}

// NoteNewKey is for a unique index that the transaction's rows are being carried into. If it has revised them, it
// may have broken that key on the way. It then precedes the index, and may not go round it.
func (tx *Tx) NoteNewKey(table, index catalog.ID) {
	const revised = mvcc.Revises | mvcc.LocksRows
	if tx.txn.Using(mvcc.Object(table))&revised == revised {
		tx.doubtfulKeys = append(tx.doubtfulKeys, index)
	}
}

func (tx *Tx) mayWrite() error {
	if !tx.split {
		return nil
	}
	return sqlerr.New(pgerrcode.SerializationFailure, "could not serialize access due to a concurrent schema change").
		WithDetail("A change to data that it uses, or to what its statements mean, came between two statements of this transaction.")
}
