// Package schemachange decides what each statement of a transaction that changes the schema means for
// rows and for the cut, and has package ddam do it.
//
// The plan has two parts. Each statement gets a placement, which says how its result stays true until
// the cut (place.go). Each table gets a crossing, which says whether its open writers are carried
// across the cut or awaited before it (crossing.go). Nothing else decides either.
//
// What is maintained becomes steps. Steps on one table collect in an open pass, and run fused: one
// decode, all steps, one encode. A pass is sealed when something needs its result: a lookup into the
// table, an ordinary statement, the end of a statement typed by a client, or the commit.
package schemachange

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// Migration is one transaction's row work. It implements table.Migration.
type Migration struct {
	Mode
	// AtCut is called while the writers are held, for last edits to the catalog.
	AtCut func(began time.Time)

	tx       *table.Tx
	pipeline *ddam.Pipeline
	options  changeapi.Options

	// step is the current statement's line of the plan, and steps has those before it, each with its tables.
	step       changeapi.Step
	steps      []changeapi.Step
	stepTables [][]catalog.ID
	// since is where the statement, or that of a DO block, began.
	since struct {
		catalog  *catalog.Catalog
		involved int
	}
	involved   []involvement
	newColumns []newColumn
	// addressed has the objects that DDL has locked, whether or not it found anything to do.
	addressed []catalog.ID

	open, sealed []*pass
	lazy         []catalog.ID
	checks       []*check
	// claims and deferredLinks are checked at the cut: see rewrite.go.
	claims        []claim
	deferredLinks []linkID
	// written has the tables that ordinary statements have written to, and unverified those since the last look.
	written    map[catalog.ID]bool
	unverified []catalog.ID
	// revised has those that they have written after DDL, and lastWriter is the last such statement.
	revised    []catalog.ID
	lastWriter int
	premises   premises
	caught     caught
	// added has, for estimates, what queries add to each table.
	added map[catalog.ID]addedRows
	// asOf is the view of the statement that stages are being added for, if that was an earlier one.
	asOf *mvcc.View
	// ownsSetval is the view of a statement whose setval calls are part of the change.
	ownsSetval mvcc.View
	// setvals lists their sequences. undidSetval is set if a savepoint has undone one, as it does not in PostgreSQL.
	setvals     []catalog.ID
	undidSetval bool
	// draws is set once a stage may take values from a sequence, which it goes on doing until the cut.
	draws bool
	drawn drawn
	// addsDeferrable has RejectWrites judge foreign keys only as a writer commits.
	addsDeferrable atomic.Bool
	// gambled is set by an upsert, which decided by keys that others may still take, and decided by a check.
	gambled, decided bool
	// exposures and crossed are set once the last stage has been added.
	exposures []exposure
	crossed   map[catalog.ID]*crossing

	// undo reverses the changes to the lists above, for savepoints.
	undo []func()
	// cleanup runs when the transaction ends, and reservations when the rows have all been moved.
	cleanup, reservations []func()
	lazyPin               *mvcc.Txn
}

// Mode is who runs a change, and what earlier attempts at it have shown.
type Mode struct {
	// Named marks a change that has no client: nobody waits for its row counts, and it can start again.
	Named bool
	// Lockless keeps it from holding a row or key that a client could wait for, at the price of copies.
	Lockless bool
	// PausesReads has it read with the writers paused, since what it read kept changing.
	PausesReads bool
	// Unsteady lists the tables whose rows caused an error that it caught, and were written afterwards.
	Unsteady []catalog.ID
	Foreseen Foresight
}

// Of returns the transaction's migration, and starts one with these options if it has none.
func Of(tx *table.Tx, options changeapi.Options) *Migration {
	if m, ok := tx.Migration.(*Migration); ok {
		return m
	}
	return Start(tx, options, Mode{}, nil)
}

// Start gives a transaction a migration. observe may be nil.
func Start(tx *table.Tx, options changeapi.Options, mode Mode, observe func(context.Context, ddam.Point)) *Migration {
	m := &Migration{Mode: mode, tx: tx, options: options, written: map[catalog.ID]bool{}, added: map[catalog.ID]addedRows{}}
	m.pipeline = tx.DB().Workers.Begin(tx.Txn(), ddam.Options{
		ScanWorkers: options.ScanWorkers, CDCWorkers: options.CDCWorkers, CPUPercent: options.CPUPercent,
		Blocking: options.Strategy == changeapi.Blocking, Recheck: m.recheck, Observe: observe,
	})
	m.since.catalog = tx.Catalog()
	tx.Migration, tx.Txn().Lockless = m, mode.Lockless
	tx.Txn().ChangesSchema.Store(true)
	return m
}

// Options returns what the migration was started with.
func (m *Migration) Options() changeapi.Options { return m.options }

// Progress may be called from any goroutine.
func (m *Migration) Progress() ddam.Progress { return m.pipeline.Progress() }

// Begin precedes each DDL statement.
func (m *Migration) Begin() error {
	m.begin()
	return m.verifyOwnWrites()
}

