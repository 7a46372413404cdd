package table

import (
	"context"
	"errors"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
)

// Isolation is a transaction's isolation level.
type Isolation uint8

// RepeatableRead is snapshot isolation.
const (
	ReadCommitted Isolation = iota
	RepeatableRead
)

// ErrRestart means that the statement met a newer schema. EndStatement has undone it; start it
// again and plan it against the new catalog. A statement must not send rows before it is past this.
var ErrRestart = errors.New("the statement must start again under a newer schema")

// Tx is a session's transaction. It begins with its first StartStatement and ends with Commit or
// Rollback, after which it is ready for the next. It is not safe for concurrent use.
//
// Values read from tables point into their storage. They are valid until EndStatement, or until the
// transaction ends if it has called KeepSnapshot.
type Tx struct {
	// Isolation may be set until the transaction has Started. It lasts across transactions.
	Isolation Isolation
	// View is what cursors see when they are opened. To resume a suspended statement, put its View back.
	View mvcc.View
	// Migration is the schema change in progress, if any.
	Migration Migration
	// Carry takes its writes across other transactions' cuts. Without it they fail with 40001.
	Carry Carrier
	// Continues says that further statements may follow the current one.
	Continues bool
	// DrewUnawares is set from when carrying gives its new rows values from a sequence, until it next draws one itself.
	DrewUnawares bool
	// Standby marks a read-only transaction whose client knows that its snapshots may lag.
	Standby bool
	// Rehearsal marks a transaction that only plans a change and will roll back. It takes no schema locks.
	Rehearsal bool

	db  *DB
	txn *mvcc.Txn
	ctx context.Context
	env *expr.Env

	started, keepSnapshot bool
	// observed is set once a statement has got past the gates.
	observed bool
	// sought, ranged and unrepeatable are about the current statement.
	sought               int64
	ranged, unrepeatable bool
	visited              uint64
	bulkReads            []BulkRead
	schema               schemaEdits
	touched              []touch
	events               []event
	// checked counts the events that are done or deferred.
	checked  int
	deferral deferral
	// awaits is a log record that the client must not hear from the transaction before.
	awaits uint64

	// These four are explained in split.go. No savepoint undoes them, since the client remembers.
	met          []acquaintance
	split        bool
	precedes     *catalog.Catalog
	doubtfulKeys []catalog.ID
	// meanings has the statements that it keeps, and meant is their size.
	meanings []Meaning
	meant    int
	// settlements, committing and wentOn are for GoesOn.
	settlements        []*expr.Env
	committing, wentOn bool

	encoded, key []byte
}

// DB returns the transaction's database.
func (tx *Tx) DB() *DB { return tx.db }

// Txn returns the storage transaction, for lock timeouts and for waiting on other transactions.
func (tx *Tx) Txn() *mvcc.Txn { return tx.txn }

// Context returns the current statement's context.
func (tx *Tx) Context() context.Context { return tx.ctx }

// Started reports whether the transaction has taken a snapshot.
func (tx *Tx) Started() bool { return tx.started }

// Active reports whether there is anything to commit or roll back.
func (tx *Tx) Active() bool { return tx.started || tx.txn.Mark() != mvcc.Mark{} }

// Unrepeatable says that the statement, which only inserts, cannot start again. If its checks meet a
// newer schema, its rows are carried there.
func (tx *Tx) Unrepeatable() { tx.unrepeatable = true }

// KeepSnapshot keeps what the current statement can see readable until the transaction ends.
func (tx *Tx) KeepSnapshot() { tx.keepSnapshot = true }

// Resume gives a suspended statement the context of the request that continues it.
func (tx *Tx) Resume(ctx context.Context, view mvcc.View) { tx.ctx, tx.View = ctx, view }

// StartStatement takes the statement's snapshot and catalog. env evaluates constraints. Unless it
// fails, it is paired with EndStatement; pairs may nest.
func (tx *Tx) StartStatement(ctx context.Context, env *expr.Env) (Savepoint, error) {
	tx.ctx, tx.env, tx.sought, tx.ranged, tx.unrepeatable = ctx, env, 0, false, false
	env.Trimmed = false
	if !tx.started || tx.Isolation == ReadCommitted {
		if fence := tx.db.Fence.Load(); fence != nil && !tx.Standby {
			if err := (*fence)(ctx); err != nil {
				return Savepoint{}, err
			}
		}
		tx.started = true
		tx.ReleaseSnapshot()
		if err := tx.moveToNewest(); err != nil {
			return Savepoint{}, err
		}
	}
	if tx.Migration != nil {
		if err := tx.Migration.CatchUp(ctx); err != nil {
			return Savepoint{}, err
		}
	}
	tx.NextCommand()
	return tx.Savepoint(), nil
}

// NextCommand lets cursors opened from now on see the writes so far.
func (tx *Tx) NextCommand() {
	tx.txn.NextCommand()
	tx.View = tx.txn.View()
}

