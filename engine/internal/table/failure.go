package table

import (
	"cmp"
	"errors"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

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
