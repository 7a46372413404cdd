package engine_test

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/tesseract-db/tesseract/engine"
)

func TestChangesLeaveNothingBehind(t *testing.T) {
	db, err := engine.Open(engine.Options{DataDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	exec := func(sql string) {
		if _, err := db.Exec(t.Context(), sql); err != nil {
			t.Fatal(err)
		}
	}
	rewrite := func(times int) {
		for i := range times {
			exec(fmt.Sprintf("ALTER TABLE t ALTER n TYPE int%d", 8>>(i%2)))
		}
	}
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	exec("CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 1)")
	rewrite(10)
	before := heap()
	const changes = 200
	rewrite(changes)
	// Cleanup is in the background. Each change's schema and plan would be several kilobytes.
	for deadline := time.Now().Add(time.Minute); heap()-before > changes<<10; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("each change keeps %d bytes", (heap()-before)/changes)
		}
	}
}

func TestVacuumFullReturnsTheRoomOfDeletedRows(t *testing.T) {
	db := open(t, t.TempDir())
	run := func(sql string) {
		_, err := db.Exec(t.Context(), sql)
		must(t, err)
	}
	used := func() int64 {
		result, err := db.Query(t.Context(), "SELECT memory_used FROM tesseract.resources")
		must(t, err)
		return result.Rows[0][0].(int64)
	}
	run("CREATE TABLE empty (); CREATE TABLE d (id int PRIMARY KEY, p text); INSERT INTO d SELECT g, repeat('x', 2000) FROM generate_series(1, 50000) g")
	full := used()
	run("DELETE FROM d WHERE id % 10 <> 0")
	// A second copy at its old size would not fit.
	run("VACUUM FULL")
	for deadline := time.Now().Add(time.Minute); used() > full/3; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%d of %d bytes are still in use", used(), full)
		}
	}
	expect(t, db, "SELECT count(*), sum(length(p)) FROM d WHERE id > 0", int64(5000), int64(10_000_000))
	expect(t, db, "SELECT coalesce(cardinality(faults), 0) FROM tesseract.check_database()", int64(0))
}