// EndStatement takes the statement's outcome and checks the constraints that span rows. If either
// is an error, it undoes the statement and returns it.
func (tx *Tx) EndStatement(start Savepoint, err error) error {
	if err == nil {
		err = tx.checkEvents()
	}
	for tx.unrepeatable && errors.Is(err, ErrRestart) {
		if err = tx.RenewSnapshot(); err == nil && tx.Migration != nil {
			err = tx.Migration.Flush(tx.ctx)
		}
		if err == nil {
			err = tx.checkEvents()
		}
	}
	if err == nil {
		err = tx.checkGuards(start.storage, false)
	}
	if err != nil {
		if err = tx.declareFailure(err); errors.Is(err, ErrRestart) {
			tx.meanings = tx.meanings[:start.meanings]
			start.storage, tx.met = tx.txn.KeepingPlace(start.storage, tx.Migration != nil), tx.met[:start.met]
		} else if tx.declaresReads() {
			start.storage = tx.txn.KeepingReads(start.storage)
		}
		tx.RollbackTo(start)
	}
	tx.ReleaseSnapshot()
	return err
}

// ReleaseSnapshot lets version cleanup go on, if nothing in the transaction still needs the snapshot.
// RenewSnapshot must come before the next read.
func (tx *Tx) ReleaseSnapshot() {
	if tx.Isolation == ReadCommitted && !tx.keepSnapshot {
		tx.txn.Unpin()
	}
}

// RenewSnapshot follows ReleaseSnapshot within one statement.
func (tx *Tx) RenewSnapshot() error {
	if tx.Isolation == RepeatableRead {
		return nil
	}
	err := tx.moveToNewest()
	tx.NextCommand()
	return err
}

// moveToNewest takes a new snapshot and carries the writes so far into its schema.
func (tx *Tx) moveToNewest() error {
	for {
		tx.txn.Refresh()
		tx.View = tx.txn.View()
		from := tx.Committed()
		tx.schema.rebase(tx.db.history.At(tx.View.Snapshot))
		tx.noteOutdated(from)
		if err := tx.carry(); !errors.Is(err, ErrRestart) {
			return err
		}
	}
}

// Savepoint is a state that the transaction can return to.
type Savepoint struct {
	storage                  mvcc.Mark
	schema                   schemaMark
	touched, events, checked int
	deferral                 deferral
	migration, bulkReads     int
	met, meanings            int
}

// Follows reports whether the transaction wrote rows or changed the schema between an earlier state and s.
func (s Savepoint) Follows(earlier Savepoint) bool {
	return s.storage.WroteSince(earlier.storage) || s.schema.revision != earlier.schema.revision
}

// Savepoint returns the present state.
func (tx *Tx) Savepoint() Savepoint {
	s := Savepoint{
		storage: tx.txn.Mark(), schema: tx.schema.mark(),
		touched: len(tx.touched), events: len(tx.events), checked: tx.checked, deferral: tx.deferral, bulkReads: len(tx.bulkReads),
		met: len(tx.met), meanings: len(tx.meanings),
	}
	if tx.Migration != nil {
		s.migration = tx.Migration.Mark()
	}
	return s
}

// RollbackTo undoes everything since s, which stays valid.
func (tx *Tx) RollbackTo(s Savepoint) {
	if tx.Migration != nil {
		tx.Migration.RollbackTo(s.migration)
	}
	tx.txn.RollbackTo(s.storage)
	tx.schema.rollbackTo(s.schema)
	tx.forgetTouchesSince(s.touched)
	tx.bulkReads = tx.bulkReads[:s.bulkReads]
	clear(tx.events[s.events:])
	tx.events, tx.checked, tx.deferral = tx.events[:s.events], s.checked, s.deferral
}

// ReturnTo is RollbackTo for someone who has seen the answers since s, and may still act on them.
func (tx *Tx) ReturnTo(s Savepoint) {
	if tx.Migration != nil {
		tx.Migration.ReturnTo(s.migration, s)
		s.migration = tx.Migration.Mark()
	}
	if tx.Isolation == ReadCommitted {
		s.storage = tx.txn.KeepingReads(s.storage)
	}
	for ; s.bulkReads < len(tx.bulkReads); s.bulkReads++ {
		tx.bulkReads[s.bulkReads].Into = ToClient
	}
	tx.RollbackTo(s)
}

// Rollback ends the transaction without effect.
func (tx *Tx) Rollback() {
	tx.RollbackTo(Savepoint{})
	if tx.Migration != nil {
		tx.Migration.End(0)
	}
	tx.txn.Rollback()
	tx.reset()
}

// Close rolls back what is open and frees the transaction's slot.
func (tx *Tx) Close() {
	tx.Rollback()
	tx.txn.Close()
}

func (tx *Tx) reset() {
	tx.forgetTouchesSince(0)
	tx.Migration, tx.schema, tx.deferral = nil, schemaEdits{}, deferral{}
	tx.events, tx.checked, tx.awaits, tx.DrewUnawares = nil, 0, 0, false
	tx.met, tx.split = slices.Delete(tx.met, 0, len(tx.met)), false
	tx.meanings, tx.precedes, tx.doubtfulKeys = slices.Delete(tx.meanings, 0, len(tx.meanings)), nil, nil
	tx.meant, tx.settlements, tx.committing, tx.wentOn = 0, nil, false, false
	tx.started, tx.keepSnapshot, tx.observed, tx.bulkReads = false, false, false, tx.bulkReads[:0]
}
