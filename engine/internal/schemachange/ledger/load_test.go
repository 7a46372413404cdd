package ledger

import (
	"context"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

const bigTable = "CREATE TABLE t (id int PRIMARY KEY, v int); INSERT INTO t SELECT i, i FROM generate_series(1, 10000) i"

// A tenth of a core cannot keep up with these writers, so the change has to escalate.
func TestChangeEndsThoughInsertsNeverStop(t *testing.T) {
	e := openEngine(t, database.Options{})
	defer e.close()
	e.mustExec("CREATE TABLE t (id serial PRIMARY KEY, v int); INSERT INTO t (v) SELECT 1 FROM generate_series(1, 1000)")

	traffic, stop := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	var inserted atomic.Int64
	started := make(chan struct{})
	for n := range 2 {
		client := e.session(fmt.Sprint(n))
		clients.Go(func() {
			for traffic.Err() == nil {
				if _, err := client.Exec(t.Context(), "INSERT INTO t (v) SELECT 1 FROM generate_series(1, 20)"); err != nil {
					t.Error(err)
					return
				}
				if inserted.Add(20) == 200 {
					close(started)
				}
			}
		})
	}
	<-started
	e.session("").SetChangeOptions(changeapi.Options{CPUPercent: 10})
	e.mustExec("ALTER TABLE t ALTER v TYPE text USING md5(v::text), ADD UNIQUE (id, v)")
	stop()
	clients.Wait()
	if got, want := e.mustExec("SELECT count(*) FROM t"), strconv.FormatInt(1000+inserted.Load(), 10); got != want {
		t.Errorf("the table has %s rows, want %s", got, want)
	}
	e.requireConsistent()
}

func TestQueryInAChangeSeesWholeCommits(t *testing.T) {
	e := openEngine(t, database.Options{})
	defer e.close()
	e.mustExec("CREATE TABLE parent (n int); CREATE TABLE child (n int); INSERT INTO parent VALUES (0); INSERT INTO child VALUES (0)")

	traffic, stop := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	defer clients.Wait()
	defer stop()
	client := e.session("client")
	clients.Go(func() {
		for traffic.Err() == nil {
			if _, err := client.Exec(t.Context(), "UPDATE parent SET n = n + 1; UPDATE child SET n = n + 1"); err != nil {
				t.Error(err)
				return
			}
		}
	})
	e.mustExec("BEGIN; CREATE INDEX ON child (n)")
	for range 2000 {
		if ahead := e.mustExec("SELECT child.n - parent.n FROM parent, child"); ahead != "0" {
			t.Fatalf("the table that is being indexed is %s commits ahead of the other", ahead)
		}
	}
	e.mustExec("ROLLBACK")
}

func TestMemoryReturnsAfterFiftyRewrites(t *testing.T) {
	e := openEngine(t, database.Options{})
	defer e.close()
	e.mustExec(bigTable)
	e.clean()
	before := e.db.Store.Budget().Used()
	for i := range 50 {
		e.mustExec([]string{
			"ALTER TABLE t ALTER v TYPE bigint, ALTER id TYPE numeric", "ALTER TABLE t ALTER v TYPE int, ALTER id TYPE int",
		}[i%2])
	}
	e.clean()
	if after := e.db.Store.Budget().Used(); after > before+before/10 {
		t.Errorf("%d bytes in use after the rewrites, %d before", after, before)
	}
}

func TestChangeThatWouldNotFitIsRefusedBeforeItStarts(t *testing.T) {
	const limit = 32 << 20
	e := openEngine(t, database.Options{MemoryLimit: limit})
	defer e.close()
	e.mustExec("CREATE TABLE t (v int, filler text)")
	for e.db.Store.Budget().Used() < limit*2/3 {
		e.mustExec("INSERT INTO t SELECT 1, repeat('x', 10000) FROM generate_series(1, 100)")
	}
	if err := e.runner.Submit("widen", "ALTER TABLE t ALTER v TYPE bigint", changeapi.Options{}); err != nil {
		t.Fatal(err)
	}
	e.runner.running.Wait()
	if status := e.runner.List()[0]; status.Failure == nil || status.Failure.Code != "53200" || status.RowsDone != 0 {
		t.Errorf("status is %+v, want 53200 with no row scanned", status)
	}
}

func TestTimeoutFailsAChange(t *testing.T) {
	e := openEngine(t, database.Options{})
	defer e.close()
	e.mustExec(bigTable)
	e.db.Workers.Observe(func(ctx context.Context, _ ddam.Point) { <-ctx.Done() })
	if err := e.runner.Submit("widen", "ALTER TABLE t ALTER v TYPE bigint", changeapi.Options{Timeout: 50 * time.Millisecond}); err != nil {
		t.Fatal(err)
	}
	e.runner.running.Wait()
	if status := e.runner.List()[0]; status.Phase != changeapi.Failed || sqlerr.Code(status.Failure) != "57014" {
		t.Errorf("status is %+v, want Failed with 57014", status)
	}
}
