package ledger

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the metamorphic test's first seed")
	runFor    = flag.Duration("for", 0, "how long the metamorphic test goes on taking new seeds")
)

const (
	defaultSeeds      = 2
	changesPerHistory = 12
	// The other writers stay open until the next cut, unless someone is waiting.
	writers, busyWriters = 6, 2
)

// TestMetamorphic runs random DML and DDL concurrently, and then replays what committed, one
// transaction at a time in commit order, with the Blocking strategy. Both must give the same rows.
// The seed fixes what each client tries; the interleaving is the scheduler's.
func TestMetamorphic(t *testing.T) {
	deadline := time.Now().Add(*runFor)
	for seed := *firstSeed; !t.Failed() && (seed < *firstSeed+defaultSeeds || time.Now().Before(deadline)); seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { runHistory(t, seed) })
	}
}

type commit struct {
	ts         uint64
	statements []string
}

type history struct {
	*engine
	mu      sync.Mutex
	commits []commit
	carried int
}

func runHistory(t *testing.T, seed uint64) {
	h := &history{engine: openEngine(t, database.Options{ScanWorkers: 2, CDCWorkers: 2})}
	defer h.close()
	h.mustExec(workloadSchema)

	traffic, stop := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	for n := range uint64(writers) {
		clients.Go(func() {
			for random := rand.New(rand.NewPCG(seed, n)); traffic.Err() == nil; {
				h.write(traffic, random, n >= busyWriters)
			}
		})
	}
	random, changed := rand.New(rand.NewPCG(seed, writers)), 0
	for n := range changesPerHistory {
		if h.change(random, n) {
			changed++
		}
		if random.IntN(8) == 0 {
			clients.Go(func() { h.expect(h.db.Checkpoint()) })
		}
	}
	stop()
	clients.Wait()
	t.Logf("%d commits, of which %d changes; %d crossed a cut", len(h.commits), changed, h.carried)
	if changed == 0 || changed == len(h.commits) {
		t.Fatal("the history tests nothing")
	}
	h.requireConsistent()
	online := h.dump()

	recovered := h.afterCrash()
	defer recovered.close()
	requireSameDump(t, "the recovered database", recovered.dump(), online)

	serial := openEngine(t, database.Options{})
	defer serial.close()
	serial.session("").SetChangeOptions(changeapi.Options{Strategy: changeapi.Blocking})
	serial.mustExec(workloadSchema)
	slices.SortFunc(h.commits, func(a, b commit) int { return cmp.Compare(a.ts, b.ts) })
	for _, c := range h.commits {
		serial.mustExec("BEGIN")
		for _, sql := range c.statements {
			serial.mustExec(sql)
		}
		serial.mustExec("COMMIT")
	}
	requireSameDump(t, "the online result", online, serial.dump())
}

// write runs one transaction of single-row statements. It keeps those that wrote their row: the lock
// on that row puts them in commit order.
func (h *history) write(traffic context.Context, random *rand.Rand, lingers bool) {
	tx, err := h.db.NewTx()
	h.expect(err)
	defer tx.Close()
	client, err := h.host.Attach(tx)
	h.expect(err)
	defer client.Close()
	defer tx.Rollback()
	if random.IntN(3) == 0 {
		tx.Isolation = table.RepeatableRead
	}
	before := h.db.Catalog()
	var written []string
	for _, sql := range randomWrites(random) {
		statements, err := parse.Parse(sql)
		h.expect(err)
		tag, err := client.Step(h.t.Context(), statements[0])
		if !h.expect(err) {
			return
		}
		if tag.Rows > 0 {
			written = append(written, sql)
		}
		// Left to chance, hardly any transaction would span a cut.
		for lingering := random.IntN(4) == 0 && lingers; lingering && h.db.Catalog() == before && traffic.Err() == nil; {
			time.Sleep(time.Millisecond)
			lingering = h.db.Store.Blocked() == 0
		}
	}
	if len(written) > 0 {
		crossed := h.db.Catalog() != before
		ts, err := tx.Submit(h.t.Context())
		h.record(ts, err, written, crossed)
	}
}

func (h *history) change(random *rand.Rand, n int) (committed bool) {
	sql := randomChange(random, n)
	options := changeapi.Options{
		Strategy:      pick(random, changeapi.Online, changeapi.Online, changeapi.Online, changeapi.Online, changeapi.Online, changeapi.Blocking, changeapi.Lazy),
		OnConflict:    pick(random, changeapi.AbortChange, changeapi.RejectWrites),
		AllowDataLoss: true, CPUPercent: pick(random, 50, 100),
	}
	s, err := h.runner.openScript(options, schemachange.Mode{}, nil)
	h.expect(err)
	defer s.close()
	s.rows.Named = random.IntN(2) == 0
	statements, err := parse.Parse(sql)
	h.expect(err)
	for _, statement := range statements {
		if _, err = s.session.Step(h.t.Context(), statement); err != nil {
			break
		}
	}
	var ts uint64
	if err == nil {
		ts, err = s.tx.Submit(h.t.Context())
	}
	committed = h.record(ts, err, []string{sql}, false)
	h.t.Logf("%s (%s, %s, named %v): %v", sql, options.Strategy, options.OnConflict, s.rows.Named, err)
	return committed
}

func (h *history) record(ts uint64, err error, statements []string, crossed bool) bool {
	if !h.expect(err) || !h.expect(h.db.Store.WaitVisible(ts)) {
		return false
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if ts != 0 {
		h.commits = append(h.commits, commit{ts, statements})
	}
	if crossed {
		h.carried++
	}
	return true
}

// expect reports whether err is nil, and fails the test unless it is one that SQL can rightly give.
func (h *history) expect(err error) bool {
	if code := sqlerr.Code(err); code != "" && !slices.Contains([]string{"0A", "22", "23", "2B", "40", "42", "55"}, code[:2]) {
		h.t.Errorf("unexpected error: %v", err)
	}
	return err == nil
}
