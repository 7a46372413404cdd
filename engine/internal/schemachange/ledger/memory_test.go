package ledger

import (
	"context"
	"testing"

	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

const shop = `
	CREATE TABLE customer (id int PRIMARY KEY, email text, city text, credit int);
	CREATE TABLE orders (id serial PRIMARY KEY, customer int REFERENCES customer ON DELETE CASCADE, state text, total int, note text);
	CREATE TABLE archive (id int PRIMARY KEY, total int);
	INSERT INTO customer SELECT i, 'user' || i % 9000 || '@example.com', 'city' || i % 50, i FROM generate_series(1, 10000) i;
	INSERT INTO orders (customer, state, total, note)
	SELECT i % 10000 + 1, (ARRAY['new', 'paid'])[i % 2 + 1], i % 1000, repeat('x', 100) FROM generate_series(1, 50000) i`

func TestPlannedMemory(t *testing.T) {
	e := openEngine(t, database.Options{})
	defer e.close()
	e.mustExec(shop)
	var used int64
	e.db.Workers.Observe(func(_ context.Context, point ddam.Point) {
		if point == ddam.CaughtUp {
			used = e.db.Store.Budget().Used()
			e.runner.Cancel("measured")
		}
	})
	for _, sql := range []string{
		"ALTER TABLE orders ALTER total TYPE numeric USING total / 100.0",
		"ALTER TABLE customer ADD token uuid DEFAULT gen_random_uuid()",
		"CREATE INDEX ON orders (total)",
		"ALTER TABLE orders ADD FOREIGN KEY (total) REFERENCES customer NOT VALID, ADD FOREIGN KEY (customer) REFERENCES customer",
		"ALTER TABLE customer ADD profile text; UPDATE customer SET profile = repeat(email, 20)",
		"ALTER TABLE orders ADD city text; UPDATE orders o SET city = c.city FROM customer c WHERE c.id = o.customer",
		"ALTER TABLE customer ADD spent bigint; UPDATE customer c SET spent = (SELECT sum(total) FROM orders WHERE customer = c.id)",
		"ALTER TABLE customer ADD peers bigint; UPDATE customer c SET peers = (SELECT count(*) FROM customer WHERE city = c.city)",
		"CREATE TABLE ids AS SELECT id FROM orders",
		"CREATE TABLE few AS SELECT * FROM orders WHERE total < 50",
		"CREATE TABLE totals AS SELECT state, sum(total) FROM orders GROUP BY state",
		"CREATE TABLE joined AS SELECT email, o.* FROM orders o JOIN customer c ON c.id = customer; ALTER TABLE joined ADD PRIMARY KEY (id)",
		"CREATE TABLE city (id serial PRIMARY KEY, name text UNIQUE); INSERT INTO city (name) SELECT DISTINCT city FROM customer ORDER BY 1",
		"INSERT INTO archive SELECT id, total FROM orders ON CONFLICT DO NOTHING",
		"DELETE FROM customer WHERE credit < 100",
		"DELETE FROM orders WHERE id NOT IN (SELECT min(id) FROM orders GROUP BY id / 2)",
		`DELETE FROM customer WHERE id IN (SELECT id FROM (SELECT id, row_number() OVER (PARTITION BY email ORDER BY id) n FROM customer) d WHERE n > 1);
			ALTER TABLE customer ADD UNIQUE (email)`,
	} {
		steps, err := e.runner.Plan(t.Context(), sql, changeapi.Options{})
		if err != nil {
			t.Fatalf("%s: %v", sql, err)
		}
		var planned int64
		for _, step := range steps {
			planned += step.ExtraBytes
		}
		e.clean()
		before := e.db.Store.Budget().Used()
		if used = 0; e.runner.Submit("measured", sql, changeapi.Options{}) != nil {
			t.Fatalf("%s was not submitted", sql)
		}
		e.runner.running.Wait()
		t.Logf("%.2f %d %.60s", float64(planned)/float64(used-before), planned>>10, sql)
		if taken := used - before; planned > 2*taken || taken > 2*planned {
			t.Errorf("%s: the plan says %d bytes, and it took %d", sql, planned, taken)
		}
	}
}
