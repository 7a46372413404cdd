package table

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// A READ COMMITTED transaction that is carried goes on under the new schema, so it has to end as if it had
// begun there. It therefore keeps its statements, and a change awaits it unless each would have done the same.

// Meaning is a statement that has been bound. Any goroutine may use it.
type Meaning interface {
	// Catalog returns the schema that it was bound against.
	Catalog() *catalog.Catalog
	// Under says what becomes of it under a newer schema, and Differed whether it would have run under an
	// older one, and done something else.
	Under(newer *catalog.Catalog) Fate
	Differed(older *catalog.Catalog) bool
	// Objects lists the relations that it uses, and Size counts its expressions.
	Objects() []catalog.ID
	Size() int
}

// besideEdits is a statement of a transaction that has changed the schema itself.
type besideEdits struct{ Meaning }

// Standing returns a statement that Mean has declared, and the catalog in which its transaction will go on
// unless there is another change.
func (db *DB) Standing(declared mvcc.Meaning) (Meaning, *catalog.Catalog) {
	if own, ok := declared.(besideEdits); ok {
		return own.Meaning, own.Catalog()
	}
	return declared.(Meaning), db.Newest()
}

// Fate is what a change does to a statement.
type Fate uint8

// An Outdated statement uses a name that is gone, and is otherwise Unaltered.
const (
	Unaltered Fate = iota
	Outdated
	Altered
)

// A transaction keeps statements of keptSize in all, each of which counts statementSize besides its expressions.
const keptSize, statementSize = 8192, 16

// Mean declares a statement before it has done anything. Like Enter it may wait, and have it start again.
func (tx *Tx) Mean(m Meaning) error {
	if tx.txn == nil || slices.Contains(tx.meanings, m) {
		return nil
	}
	if tx.precedes != nil && !tx.split && m.Differed(tx.precedes) {
		tx.split = true
	}
	if !tx.declaresReads() {
		return nil
	}
	if size := m.Size() + statementSize; tx.meant+size <= keptSize {
		tx.meant, tx.meanings = tx.meant+size, append(tx.meanings, m)
		tx.acquaint(catalog.ID(mvcc.Schema))
		var declared mvcc.Meaning = m
		if tx.ChangesSchema() {
			declared = besideEdits{m}
		}
		waited, err := tx.txn.Mean(tx.ctx, declared)
		// A cut since the statement's snapshot did not await it.
		newest := tx.db.Newest()
		return tx.restartIf(waited || newest != tx.Committed() && m.Under(newest.With(tx.Edits())) != Unaltered, err)
	}
	for _, id := range m.Objects() {
		if def := tx.Table(id); def != nil {
			if err := tx.restartIf(tx.use(def, mvcc.Means)); err != nil {
				return err
			}
		}
	}
	return nil
}
