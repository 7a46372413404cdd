package database_test

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tesseract-db/tesseract/engine/internal/sql/session"
	"github.com/tesseract-db/tesseract/engine/internal/wal/waltest"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// Writers, rewrites and checkpoints run all at once here, so a crash finds them in any combination.
func TestCrashUnderLoad(t *testing.T) {
	const writers, accounts, rewrites, crashEvery, maxCrashes = 3, 300, 12, 23, 60
	fs := waltest.New()
	e := mustOpen(t, fs)
	defer func() { must(t, e.close()) }()
	_, err := e.exec("", fmt.Sprintf(`CREATE TABLE account (id int PRIMARY KEY, balance int, rewrites int);
		INSERT INTO account SELECT i, 0, 0 FROM generate_series(1, %d) i;
		CREATE TABLE receipt (id serial PRIMARY KEY, writer int, n int, UNIQUE (writer, n))`, accounts))
	must(t, err)

	// The last counter is of the rewrites.
	var acknowledged [writers + 1]atomic.Int64
	type loadedCrash struct {
		left    *waltest.FS
		atLeast [len(acknowledged)]int64
	}
	var crashes []loadedCrash
	random, steps := rand.New(rand.NewPCG(*seed, 4)), 0
	fs.Intercept(func(waltest.Step) error {
		// Keep a fair sample of the crashes, however long the load runs.
		if steps++; steps%crashEvery == 0 {
			if place := random.IntN(steps / crashEvery); len(crashes) < maxCrashes || place < maxCrashes {
				var c loadedCrash
				for i := range acknowledged {
					c.atLeast[i] = acknowledged[i].Load()
				}
				if c.left = fs.Crash(random, 50); len(crashes) < maxCrashes {
					crashes = append(crashes, c)
				} else {
					crashes[place] = c
				}
			}
		}
		return nil
	})

	var (
		done atomic.Bool
		load sync.WaitGroup
	)
	for writer := range writers {
		s, err := e.host.Open(session.Login{})
		must(t, err)
		load.Go(func() {
			defer s.Close()
			random := rand.New(rand.NewPCG(*seed, uint64(10+writer)))
			for n := int64(1); !done.Load() && n <= 2000; n++ {
				from := 1 + random.IntN(accounts-1)
				_, err := s.Exec(t.Context(), fmt.Sprintf(`BEGIN; UPDATE account SET balance = balance - 5 WHERE id = %d;
					UPDATE account SET balance = balance + 5 WHERE id = %d; INSERT INTO receipt (writer, n) VALUES (%d, %d); COMMIT`,
					from, from+1+random.IntN(accounts-from), writer, n))
				if err != nil {
					t.Errorf("writer %d: %v", writer, err)
					return
				}
				acknowledged[writer].Store(n)
			}
		})
	}
	load.Go(func() {
		for i := 0; !done.Load() && i < 200; i++ {
			if err := e.Checkpoint(); err != nil {
				t.Error(err)
			}
		}
	})
	for i := range int64(rewrites) {
		sql := "ALTER TABLE account ALTER balance TYPE " + []string{"bigint", "numeric", "int"}[i%3] + "; UPDATE account SET rewrites = rewrites + 1"
		if err := e.apply(fmt.Sprint(i), sql, changeapi.Online); err != nil {
			t.Errorf("%s: %v", sql, err)
			break
		}
		acknowledged[writers].Store(i + 1)
	}
	done.Store(true)
	load.Wait()
	fs.Intercept(nil)

	if len(crashes) == 0 {
		t.Fatal("nothing crashed")
	}
	for _, c := range crashes {
		recovered := mustOpen(t, c.left)
		atLeast := func(want int64, sql string) {
			text, err := recovered.exec("", sql)
			if got, _ := strconv.ParseInt(text, 10, 64); err != nil || text == "" || got < want {
				t.Errorf("%s gives %q and %v, want at least %d", sql, text, err, want)
			}
		}
		for writer := range writers {
			atLeast(c.atLeast[writer], fmt.Sprintf("SELECT count(*) FROM receipt WHERE writer = %d HAVING count(*) = coalesce(max(n), 0)", writer))
		}
		// Each rewrite in the ledger has been applied to every row exactly once.
		atLeast(c.atLeast[writers], fmt.Sprintf(`SELECT min(rewrites) FROM account HAVING count(*) = %d AND sum(balance) = 0
			AND min(rewrites) = max(rewrites) AND min(rewrites) = (SELECT count(*) FROM tesseract.schema_changes)`, accounts))
		atLeast(1, "SELECT (nextval('receipt_id_seq') > coalesce(max(id), 0))::int FROM receipt")
		must(t, recovered.check())
		must(t, recovered.close())
	}
}
