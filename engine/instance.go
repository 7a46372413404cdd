package engine

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange/ledger"
	"github.com/tesseract-db/tesseract/engine/internal/sql/session"
)

// instance is the database as loaded once, and the sessions on it. A member of a group loads it again
// when it stops being the primary.
type instance struct {
	store   *database.DB
	changes *ledger.Runner
	// host has the primary's sessions, and readers the read-only ones that may lag.
	host, readers *session.Host
	primary       atomic.Bool

	life context.Context
	end  context.CancelFunc
	// inUse is read-locked by every call in progress, so that Stop can wait for them.
	inUse sync.RWMutex
}

// load starts to serve a database, for reading.
func (db *DB) load(store *database.DB) *instance {
	in := &instance{store: store}
	in.life, in.end = context.WithCancel(db.life)
	config := session.Config{Checkpoint: store.Checkpoint, MaxConnections: db.options.MaxConnections}
	in.host = session.NewHost(store.DB, config)
	config.Standby = true
	in.readers = session.NewHost(store.DB, config)
	in.changes = ledger.New(store.DB, in.host)
	for _, host := range []*session.Host{in.host, in.readers} {
		host.Extend(in.changes.Extension())
		host.Extend(db.systemTables(store))
		host.Extend(backupFunctions(store))
		go host.EndOldSnapshots(in.life, db.options.Logger)
	}
	db.current.Store(in)
	return in
}

// Promote implements replica.Instance.
func (in *instance) Promote() { in.primary.Store(true) }

// Stop implements replica.Instance.
func (in *instance) Stop() {
	in.end()
	in.inUse.Lock()
	defer in.inUse.Unlock()
	in.changes.Close()
}

// use runs work on the loaded database, under a context that also ends when that is unloaded.
func (db *DB) use(ctx context.Context, work func(context.Context, *instance) error) error {
	if err := context.Cause(db.life); err != nil {
		return err
	}
	in := db.current.Load()
	// The lock is only ever refused for good.
	if in == nil || !in.inUse.TryRLock() {
		return errNotLoaded
	}
	defer in.inUse.RUnlock()
	if in.life.Err() != nil {
		return errNotLoaded
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(in.life, func() { cancel(session.ErrTerminated) })()
	return work(ctx, in)
}
