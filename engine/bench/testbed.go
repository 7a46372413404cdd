package bench

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/sql/session"
)

// testbed is one run's database.
type testbed struct {
	*database.DB
	ctx  context.Context
	dir  string
	host *session.Host

	// tableLock stands for the table locks of the baselines that have them. One is as good as one a
	// table, since every worker comes to the changed table within a few transactions.
	tableLock sync.RWMutex
	// moving is the Lazy baseline's change, while rows are left to move.
	moving atomic.Pointer[schemaChange]
}

func openTestbed(ctx context.Context, parent string) (*testbed, error) {
	dir, err := os.MkdirTemp(parent, "tesseract-bench-")
	if err != nil {
		return nil, err
	}
	db, err := database.Open(database.Options{Dir: dir})
	if err != nil {
		os.RemoveAll(dir)
		return nil, err
	}
	return &testbed{DB: db, ctx: ctx, dir: dir, host: session.NewHost(db.DB, session.Config{})}, nil
}

// discard removes the files first, so that Close fails to write a checkpoint that nobody would read.
func (db *testbed) discard() {
	os.RemoveAll(db.dir)
	_ = db.Close()
	os.RemoveAll(db.dir)
}

// exec runs SQL and returns its rows as text.
func (db *testbed) exec(sql string) (string, error) {
	s, err := db.host.Open(session.Login{})
	if err != nil {
		return "", err
	}
	defer s.Close()
	result, err := s.Exec(db.ctx, sql)
	return result.Text(), err
}

func (db *testbed) verify(checks []check) error {
	for _, c := range checks {
		if holds, err := db.exec(c.sql); err != nil {
			return fmt.Errorf("checking that %s: %w", c.name, err)
		} else if holds != "t" {
			return fmt.Errorf("the database is inconsistent: it is not true that %s", c.name)
		}
	}
	return nil
}

// inBatches calls fill for each batch below n, on that many goroutines, and returns when all that
// they wrote is durable. Each call is a transaction, which is run again if it meets a conflict.
func (db *testbed) inBatches(goroutines, n int, fill func(c *client, batch int)) error {
	var next atomic.Int64
	group, ctx := errgroup.WithContext(db.ctx)
	for range goroutines {
		group.Go(func() error {
			c, err := db.newClient(ctx)
			if err != nil {
				return err
			}
			defer c.close()
			// A bulk writer gives way, as it holds far more rows than whoever it waits for.
			c.tx.Txn().LockTimeout = bulkPatience
			for batch := int(next.Add(1) - 1); batch < n; batch = int(next.Add(1) - 1) {
				if err := c.runBulk(func() { fill(c, batch) }); err != nil {
					return err
				}
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return db.Store.WaitVisible(db.Store.Last())
}

// loadInBatches is inBatches on all cores.
func (db *testbed) loadInBatches(n int, fill func(c *client, batch int)) error {
	return db.inBatches(runtime.GOMAXPROCS(0), n, fill)
}

func (db *testbed) definition(name string) *catalog.Table {
	def, _ := db.Catalog().Find(catalog.Relations, searchPath, "", name).(*catalog.Table)
	return def
}

func (db *testbed) rowsOf(name string) int64 { return db.definition(name).Heap.Rows().Count() }

// residentBytes returns the memory of the whole process, or zero where there is no /proc.
func residentBytes() int64 {
	var size, resident int64
	statm, _ := os.ReadFile("/proc/self/statm")
	_, _ = fmt.Sscan(string(statm), &size, &resident)
	return resident * int64(os.Getpagesize())
}
