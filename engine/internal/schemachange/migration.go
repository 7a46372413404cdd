// Package schemachange compiles what a transaction's DDL means for rows into ddam's stages.
//
// Each rewrite or check is a step. Steps on one table collect in an open pass, and run fused: one
// decode, all steps, one encode. A pass is sealed when something needs its result: a lookup into the
// table, an ordinary statement, the end of a statement typed by a client, or the commit.
package schemachange

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// Migration is one transaction's row work. It implements table.Migration.
type Migration struct {
	// Named marks a change whose whole script is known, and whose client waits for no row counts.
	Named bool
	// Deferred lets passes stay open after the current statement.
	Deferred bool
	// Step is the current statement's line of the plan, which its steps fill in.
	Step changeapi.Step
	// AtCut is called while the writers are held, for last edits to the catalog.
	AtCut func(began time.Time)

	tx      *table.Tx
	change  *ddam.Pipeline
	options changeapi.Options

	open []*pass
	// sealed parallels the change's stages.
	sealed []*pass
	lazy   []catalog.ID
	// written has the tables that ordinary statements have written to, and modified those that they
	// update or delete from with the writers held.
	written, modified map[catalog.ID]bool
	verified          bool
	// undo reverses the changes to the lists above, for savepoints.
	undo []func()
	// cleanup runs when the transaction ends, and reservations when the rows have all been moved.
	cleanup, reservations []func()
	lazyPin               *mvcc.Txn
}

// Of returns the transaction's migration, and starts one with these options if it has none.
func Of(tx *table.Tx, options changeapi.Options) *Migration {
	if m, ok := tx.Migration.(*Migration); ok {
		return m
	}
	return Start(tx, options, nil)
}

// Start gives a transaction a migration. observe may be nil.
func Start(tx *table.Tx, options changeapi.Options, observe func(context.Context, ddam.Point)) *Migration {
	m := &Migration{tx: tx, options: options, written: map[catalog.ID]bool{}, modified: map[catalog.ID]bool{}}
	m.change = tx.DB().Workers.Begin(tx.Txn(), ddam.Options{
		ScanWorkers: options.ScanWorkers, CDCWorkers: options.CDCWorkers, CPUPercent: options.CPUPercent,
		Blocking: options.Strategy == changeapi.Blocking, Observe: observe,
	})
	tx.Migration = m
	return m
}

// Options returns what the migration was started with.
func (m *Migration) Options() changeapi.Options { return m.options }

// Progress may be called from any goroutine.
func (m *Migration) Progress() ddam.Progress { return m.change.Progress() }

// Flush runs all steps so far, so that the next statement sees their results. It fails if a row
// violates them.
func (m *Migration) Flush(ctx context.Context) error {
	if len(m.modified) > 0 {
		return m.HoldWriters(ctx, nil)
	}
	return m.flush(ctx)
}

func (m *Migration) flush(ctx context.Context) error {
	if err := m.sealAll(false); err != nil || m.change.Len() == 0 {
		return err
	}
	if m.change.Unscanned() {
		m.tx.ReleaseSnapshot()
		scanErr := m.change.Scan(ctx)
		if err := cmp.Or(scanErr, m.tx.RenewSnapshot()); err != nil {
			return err
		}
	}
	return m.change.CatchUp(ctx)
}

// CatchUp implements table.Migration.
func (m *Migration) CatchUp(ctx context.Context) error {
	if m.Deferred {
		return nil
	}
	return m.Flush(ctx)
}

// Snapshot implements table.Migration.
func (m *Migration) Snapshot(id catalog.ID) (uint64, bool) {
	return m.change.SyncedAt(), m.Follows(id)
}

// Follows reports whether a table's rows or indexes are being kept in step with other transactions' writes.
func (m *Migration) Follows(id catalog.ID) bool {
	follows := func(p *pass) bool { return p.table == id && p.live }
	return slices.ContainsFunc(m.sealed, follows) || slices.ContainsFunc(m.open, follows)
}

// Shared reports whether a table's rows depend on other transactions: they can write to it, or to
// what it is computed from.
func (m *Migration) Shared(id catalog.ID) bool {
	heap := m.tx.Table(id).Heap
	return heap != nil && heap.Public() || m.Follows(id)
}

// Mark implements table.Migration.
func (m *Migration) Mark() int { return len(m.undo) }

// RollbackTo implements table.Migration.
func (m *Migration) RollbackTo(mark int) {
	for _, undo := range slices.Backward(m.undo[mark:]) {
		undo()
	}
	m.undo = m.undo[:mark]
}

// set assigns to a variable in a way that a savepoint undoes.
func set[T pass | []*pass | []catalog.ID](m *Migration, variable *T, to T) {
	was := *variable
	m.undo = append(m.undo, func() { *variable = was })
	*variable = to
}
