package query_test

import (
	"context"
	"testing"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sql/session"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// shop is the schema of all tests here. Answers are compared with PostgreSQL's in test/compat; these
// tests are about what cannot be seen there.
const shop = `
CREATE TABLE customer (id int PRIMARY KEY, name varchar(20) NOT NULL, city text, active boolean);
CREATE TABLE orders (id bigint PRIMARY KEY, customer_id int NOT NULL, placed date, total numeric(8,2), state text);
CREATE TABLE line (order_id bigint, n int, amount int, PRIMARY KEY (order_id, n));
CREATE TABLE note (order_id bigint, body text);
CREATE INDEX customer_name ON customer (name);
CREATE UNIQUE INDEX customer_lower ON customer (lower(name)) WHERE active;
CREATE INDEX orders_customer ON orders (customer_id, placed DESC);
CREATE INDEX orders_open ON orders (placed) WHERE state IN ('new', 'paid');
CREATE VIEW spending AS SELECT customer_id, sum(total) FROM orders GROUP BY customer_id;
INSERT INTO customer VALUES (1, 'Ada', 'Oslo', true), (2, 'Bo', 'Rome', false);
INSERT INTO orders VALUES (10, 1, '2024-01-01', 5, 'new'), (11, 1, '2024-01-02', 7, 'sent');
INSERT INTO line VALUES (10, 1, 2), (10, 2, 3);`

type fixture struct {
	testing.TB
	db      *database.DB
	session *session.Session
	tx      *table.Tx
	env     *expr.Env
}

func newFixture(t testing.TB) *fixture { return newLimitedFixture(t, 0) }

func newLimitedFixture(t testing.TB, memoryLimit int64) *fixture {
	f := &fixture{TB: t, env: expr.NewEnv()}
	var err error
	f.db, err = database.Open(database.Options{Dir: t.TempDir(), MemoryLimit: memoryLimit})
	f.check(err)
	f.session, err = session.NewHost(f.db.DB, session.Config{}).Open(session.Login{})
	f.check(err)
	f.tx, err = f.db.NewTx()
	f.check(err)
	t.Cleanup(func() {
		f.tx.Close()
		f.session.Close()
		f.check(f.db.Close())
	})
	f.exec(shop)
	return f
}

func (f *fixture) check(err error) {
	if err != nil {
		f.Helper()
		f.Fatal(err)
	}
}

func (f *fixture) exec(sql string) *session.Result {
	f.Helper()
	result, err := f.session.Exec(f.Context(), sql)
	f.check(err)
	return result
}

func (f *fixture) planning() query.Context {
	return query.Context{Catalog: f.db.Catalog(), SearchPath: []string{"public"}}
}

func (f *fixture) parse(sql string) *pg.Node {
	f.Helper()
	statements, err := parse.Parse(sql)
	f.check(err)
	return statements[0].Node
}

func (f *fixture) prepare(sql string) *query.Plan {
	f.Helper()
	plan, err := query.Prepare(f.planning(), f.env, f.parse(sql))
	f.check(err)
	return plan
}

// run runs a plan as one statement of f.tx, and returns the first column of its last row.
func (f *fixture) run(ctx context.Context, plan *query.Plan) (last value.Datum, err error) {
	f.env.Context = ctx
	start, err := f.tx.StartStatement(ctx, f.env)
	if err != nil {
		return last, err
	}
	rows, err := plan.Start(f.tx, f.env)
	if err == nil {
		var row []value.Datum
		for row, err = rows.Next(); row != nil; row, err = rows.Next() {
			last = row[0].Clone()
		}
		rows.Close()
	}
	return last, f.tx.EndStatement(start, err)
}
