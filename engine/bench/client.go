package bench

import (
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

const (
	bulkPatience = time.Millisecond
	// bulkWindow is how many log records a bulk writer may be ahead of the disk.
	bulkWindow = 32
)

var (
	errConflict = errors.New("another transaction wrote the row first")
	// errRolledBack ends a transaction that its workload means to fail.
	errRolledBack = errors.New("the transaction rolled itself back")
)

// client runs transactions under snapshot isolation, one at a time. After an operation fails, the
// others do nothing and the transaction ends with that error.
type client struct {
	db  *testbed
	ctx context.Context
	tx  *table.Tx
	env *expr.Env
	err error
	// pipelined means that the client has better things to do than wait for a rival's fsync.
	pipelined bool

	catalog   *catalog.Catalog
	relations map[string]*relation
	// moving is testbed.moving as the transaction began.
	moving *schemaChange
}

func (db *testbed) newClient(ctx context.Context) (*client, error) {
	tx, err := db.NewTx()
	if err != nil {
		return nil, err
	}
	tx.Isolation, tx.Carry = table.RepeatableRead, schemachange.Carry
	return &client{db: db, ctx: ctx, tx: tx, env: expr.NewEnv(), relations: map[string]*relation{}}, nil
}

func (c *client) close() { c.tx.Close() }

func (c *client) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// run makes work a transaction. It has committed once ts is durable.
func (c *client) run(work func()) (ts uint64, err error) {
	if err := c.statement(work); err != nil {
		c.tx.Rollback()
		return 0, err
	}
	return c.tx.Submit(c.ctx)
}

// statement runs work in the open transaction, or in a new one.
func (c *client) statement(work func()) error {
	// Read this before the snapshot: once it is nil, every later snapshot has all the rows.
	c.moving, c.err = c.db.moving.Load(), nil
	start, err := c.tx.StartStatement(c.ctx, c.env)
	if err != nil {
		return err
	}
	if current := c.tx.Catalog(); current != c.catalog {
		c.catalog = current
		clear(c.relations)
	}
	work()
	return c.tx.EndStatement(start, c.err)
}

// runBulk runs work until it commits, and keeps the log from running far ahead of the disk.
func (c *client) runBulk(work func()) error {
	for c.ctx.Err() == nil {
		if ts, err := c.run(work); err == nil {
			return c.db.Store.WaitVisible(max(ts, bulkWindow) - bulkWindow)
		} else if !isConflict(err) {
			return err
		}
		runtime.Gosched()
	}
	return context.Cause(c.ctx)
}

// isConflict reports whether a transaction lost to another, and may succeed if it is run again.
func isConflict(err error) bool {
	if errors.Is(err, errConflict) || errors.Is(err, table.ErrRestart) {
		return true
	}
	switch sqlerr.Code(err) {
	case pgerrcode.SerializationFailure, pgerrcode.DeadlockDetected, pgerrcode.LockNotAvailable:
		return true
	}
	return false
}
