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

// acquaintance is a relation that an earlier statement used, with the committed schema of that time.
type acquaintance struct {
	id     catalog.ID
	schema *catalog.Catalog
}

// meet notes that a statement uses a relation.
func (tx *Tx) meet(relation *catalog.Header) error {
	if tx.Isolation == RepeatableRead || !tx.Continues && len(tx.met) == 0 {
		return nil
	}
	id, now := relation.ID, tx.Committed()
	earlier := func(a acquaintance) bool { return a.schema != now }
	if tx.splitAt == "" && slices.ContainsFunc(tx.met, earlier) && (tx.txn.Overtaken(mvcc.Object(id)) || tx.txn.Overtaken(mvcc.Schema)) {
		tx.splitAt = relation.Name
	}
	if tx.acquaint(id); len(tx.touched) > 0 {
		return tx.mayWrite()
	}
	return nil
}

func (tx *Tx) acquaint(id catalog.ID) {
	if !slices.ContainsFunc(tx.met, func(a acquaintance) bool { return a.id == id }) {
		tx.met = append(tx.met, acquaintance{id, tx.Committed()})
	}
}

func (tx *Tx) mayWrite() error {
	if tx.splitAt == "" {
		return nil
	}
	return sqlerr.New(pgerrcode.SerializationFailure, "could not serialize access due to a concurrent schema change").
		WithDetail("A change to the data of %q, or to what its names mean, came between two statements of this transaction.", tx.splitAt)
}
