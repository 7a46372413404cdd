package engine_test

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tesseract-db/tesseract/engine"
)

// group is members in this process, on loopback, that share one members file.
type group struct {
	t         *testing.T
	dir       string
	addresses []string
	members   []*engine.DB
}

func newGroup(t *testing.T, capacity int) *group {
	g := &group{t: t, dir: t.TempDir(), members: make([]*engine.DB, capacity)}
	for range capacity {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		g.must(err)
		defer listener.Close()
		g.addresses = append(g.addresses, listener.Addr().String())
	}
	t.Cleanup(func() {
		for i := len(g.members) - 1; i >= 0; i-- {
			g.stop(i)
		}
	})
	return g
}

func (g *group) must(err error) {
	g.t.Helper()
	if err != nil {
		g.t.Fatal(err)
	}
}

func (g *group) list(n int) {
	g.must(os.WriteFile(filepath.Join(g.dir, "next"), []byte(strings.Join(g.addresses[:n], "\n")), 0o600))
	g.must(os.Rename(filepath.Join(g.dir, "next"), filepath.Join(g.dir, "members")))
}

func (g *group) dataDir(i int) string { return filepath.Join(g.dir, fmt.Sprint(i)) }

func (g *group) start(members ...int) {
	for _, i := range members {
		db, err := engine.Open(engine.Options{
			DataDir: g.dataDir(i), Group: engine.GroupOptions{Listen: g.addresses[i], MembersFile: filepath.Join(g.dir, "members")},
		})
		g.must(err)
		g.members[i] = db
	}
}

func (g *group) stop(i int) {
	if db := g.members[i]; db != nil {
		g.members[i] = nil
		g.must(db.Close())
	}
}

// await returns a member, of those given or else of all, that answers a query with want.
func (g *group) await(sql, want string, among ...*engine.DB) *engine.DB {
	g.t.Helper()
	if among == nil {
		among = g.members
	}
	var got string
	for deadline := time.Now().Add(2 * time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		for _, db := range among {
			if db == nil {
				continue
			}
			if result, err := db.Query(g.t.Context(), sql); err != nil {
				got = err.Error()
			} else if got = fmt.Sprint(result.Rows); got == want {
				return db
			}
		}
	}
	g.t.Fatalf("%s: got %s, want %s", sql, got, want)
	return nil
}

// primaryOf waits until the group has exactly n members, all voting.
func (g *group) primaryOf(n int) *engine.DB {
	g.t.Helper()
	return g.await("SELECT count(*), count(*) FILTER (WHERE reachable AND role <> 'joining') FROM tesseract.members", fmt.Sprintf("[[%d %[1]d]]", n))
}

// exec runs SQL on the primary, whichever member that is by now.
func (g *group) exec(sql string) {
	g.t.Helper()
	_, err := g.await("SHOW in_hot_standby", "[[off]]").Exec(g.t.Context(), sql)
	g.must(err)
}

// requireEqual waits until all running members give the primary's answer, and checks their indexes.
func (g *group) requireEqual(sql string) {
	g.t.Helper()
	want, err := g.await("SHOW in_hot_standby", "[[off]]").Query(g.t.Context(), sql)
	g.must(err)
	for _, db := range g.members {
		if db != nil {
			g.await(sql, fmt.Sprint(want.Rows), db)
			g.await("SELECT coalesce(cardinality(faults), 0) FROM tesseract.check_database()", "[[0]]", db)
		}
	}
}

const digest = "SELECT count(*), md5(string_agg(t::text, ',' ORDER BY id)) FROM t"

func TestGroupGrowsAndShrinksOnline(t *testing.T) {
	g := newGroup(t, 5)
	alone, err := engine.Open(engine.Options{DataDir: g.dataDir(0)})
	g.must(err)
	_, err = alone.Exec(t.Context(), "CREATE TABLE t (id serial PRIMARY KEY, v int); INSERT INTO t (v) SELECT i FROM generate_series(1, 2000) i")
	g.must(errors.Join(err, alone.Close()))
	g.list(1)
	g.start(0)
	first := g.primaryOf(1)

	// One client writes throughout, and may see no error.
	done, written := make(chan struct{}), 0
	var writer sync.WaitGroup
	writer.Go(func() {
		for {
			select {
			case <-done:
				return
			case <-time.After(10 * time.Millisecond):
			}
			if _, err := first.Exec(t.Context(), "INSERT INTO t (v) VALUES (0)"); err != nil {
				t.Errorf("after %d writes: %v", written, err)
				return
			}
			written++
		}
	})
	stopWriter := sync.OnceFunc(func() {
		close(done)
		writer.Wait()
	})
	defer stopWriter()
	for _, step := range []struct {
		size  int
		added []int
	}{{3, []int{1, 2}}, {5, []int{3, 4}}, {3, nil}, {1, nil}} {
		g.list(step.size)
		g.start(step.added...)
		g.primaryOf(step.size)
		for i := step.size; i < len(g.members); i++ {
			g.stop(i)
		}
	}
	stopWriter()

	// Members that were removed come back with their old data, after the log that they lack has gone.
	g.exec("CHECKPOINT")
	g.stop(0)
	g.list(3)
	g.start(0, 1, 2)
	g.primaryOf(3)
	g.await("SELECT count(*) FROM t", fmt.Sprintf("[[%d]]", 2000+written))
	g.requireEqual(digest)

	g.stop(2)
	if _, err := engine.Open(engine.Options{DataDir: g.dataDir(2)}); err == nil || !strings.Contains(err.Error(), "member of a group") {
		t.Errorf("opening a member's directory by itself gave %v", err)
	}
}

