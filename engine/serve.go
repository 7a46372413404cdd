package engine

import (
	"context"
	"net"
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/pgwire"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

const (
	// failoverPatience is how long a new client waits for there to be a primary.
	failoverPatience = 10 * time.Second
	failoverPoll     = 25 * time.Millisecond
)

var (
	errNotLoaded = sqlerr.New(pgerrcode.CannotConnectNow, "the database is being loaded")
	errNoPrimary = sqlerr.New(pgerrcode.CannotConnectNow, "the database has no primary just now")
)

// Serve answers PostgreSQL clients until ctx ends, and then disconnects them, closes the listener
// and returns nil. It returns the cause if the database is closed, or stops because its log failed.
// A standby passes its clients on to the primary.
func (db *DB) Serve(ctx context.Context, listener net.Listener) error {
	return db.accept(ctx, listener, func(ctx context.Context, client net.Conn) {
		for deadline := time.Now().Add(failoverPatience); time.Now().Before(deadline) && ctx.Err() == nil; time.Sleep(failoverPoll) {
			if db.serveAsPrimary(ctx, client) || db.node != nil && db.node.Forward(ctx, client) {
				return
			}
		}
		pgwire.Refuse(client, errNoPrimary)
	})
}

// ServeReads is Serve for clients that only read, and accept a snapshot that lags behind the primary.
// This member answers them itself, whatever its role.
func (db *DB) ServeReads(ctx context.Context, listener net.Listener) error {
	return db.accept(ctx, listener, func(ctx context.Context, client net.Conn) {
		err := db.use(ctx, func(ctx context.Context, in *instance) error {
			// Until it has caught up, a member may be as far back as its last checkpoint.
			if db.node != nil && !db.node.Serves() {
				return errNotLoaded
			}
			db.server.ServeClient(ctx, client, in.readers)
			return nil
		})
		if err != nil {
			pgwire.Refuse(client, errNotLoaded)
		}
	})
}

func (db *DB) accept(ctx context.Context, listener net.Listener, serve func(context.Context, net.Conn)) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(db.life, stop)()
	if err := db.server.Accept(ctx, listener, serve); err != nil {
		return err
	}
	return context.Cause(db.life)
}

// serveAsPrimary reports whether it has taken the client.
func (db *DB) serveAsPrimary(ctx context.Context, client net.Conn) bool {
	return nil == db.use(ctx, func(ctx context.Context, in *instance) error {
		if !in.primary.Load() {
			return errNoPrimary
		}
		db.server.ServeClient(ctx, client, in.host)
		return nil
	})
}
