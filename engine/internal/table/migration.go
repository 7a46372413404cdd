package table

import (
	"context"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
)

// Migration is the part of a schema change that rewrites and verifies rows. Package schemachange
// implements it.
type Migration interface {
	// CatchUp brings the changed tables up to date for the next statement, unless that can do without.
	// Flush does so in any case.
	CatchUp(ctx context.Context) error
	Flush(ctx context.Context) error
	// Snapshot returns the instant that a changed table's rows and indexes reflect.
	Snapshot(table catalog.ID) (ts uint64, changed bool)
	// Wrote hears of the transaction's own writes.
	Wrote(table catalog.ID)

	// CheckImmediate checks the foreign keys that are no longer deferred.
	CheckImmediate(ctx context.Context) error
	// Decides reports whether a row that a statement passes over must stay as it is until the cut.
	Decides() bool

	Mark() int
	RollbackTo(mark int)
	// ReturnTo is RollbackTo, but what the queries since then answered must still hold at the cut.
	ReturnTo(mark int, s Savepoint)

	// Cut finishes the rows and holds the writers. Resume undoes that if the commit must be tried again.
	Cut(ctx context.Context) error
	Resume()
	// Intact reports, under the commit lock, whether the writers are still held. Publish follows it.
	Intact() bool
	Publish()
	// Succession says what becomes of other transactions' work on a table, but not when or in which version.
	Succession(table catalog.ID) catalog.Succession
	// Lazy reports whether the table's new heap is still to be filled.
	Lazy(table catalog.ID) bool
	// End follows the commit at ts, or a rollback if ts is zero.
	End(ts uint64)
}

// Carrier brings the rows that a transaction wrote under one version of a table into a later one.
type Carrier func(tx *Tx, from, to *Relation) error
