package table

import (
	"cmp"
	"errors"
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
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
		waited, err := tx.txn.Mean(tx.ctx, m)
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

// Refusal is the error of a statement that does not bind. It is Unaltered if it is still refused.
type Refusal struct {
	Err     error
	Meaning Meaning
}

func (r *Refusal) Error() string { return r.Err.Error() }

func (r *Refusal) Unwrap() error { return r.Err }

// declareFailure returns a statement's error, or ErrRestart if a change has just lifted what may have caused it.
// The client can catch the error, so a change that lifts a rule has to await it.
func (tx *Tx) declareFailure(failure error) error {
	if refusal, ok := errors.AsType[*Refusal](failure); ok {
		return cmp.Or(tx.Mean(refusal.Meaning), failure)
	}
	if !tx.declaresReads() || !AboutRows(failure) {
		return failure
	}
	if sqlerr.Code(failure) == pgerrcode.InvalidTextRepresentation {
		// It may be for want of a label.
		for _, enum := range catalog.All[*catalog.Enum](tx.Committed()) {
			if err := tx.restartIf(tx.txn.Enter(tx.ctx, mvcc.Object(enum.ID), mvcc.Failed)); err != nil && !tx.unrepeatable {
				return err
			}
		}
	}
	for _, met := range tx.met {
		if def := tx.Table(met.id); def != nil {
			if err := tx.restartIf(tx.use(def, mvcc.Failed)); err != nil && !tx.unrepeatable {
				return err
			}
		}
	}
	return failure
}

// AboutRows reports whether an error may come of the values in a table.
func AboutRows(err error) bool {
	code := sqlerr.Code(err)
	return pgerrcode.IsDataException(code) || pgerrcode.IsIntegrityConstraintViolation(code) || pgerrcode.IsCardinalityViolation(code)
}

// maxSettlements is how many earlier states of its settings a transaction keeps.
const maxSettlements = 16

// Resettle comes before the session's role or a setting changes. Rows have been written under those so far.
func (tx *Tx) Resettle(env *expr.Env) {
	switch {
	case len(tx.touched) == 0 || tx.Isolation == RepeatableRead:
	case len(tx.settlements) < maxSettlements:
		tx.settlements = append(tx.settlements, env.Fork())
	default:
		tx.settlements[0] = nil
	}
}

// GoesOn returns, for a transaction that is being carried, the environment of the statement that follows, or
// nil if none does under the new schema. earlier has the others that it may have written in; nil is an unknown one.
func (tx *Tx) GoesOn() (env *expr.Env, earlier []*expr.Env) {
	if tx.Isolation == RepeatableRead || tx.committing {
		return nil, nil
	}
	return tx.env, tx.settlements
}
