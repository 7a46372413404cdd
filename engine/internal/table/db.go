// Package table gives SQL's meaning to stored rows: typed columns, indexes and constraints, and
// transactions that follow the schema as it changes under them.
package table

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
)

// DB is what the transactions of one database share.
type DB struct {
	Store *mvcc.Store
	// Workers runs the scans of schema changes.
	Workers *ddam.Pool

	// Fence, if set, is asked before each snapshot whether this engine still has the newest data.
	Fence atomic.Pointer[func(context.Context) error]

	history catalog.History
	// publishing makes merging a change into the newest catalog and committing it one step.
	publishing sync.Mutex
	lastID     atomic.Uint32
}

// NewDB returns a database whose schema is c, and in which no ID above lastID has been used.
func NewDB(store *mvcc.Store, workers *ddam.Pool, c *catalog.Catalog, lastID catalog.ID) *DB {
	db := &DB{Store: store, Workers: workers}
	db.history.Publish(0, c)
	db.lastID.Store(uint32(max(lastID, catalog.FirstUserID-1)))
	return db
}

// NewTx returns an idle transaction, to be used again and again by one session and then closed.
func (db *DB) NewTx() (*Tx, error) {
	txn, err := db.Store.NewTxn()
	if err != nil {
		return nil, err
	}
	return &Tx{db: db, txn: txn, ctx: context.Background()}, nil
}

// NewReader returns a transaction that can only read, in a view that someone else keeps pinned.
func (db *DB) NewReader(ctx context.Context, view mvcc.View) *Tx {
	return &Tx{db: db, ctx: ctx, View: view, env: expr.NewEnv()}
}

// Catalog returns the schema as last committed, for callers that read no rows.
func (db *DB) Catalog() *catalog.Catalog { return db.history.At(db.Store.Visible()) }

// Newest returns the schema as last published, which may not be durable yet.
func (db *DB) Newest() *catalog.Catalog {
	newest, _ := db.history.Newest()
	return newest
}

// CatalogAt returns the schema that a pinned snapshot sees.
func (db *DB) CatalogAt(snapshot uint64) *catalog.Catalog { return db.history.At(snapshot) }

// Follow gives a standby the primary's catalog as of the record ts.
func (db *DB) Follow(ts uint64, c *catalog.Catalog, lastID catalog.ID) {
	db.lastID.Store(max(db.lastID.Load(), uint32(lastID)))
	if newest, _ := db.history.Newest(); c != newest {
		db.Store.Defer(ts, db.history.Publish(ts, c))
	}
}

// NewID returns an unused ID.
func (db *DB) NewID() catalog.ID { return catalog.ID(db.lastID.Add(1)) }

// LastID returns the highest ID in use.
func (db *DB) LastID() catalog.ID { return catalog.ID(db.lastID.Load()) }

// NextVal advances a sequence outside any transaction. A later commit makes the step durable.
func (db *DB) NextVal(sequence *catalog.Sequence) (int64, error) {
	next, _, err := sequence.Next(db.journal)
	return next, err
}

func (db *DB) journal(p catalog.Position) uint64 {
	return db.Store.Note(catalog.Record{Positions: []catalog.Position{p}}.Encode())
}

// NextVal is nextval. The transaction's commit waits until the step is durable.
func (tx *Tx) NextVal(sequence *catalog.Sequence) (int64, error) {
	sequence, err := tx.useSequence(sequence)
	if err != nil {
		return 0, err
	}
	next, seq, err := sequence.Next(tx.db.journal)
	tx.awaits, tx.DrewUnawares = max(tx.awaits, seq), false
	return next, err
}

// SetVal is setval.
func (tx *Tx) SetVal(sequence *catalog.Sequence, to int64, called bool) error {
	sequence, err := tx.useSequence(sequence)
	if err != nil {
		return err
	}
	if err := tx.MayAlter(sequence.ID); err != nil {
		return err
	}
	seq, err := sequence.Set(tx.db.journal, to, called)
	tx.awaits = max(tx.awaits, seq)
	return err
}
