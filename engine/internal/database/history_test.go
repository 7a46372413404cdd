package database_test

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// A step commits at most once, so a crash during it leaves the contents of before or of after.
type step struct {
	session, sql string
	// name makes it a named change.
	name     string
	strategy changeapi.Strategy
	// refusal is the SQLSTATE that it must fail with.
	refusal string
}

func (s step) String() string { return fmt.Sprintf("%.70s", s.sql) }

func (s step) run(e *engine) (err error) {
	if s.name != "" {
		err = e.apply(s.name, s.sql, s.strategy)
	} else {
		_, err = e.exec(s.session, s.sql)
	}
	switch {
	case sqlerr.Code(err) == s.refusal:
		return nil
	case err == nil:
		return fmt.Errorf("it was not refused with %s", s.refusal)
	}
	return err
}

// An episode needs no session that an earlier one opened.
type episode []step

var checkpoint = step{sql: "CHECKPOINT"}

func in(session, sql string) step { return step{session: session, sql: sql} }

// history has each kind of commit and of schema change, with seeded traffic and checkpoints between
// the steps. Its values depend only on the seed, unless volatile is set.
func history(seed uint64, volatile bool) []episode {
	random := rand.New(rand.NewPCG(seed, 0))
	stamp := "text DEFAULT 'constant'"
	if volatile {
		stamp = "text DEFAULT gen_random_uuid() || ' ' || clock_timestamp()"
	}
	episodes := []episode{
		{{sql: `CREATE TABLE account (id serial PRIMARY KEY, balance int NOT NULL DEFAULT 100, note varchar(20), visits int DEFAULT 1);
			INSERT INTO account (note) SELECT 'n' || i FROM generate_series(1, 40) i`}},
		{{sql: "ALTER TABLE account ALTER balance TYPE numeric(10,2)"}},
		{{name: "0001", sql: "ALTER TABLE account ADD COLUMN stamp " + stamp + ", ADD COLUMN n serial; CREATE UNIQUE INDEX ON account (n)"}},
		{{name: "0002", sql: "ALTER TABLE account ALTER note TYPE int USING note::int", refusal: pgerrcode.InvalidTextRepresentation}},
		{ // A change stays open across other commits and checkpoints, and a writer across its cut.
			in("change", "BEGIN; ALTER TABLE account ALTER n TYPE bigint, ADD CHECK (balance > -1000)"),
			in("writer", "BEGIN; INSERT INTO account (note) VALUES ('across the cut')"),
			checkpoint,
			{sql: "UPDATE account SET note = 'meanwhile' WHERE id % 7 = 0"},
			checkpoint,
			in("change", "COMMIT"),
			in("writer", "COMMIT"),
		},
		{in("change", "BEGIN; ALTER TABLE account ALTER balance TYPE float8"), checkpoint, in("change", "ROLLBACK")},
		{{name: "0003", strategy: changeapi.Lazy, sql: "ALTER TABLE account ALTER visits TYPE bigint"}},
		{{name: "0004", sql: `CREATE SCHEMA shop; CREATE TYPE shop.tier AS ENUM ('low', 'high');
			ALTER TABLE account ADD COLUMN tier shop.tier NOT NULL DEFAULT 'low';
			UPDATE account SET tier = 'high' WHERE id % 3 = 0;
			CREATE TABLE shop.copy AS SELECT id, balance FROM account`}},
		{
			{sql: "CREATE TABLE card (owner int, number int); INSERT INTO card SELECT id, id FROM account"},
			{sql: `DELETE FROM card WHERE owner NOT IN (SELECT id FROM account);
				ALTER TABLE card ADD PRIMARY KEY (number), ADD FOREIGN KEY (owner) REFERENCES account ON DELETE CASCADE`},
			{sql: "ALTER TABLE account DROP COLUMN stamp; ALTER TABLE account RENAME n TO position"},
		},
		{
			{sql: `CREATE VIEW rich AS SELECT id FROM account WHERE tier = 'high'; CREATE ROLE clerk;
				GRANT SELECT ON rich TO clerk; COMMENT ON VIEW rich IS 'few'`},
			{sql: "ALTER TYPE shop.tier ADD VALUE 'middle' BEFORE 'high'; ALTER TYPE shop.tier RENAME VALUE 'high' TO 'top'"},
		},
		{ // This commit is logged in parts.
			{sql: "CREATE TABLE bulk (filler text)"},
			{sql: "INSERT INTO bulk SELECT repeat(i::text, 100000) FROM generate_series(1, 4) i; UPDATE account SET note = 'with bulk' WHERE id < 5"},
			{sql: "TRUNCATE bulk, card; INSERT INTO bulk VALUES ('after')"},
		},
		{{name: "0005", sql: "DROP TABLE bulk; DROP SCHEMA shop CASCADE"}},
	}
	for i := range episodes {
		for range 2 {
			a, b := 1+random.IntN(40), 1+random.IntN(40)
			traffic := []string{
				fmt.Sprintf("BEGIN; UPDATE account SET balance = balance - 3 WHERE id = %d; UPDATE account SET balance = balance + 3 WHERE id = %d; COMMIT", a, b),
				fmt.Sprintf("DELETE FROM account WHERE id = %d; INSERT INTO account (note) VALUES ('for %[1]d')", a),
				"BEGIN; INSERT INTO account (note) VALUES ('kept'); SAVEPOINT s; DELETE FROM account; ROLLBACK TO s; COMMIT",
				checkpoint.sql,
			}
			episodes[i] = slices.Insert(episodes[i], 1+random.IntN(len(episodes[i])), step{sql: traffic[random.IntN(len(traffic))]})
		}
	}
	return episodes
}
