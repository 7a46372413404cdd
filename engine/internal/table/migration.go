package table

import (
	"context"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// Migration is the part of a schema change that rewrites and verifies rows. Package ddl implements it.
type Migration interface {
	// CatchUp brings the changed tables up to date for the next statement.
	CatchUp(ctx context.Context) error
	// Snapshot returns the instant that a changed table's rows and indexes reflect.
	Snapshot(table catalog.ID) (ts uint64, changed bool)
	// BeforeWrite hears of the transaction's own writes. inPlace is true for updates and deletes.
	BeforeWrite(ctx context.Context, table catalog.ID, inPlace bool) error

	Mark() int
	RollbackTo(mark int)

	// Cut finishes the rows and holds the writers. Resume undoes that if the commit must be tried again.
	Cut(ctx context.Context) error
	Resume()
	// Intact reports, under the commit lock, whether the writers are still held.
	Intact() bool
	// Carrier returns the table's catalog.Succession.Convert.
	Carrier(table catalog.ID) func(*mvcc.Txn, mvcc.RID, []byte) ([]byte, error)
	// Lazy reports whether the table's new heap is still to be filled.
	Lazy(table catalog.ID) bool
	// End follows the commit at ts, or a rollback if ts is zero.
	End(ts uint64)
}
