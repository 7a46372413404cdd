package ledger

import (
	"fmt"
	"math/rand/v2"
)

// The table spans three chunks, so that scan workers and CDC meet.
const workloadSchema = `
	CREATE TABLE p (id int PRIMARY KEY, size int);
	CREATE TABLE t (id int PRIMARY KEY, p int, u int, n int);
	INSERT INTO p SELECT i, i FROM generate_series(0, 299) i;
	INSERT INTO t SELECT i, i % 250, i * 10, 1 FROM generate_series(0, 8999) i`

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// randomWrites returns statements in an order that passes through no state which the last would not.
func randomWrites(random *rand.Rand) []string {
	id := func() int { return random.IntN(250) * 37 }
	rarely := func(usual, rare int) int {
		if random.IntN(400) == 0 {
			return rare
		}
		return usual
	}
	key, row := id(), id()
	candidates := []string{
		fmt.Sprintf("INSERT INTO p (id, size) VALUES (%d, 5)", 240+random.IntN(60)),
		fmt.Sprintf("UPDATE p SET size = size + 1 WHERE id = %d", random.IntN(300)),
		fmt.Sprintf("DELETE FROM t WHERE id = %d", id()),
		pick(random,
			fmt.Sprintf("INSERT INTO t (id, p, u, n) VALUES (%d, %d, %d, 1)", key, rarely(key%250, 299), key*10),
			fmt.Sprintf("UPDATE t SET u = %d, p = %d WHERE id = %d", rarely(key*10+random.IntN(10), id()*10), random.IntN(250), key)),
		fmt.Sprintf("UPDATE t SET n = %d WHERE id = %d", rarely(random.IntN(100), pick(random, -1, 70000)), row),
		fmt.Sprintf("DELETE FROM p WHERE id = %d", 240+random.IntN(60)),
	}
	var chosen []string
	for _, sql := range candidates {
		if random.IntN(2) == 0 {
			chosen = append(chosen, sql)
		}
	}
	return chosen
}

// randomChange returns the n-th change.
func randomChange(random *rand.Rand, n int) string {
	if random.IntN(5) < 3 {
		return fmt.Sprintf(pick(random,
			"ALTER TABLE t ALTER n TYPE "+pick(random, "smallint", "int", "bigint", "numeric")+" -- %d",
			"ALTER TABLE t ALTER u TYPE "+pick(random, "int", "bigint", "numeric")+", ALTER id TYPE "+pick(random, "int", "bigint", "numeric")+" -- %d",
			"ALTER TABLE p ALTER id TYPE "+pick(random, "int", "bigint", "numeric")+"; ALTER TABLE t ALTER p TYPE bigint -- %d",
			"ALTER TABLE t ADD COLUMN c%d int DEFAULT 5; ALTER TABLE t ALTER c%[1]d TYPE text",
			"ALTER TABLE t ADD COLUMN IF NOT EXISTS spare int DEFAULT %d",
			"ALTER TABLE t DROP COLUMN IF EXISTS spare -- %d",
			"CREATE INDEX i%d ON t "+pick(random, "(n)", "(p, u DESC)", "((n + 1)) WHERE u > 100"),
			"DROP INDEX IF EXISTS unique_u; CREATE UNIQUE INDEX unique_u ON t (u) -- %d",
			"DROP INDEX IF EXISTS unique_u -- %d",
			"ALTER TABLE t ALTER n SET NOT NULL, ADD CONSTRAINT c%d CHECK (n >= 0)",
		), n)
	}
	return fmt.Sprintf(pick(random,
		"ALTER TABLE t ADD COLUMN c%d bigint; UPDATE t SET c%[1]d = n * 2 + u; CREATE INDEX ON t (c%[1]d)",
		"ALTER TABLE t ADD COLUMN c%d int; UPDATE t SET c%[1]d = p.size FROM p WHERE p.id = t.p; ALTER TABLE t ALTER n TYPE bigint",
		"ALTER TABLE p ADD COLUMN c%d numeric; UPDATE p SET c%[1]d = (SELECT sum(n) FROM t WHERE t.p = p.id)",
		"ALTER TABLE t ALTER n TYPE int USING n %% 7 + %d",
		"CREATE TABLE d%d AS SELECT t.id, t.n, p.size FROM t JOIN p ON p.id = t.p; ALTER TABLE d%[1]d ADD PRIMARY KEY (id)",
		"CREATE TABLE d%d AS SELECT p, count(*), sum(n) FROM t GROUP BY p",
		"CREATE TABLE d%d (p numeric, u numeric); INSERT INTO d%[1]d SELECT p.id, t.u FROM p LEFT JOIN t ON t.p = p.id",
		"ALTER TABLE t DROP CONSTRAINT IF EXISTS fk, ALTER p DROP DEFAULT; DELETE FROM t WHERE NOT EXISTS (SELECT FROM p WHERE p.id = t.p); "+
			"ALTER TABLE t ADD CONSTRAINT fk FOREIGN KEY (p) REFERENCES p ON DELETE "+pick(random, "CASCADE", "NO ACTION", "SET NULL")+" -- %d",
	), n)
}
