package table

import (
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// A READ COMMITTED transaction is split if it uses a relation both before and after a change that it does
// not commute with. The change awaits it where it can tell. It does not if the transaction has only read and
// stays open, or has run more statements than it keeps. A split transaction may go
// on reading, as at this level it must expect newer rows, but none of its writes may commit.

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
	splits := func(a acquaintance) bool {
		return a.schema != now && (a.id == id && now.Redefines(a.schema, id) || now.Shadows(id, a.schema, a.id) ||
			tx.txn.Overtaken(mvcc.Object(id)) || tx.txn.Overtaken(mvcc.Schema))
	}
	if tx.splitAt == "" && slices.ContainsFunc(tx.met, splits) {
		tx.splitAt = relation.Name
	}
	if !slices.ContainsFunc(tx.met, func(a acquaintance) bool { return a.id == id }) {
		tx.met = append(tx.met, acquaintance{id, now})
	}
	if len(tx.touched) > 0 {
		return tx.mayWrite()
	}
	return nil
}

func (tx *Tx) mayWrite() error {
	if tx.splitAt == "" {
		return nil
	}
	return sqlerr.New(pgerrcode.SerializationFailure, "could not serialize access due to a concurrent schema change").
		WithDetail("A change to the data of %q, or to what its names mean, came between two statements of this transaction.", tx.splitAt)
}
