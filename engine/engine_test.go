package engine_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"os"
	"reflect"
	"testing"
	"time"

	"github.com/tesseract-db/tesseract/engine"
)

func Example() {
	dir, _ := os.MkdirTemp("", "shop")
	defer os.RemoveAll(dir)
	db, err := engine.Open(engine.Options{DataDir: dir})
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()

	ctx := context.Background()
	if _, err := db.Exec(ctx, `
		CREATE TABLE orders (id serial PRIMARY KEY, total int);
		INSERT INTO orders (total) VALUES (12), (30);
		ALTER TABLE orders ALTER total TYPE numeric(12,2)`); err != nil {
		log.Fatal(err)
	}
	result, err := db.Query(ctx, "SELECT id, total FROM orders WHERE total > $1", 20)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Columns, result.Rows)
	// Output: [id total] [[2 30.00]]
}

func open(t *testing.T, dir string) *engine.DB {
	t.Helper()
	db, err := engine.Open(engine.Options{DataDir: dir, Cores: 1, MemoryLimit: 256 << 20})
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, db *engine.DB, sql string, want ...any) {
	t.Helper()
	result, err := db.Query(t.Context(), sql)
	must(t, err)
	if !reflect.DeepEqual(result.Rows, [][]any{want}) {
		t.Errorf("%s: got %#v, want %#v", sql, result.Rows, want)
	}
}

func TestValuesSurviveReopening(t *testing.T) {
	dir := t.TempDir()
	db := open(t, dir)
	_, err := db.Exec(t.Context(), "CREATE TABLE t (i bigint, f float8, b bool, s text, raw bytea, at timestamptz, missing int)")
	must(t, err)
	row := []any{int64(-1 << 40), 0.1, true, "it's", []byte{0, 255}, time.Date(2024, 2, 29, 1, 2, 3, 4000, time.UTC), nil}
	if n, err := db.Exec(t.Context(), "INSERT INTO t VALUES ($1, $2, $3, $4, $5, $6, $7)", row...); n != 1 || err != nil {
		t.Fatal(n, err)
	}
	if _, err := db.Exec(t.Context(), "BEGIN; DELETE FROM t"); err == nil {
		t.Error("a transaction that was left open passed for done")
	}
	must(t, db.Close())
	expect(t, open(t, dir), "TABLE t", row...)
}

func TestErrorsCarryTheirCode(t *testing.T) {
	db := open(t, t.TempDir())
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	_, err := db.Exec(ctx, "SELECT pg_sleep(600)")
	if !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	_, err = db.Exec(t.Context(), "SELECT 1 / $1", 0)
	if report, ok := errors.AsType[*engine.Error](err); !ok || report.Code != "22012" {
		t.Errorf("got %v", err)
	}
}

func TestCloseEndsServe(t *testing.T) {
	db := open(t, t.TempDir())
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	served := make(chan error)
	go func() { served <- db.Serve(t.Context(), listener) }()
	must(t, db.Close())
	if err := <-served; !errors.Is(err, engine.ErrClosed) {
		t.Errorf("Serve returned %v", err)
	}
	if _, err := db.Exec(t.Context(), "SELECT 1"); !errors.Is(err, engine.ErrClosed) {
		t.Errorf("Exec returned %v", err)
	}
}

func TestResources(t *testing.T) {
	expect(t, open(t, t.TempDir()), "SELECT cores, scan_workers, memory_limit FROM tesseract.resources", int64(1), int64(1), int64(160<<20))
}

func TestDumpScriptGuardsSequenceValues(t *testing.T) {
	_, err := open(t, t.TempDir()).Exec(t.Context(), "CREATE SEQUENCE s; CREATE ROLE guest; SET ROLE guest; TABLE tesseract.dump_script")
	if report, ok := errors.AsType[*engine.Error](err); !ok || report.Code != "42501" {
		t.Errorf("got %v", err)
	}
}

func TestNestedBetweenIsLinear(t *testing.T) {
	e := "(n > 0)"
	for range 60 {
		e = "(" + e + " BETWEEN false AND true)"
	}
	expect(t, open(t, t.TempDir()), "SELECT "+e+" FROM generate_series(1, 1) n", true)
}

func TestTimeoutEndsPlanning(t *testing.T) {
	db, sql := open(t, t.TempDir()), "CREATE TABLE v0 (id int PRIMARY KEY, v int)"
	for i := range 13 {
		sql += fmt.Sprintf("; CREATE VIEW v%d AS SELECT a.id, a.v FROM v%d a JOIN v%[2]d b ON a.id = b.id", i+1, i)
	}
	_, err := db.Exec(t.Context(), sql)
	must(t, err)
	_, err = db.Exec(t.Context(), "SET statement_timeout = 200; EXPLAIN SELECT count(*) FROM v13 WHERE id = 1")
	if report, _ := errors.AsType[*engine.Error](err); report == nil || report.Code != "57014" {
		t.Errorf("got %v, want 57014", err)
	}
}
