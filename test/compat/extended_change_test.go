package compat

import (
	"errors"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const amounts = "CREATE TABLE t (id int PRIMARY KEY, a int); INSERT INTO t VALUES (1, 100)"

// inPipeline runs a statement and sends no Sync, so that its implicit transaction stays open.
func inPipeline(t *testing.T, pipeline *pgconn.Pipeline, sql string) {
	t.Helper()
	pipeline.SendQueryParams(sql, nil, nil, nil, nil)
	pipeline.SendFlushRequest()
	check(t, pipeline.Flush())
	results, err := pipeline.GetResults()
	check(t, err)
	check(t, results.(*pgconn.ResultReader).Read().Err)
}

func sqlState(err error) string {
	if report, ok := errors.AsType[*pgconn.PgError](err); ok {
		return report.Code
	}
	return ""
}

func TestPipelineIsOneTransaction(t *testing.T) {
	url := newTesseract(t)
	client, other, ctx := connect(t, url).PgConn(), connect(t, url).PgConn(), t.Context()
	answer(ctx, other, amounts+"; CREATE TABLE copy (id int, a int)")

	// The change overtakes a reader, which may then not write back what it read.
	pipeline := client.StartPipeline(ctx)
	inPipeline(t, pipeline, "SELECT a FROM t")
	answer(ctx, other, "ALTER TABLE t ALTER a TYPE bigint USING a * 100")
	pipeline.SendQueryParams("UPDATE t SET a = 101", nil, nil, nil, nil)
	check(t, pipeline.Sync())
	compare(t, "40001", sqlState(pipeline.Close()))

	pipeline = client.StartPipeline(ctx)
	inPipeline(t, pipeline, "INSERT INTO copy SELECT * FROM t")
	answer(ctx, other, "INSERT INTO t VALUES (2, 200)")
	inPipeline(t, pipeline, "DROP TABLE t")
	check(t, pipeline.Sync())
	compare(t, "40001", sqlState(pipeline.Close()))
}

// A statement that was parsed before a change and runs after it reads its arguments as PostgreSQL
// does when it has all of them come after.
func TestArgumentsOfAWaitingStatement(t *testing.T) {
	outcome := func(url string) string {
		client, changer, ctx := connect(t, url).PgConn(), connect(t, url).PgConn(), t.Context()
		answer(ctx, changer, "CREATE TABLE t (at timestamp)")
		answer(ctx, changer, "BEGIN; LOCK TABLE t; ALTER TABLE t ALTER at TYPE timestamptz")
		inserted := make(chan error)
		go func() {
			inserted <- client.ExecParams(ctx, "INSERT INTO t VALUES ($1)", [][]byte{[]byte("2020-01-01 12:00+09")}, nil, nil, nil).Read().Err
		}()
		// If the statement has not arrived by then, the outcome is the same.
		time.Sleep(100 * time.Millisecond)
		answer(ctx, changer, "COMMIT")
		check(t, <-inserted)
		return answer(ctx, client, "SELECT at AT TIME ZONE 'UTC' FROM t")
	}
	compare(t, outcome(newPostgres(t)), outcome(newTesseract(t)))
}

func TestPreparedStatementIsPlannedAgainInsideAChange(t *testing.T) {
	client, ctx := connect(t, newTesseract(t)).PgConn(), t.Context()
	answer(ctx, client, "CREATE TABLE t (u text); CREATE TABLE other (id int)")
	_, err := client.Prepare(ctx, "add", "INSERT INTO t VALUES ($1)", nil)
	check(t, err)
	answer(ctx, client, "ALTER TABLE t ALTER u TYPE uuid USING u::uuid")
	answer(ctx, client, "BEGIN; ALTER TABLE other ADD x int")
	check(t, client.ExecPrepared(ctx, "add", [][]byte{[]byte("a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11")}, nil, nil).Read().Err)
}

func TestTimeoutEndsARowsExpression(t *testing.T) {
	client, ctx := connect(t, newTesseract(t)).PgConn(), t.Context()
	answer(ctx, client, amounts+"; SET statement_timeout = '100ms'")
	check(t, client.Conn().SetDeadline(time.Now().Add(stepTimeout)))
	for _, change := range []string{
		"ALTER TABLE t ALTER a TYPE text USING pg_sleep(3600)::text",
		"ALTER TABLE t ADD n int; UPDATE t SET n = (SELECT count(*) FROM generate_series(1, 1000000000000 + a))",
	} {
		_, err := client.Exec(ctx, change).ReadAll()
		compare(t, "57014", sqlState(err))
	}
}