func TestStandbysFollowEveryKindOfChange(t *testing.T) {
	g := newGroup(t, 3)
	g.list(3)
	g.start(0, 1, 2)
	g.primaryOf(3)
	g.exec("CREATE TABLE t (id serial PRIMARY KEY, v int, note text); INSERT INTO t (v, note) SELECT i, repeat('x', 100) FROM generate_series(1, 5000) i")
	for _, sql := range []string{
		"UPDATE t SET v = -v WHERE id % 2 = 0; DELETE FROM t WHERE id % 7 = 0",
		"ALTER TABLE t ALTER v TYPE bigint, ADD UNIQUE (v)",
		"ALTER TABLE t ADD token uuid DEFAULT gen_random_uuid(), ADD at timestamptz DEFAULT now(); INSERT INTO t (v) VALUES (0)",
		"SET tesseract.strategy = 'Lazy'; ALTER TABLE t ALTER id TYPE bigint",
		"BEGIN; ALTER TABLE t ALTER v TYPE text; ROLLBACK; CREATE INDEX ON t (token); ALTER TABLE t DROP CONSTRAINT t_v_key",
		"CREATE TABLE u AS SELECT * FROM t; DROP TABLE t; ALTER TABLE u RENAME TO t; ALTER TABLE t ADD PRIMARY KEY (id), ADD n serial",
	} {
		g.exec(sql)
		g.requireEqual(digest)
	}
	standby := g.await("SHOW in_hot_standby", "[[on]]")
	_, err := standby.Exec(t.Context(), "DELETE FROM t")
	if report, _ := errors.AsType[*engine.Error](err); report == nil || report.Code != "25006" {
		t.Errorf("a write on a standby gave %v", err)
	}

	// The first member hands over and loses its volume. It must not found a second database.
	g.stop(0)
	g.exec("INSERT INTO t (id) SELECT i FROM generate_series(10001, 11000) i")
	g.await("SELECT count(*) = count(DISTINCT n) FROM t", "[[true]]")
	g.must(os.RemoveAll(g.dataDir(0)))
	g.start(0)
	g.requireEqual(digest)
	g.primaryOf(3)
}

func TestBadGroupOptionsAreRefused(t *testing.T) {
	for want, options := range map[string]engine.GroupOptions{
		"needs an address":  {Members: []string{"127.0.0.1:1"}},
		"not in the list":   {Listen: "127.0.0.1:0", Members: []string{"127.0.0.1:1"}},
		"twice":             {Listen: "127.0.0.1:0", Members: []string{"127.0.0.1:0", "127.0.0.1:0"}},
		"missing port":      {Listen: "127.0.0.1:0", Members: []string{"127.0.0.1:0", "other"}},
		"no such file":      {Listen: "127.0.0.1:0", MembersFile: "absent"},
		"need certificates": {Listen: ":0", Members: []string{":0"}},
		"a key":             {Listen: "127.0.0.1:0", Members: []string{"127.0.0.1:0"}, CertFile: "alone.pem"},
	} {
		if _, err := engine.Open(engine.Options{DataDir: t.TempDir(), Group: options}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", options, err, want)
		}
	}
}

func TestLoneStandbyIsNotReady(t *testing.T) {
	t.Parallel()
	g := newGroup(t, 3)
	g.list(3)
	g.start(0, 1, 2)
	g.primaryOf(3)
	g.exec("CREATE TABLE t AS SELECT 1 AS id")
	awaitReadiness := func(want bool) {
		for deadline := time.Now().Add(2 * time.Minute); g.members[2].Ready() != want; time.Sleep(20 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("Ready is still %v", !want)
			}
		}
	}
	g.requireEqual(digest)
	awaitReadiness(true)
	g.stop(1)
	g.stop(0)
	awaitReadiness(false)
	g.await("SELECT id FROM t", "[[1]]")
	g.start(0)
	awaitReadiness(true)
}