func (m *Migration) begin() { m.since.catalog, m.since.involved = m.tx.Catalog(), len(m.involved) }

// Finish follows it. enums has those that its SQL names.
func (m *Migration) Finish(ctx context.Context, enums []catalog.ID) error {
	if err := m.pinEnums(enums); err != nil {
		return err
	}
	return m.CatchUp(ctx)
}

// pinEnums keeps the labels that the statement's expressions were bound to, for the rows still to come.
func (m *Migration) pinEnums(enums []catalog.ID) error {
	involved := m.involved[m.since.involved:]
	if len(involved) == 0 {
		return nil
	}
	for _, i := range involved {
		for _, c := range []*catalog.Catalog{m.since.catalog, m.tx.Catalog()} {
			if def := catalog.Get[*catalog.Table](c, i.table); def != nil {
				for _, column := range def.Columns {
					if column.Type.Enum != nil {
						enums = appendNew(enums, catalog.ID(column.Type.Enum.OID))
					}
				}
			}
		}
	}
	for _, id := range enums {
		if err := m.tx.ShareObject(id); err != nil {
			return err
		}
		if !m.tx.Edited(id) && m.tx.Catalog().Object(id) != m.since.catalog.Object(id) {
			return table.ErrRestart
		}
	}
	return nil
}

// Flush runs all steps so far, so that the next statement sees their results. It fails if a row
// violates them.
func (m *Migration) Flush(ctx context.Context) error {
	m.tx.Txn().Lockless = m.Lockless
	if err := m.sealAll(false); err != nil || m.pipeline.Len() == 0 {
		return err
	}
	var err error
	if m.pipeline.Unscanned() {
		m.tx.ReleaseSnapshot()
		if err = m.block(ctx); err == nil {
			err = m.scan(ctx)
		}
	}
	if err := cmp.Or(err, m.tx.RenewSnapshot()); err != nil {
		return explain(err)
	}
	// The statement reads the tables that are being changed at the same instant as the others.
	var snapshot uint64
	if m.tx.Isolation == table.ReadCommitted {
		snapshot = m.tx.View.Snapshot
	}
	if err := m.pipeline.CatchUp(ctx, snapshot); err != nil {
		return explain(err)
	}
	return m.pinDrawn()
}

// scan gives back what the estimates set aside and the stages did not take.
func (m *Migration) scan(ctx context.Context) error {
	err := m.pipeline.Scan(ctx)
	if len(m.lazy) == 0 {
		for _, release := range m.reservations {
			release()
		}
		m.reservations = nil
	}
	return err
}

// block is the Blocking strategy.
func (m *Migration) block(ctx context.Context) error {
	if m.options.Strategy != changeapi.Blocking || !m.pipeline.Unscanned() {
		return nil
	}
	return m.pauseWriters(ctx, false)
}

// holdStill pauses the writers until the commit, and takes a snapshot that has all their writes.
func (m *Migration) holdStill(ctx context.Context) error {
	m.tx.ReleaseSnapshot()
	err := m.pauseWriters(ctx, true)
	return cmp.Or(err, m.tx.RenewSnapshot())
}

func (m *Migration) pauseWriters(ctx context.Context, keep bool) error {
	if !m.pipeline.Paused() {
		m.undo = append(m.undo, m.pipeline.Unpause)
	}
	if m.crossed == nil {
		edits := m.Foreseen.edits
		if edits == nil {
			edits = m.tx.Edits()
		}
		m.judgeBy(edits, true)
	}
	return m.pipeline.Pause(ctx, m.pauses(), keep)
}

func explain(err error) error {
	if errors.Is(err, mvcc.ErrOverwritten) {
		return errStale("A row that this transaction wrote depends on rows that another has written since.")
	}
	return err
}

// CatchUp implements table.Migration. A named change puts its scans off for as long as it can.
func (m *Migration) CatchUp(ctx context.Context) error {
	if m.tx.Txn().Lockless = m.Lockless; m.Named {
		return nil
	}
	return m.Flush(ctx)
}

// Snapshot implements table.Migration.
func (m *Migration) Snapshot(id catalog.ID) (uint64, bool) {
	return m.pipeline.SyncedAt(), m.Follows(id) && m.pipeline.SyncedAt() != 0
}

// Wrote implements table.Migration.
func (m *Migration) Wrote(id catalog.ID) {
	if m.written[id], m.lastWriter = true, m.step.Statement; !slices.Contains(m.unverified, id) {
		set(m, &m.unverified, append(slices.Clip(m.unverified), id))
	}
	if last := len(m.checks) - 1; last >= 0 && m.checks[last].unlessWritten == m.tx.View {
		m.checks[last].void = true
	}
	if !m.involvedNow(id) && (m.Named || m.touched(id)) {
		m.involve(id, moved)
	}
}

func (m *Migration) involvedNow(id catalog.ID) bool {
	return slices.ContainsFunc(m.involved, func(i involvement) bool { return i.table == id && i.role == moved })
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

// Decides implements table.Migration.
func (m *Migration) Decides() bool { return m.Named || m.tx.ChangesSchema() }
