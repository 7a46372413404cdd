package engineclient

import (
	"context"
	"net"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tesseract-db/tesseract/engine"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// otherEngine answers SELECT * with other columns, as another version would.
type otherEngine struct {
	conn         *pgx.Conn
	plan, ledger string
}

func (e otherEngine) Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error) {
	return e.conn.Query(ctx, strings.NewReplacer(
		"* FROM tesseract.plan_change", e.plan+" FROM tesseract.plan_change",
		"* FROM tesseract.schema_changes", e.ledger+" FROM tesseract.schema_changes").Replace(sql), args...)
}

func TestReadsOlderAndNewerEngines(t *testing.T) {
	const (
		sql     = "ALTER TABLE t ALTER n TYPE bigint USING n * 2"
		unknown = "ARRAY[1, 2] AS later, *, NULL::text AS latest"
	)
	ctx, conn := t.Context(), connect(t)
	_, err := conn.Exec(ctx, "CREATE TABLE t (n int); INSERT INTO t VALUES (1)")
	check(t, err)
	present := New(conn)
	plan, err := present.Plan(ctx, sql, changeapi.Options{})
	check(t, err)
	if len(plan) != 1 || plan[0].Upkeep != changeapi.Maintained || !slices.Equal(plan[0].Awaits, []string{"t"}) {
		t.Fatalf("the plan is %+v", plan)
	}
	step := plan[0]

	for name, c := range map[string]struct {
		otherEngine
		want changeapi.Step
	}{
		"older": {
			otherEngine{conn, "statement, sql, class, rows, extra_bytes, loses_data, holds_writers", "phase, checksum, name, rows_done"},
			changeapi.Step{Statement: 1, SQL: sql, Class: step.Class, Rows: 1, ExtraBytes: step.ExtraBytes},
		},
		"newer": {otherEngine{conn, unknown, unknown}, step},
	} {
		t.Run(name, func(t *testing.T) {
			other := New(c.otherEngine)
			plan, err := other.Plan(ctx, sql, changeapi.Options{})
			check(t, err)
			if !reflect.DeepEqual(plan, []changeapi.Step{c.want}) {
				t.Errorf("the plan is %+v, want %+v", plan, c.want)
			}

			check(t, other.Submit(ctx, name, sql, changeapi.Options{DryRun: true}))
			for running := true; running; time.Sleep(time.Millisecond) {
				entry, err := other.Entry(ctx, name)
				check(t, err)
				running = entry.Phase.Running()
			}
			ledger, err := other.Ledger(ctx)
			check(t, err)
			if e := ledger[name]; e.Phase != changeapi.Checked || e.Checksum != changeapi.Checksum(sql) || e.RowsDone != 1 || e.WaitingFor != 0 {
				t.Errorf("the entry is %+v", e)
			}
		})
	}
}

// connect starts an engine for the length of the test.
func connect(t *testing.T) *pgx.Conn {
	db, err := engine.Open(engine.Options{DataDir: t.TempDir()})
	check(t, err)
	t.Cleanup(func() { check(t, db.Close()) })
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	go func() { _ = db.Serve(t.Context(), listener) }()
	conn, err := pgx.Connect(t.Context(), "postgres://tesseract@"+listener.Addr().String())
	check(t, err)
	t.Cleanup(func() { conn.Close(context.Background()) })
	return conn
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
