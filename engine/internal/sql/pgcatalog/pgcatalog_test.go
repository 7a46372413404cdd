package pgcatalog_test

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/sql/pgcatalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/session"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// test/compat compares the catalogs' contents with PostgreSQL's. These tests cover the rest.

const schema = `
CREATE EXTENSION pgcrypto;
CREATE ROLE reader LOGIN;
CREATE TYPE state AS ENUM ('open');
CREATE TABLE orders (id serial PRIMARY KEY, gone int, lines int, state state DEFAULT 'open');
ALTER TABLE orders DROP COLUMN gone;
CREATE TABLE line (order_id int REFERENCES orders, n int,
  CONSTRAINT within CHECK (n <= (SELECT lines FROM orders WHERE id = line.order_id)));
CREATE INDEX ON line ((CASE WHEN n > 0 THEN 'a' END)) WHERE n <> 0;
CREATE VIEW open_orders AS SELECT id FROM orders;
GRANT SELECT ON line TO reader`

func newHost(t *testing.T) *session.Host {
	db, err := database.Open(database.Options{Dir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	return session.NewHost(db.DB, session.Config{})
}

func connect(t *testing.T, host *session.Host, user string) *session.Session {
	s, err := host.Open(session.Login{User: user})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func run(t *testing.T, s *session.Session, sql string) *session.Result {
	t.Helper()
	result, err := s.Exec(t.Context(), sql)
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	return result
}

func expect(t *testing.T, s *session.Session, sql, want string) {
	t.Helper()
	if got := run(t, s, sql).Text(); got != want {
		t.Errorf("%s\n got %s\nwant %s", sql, got, want)
	}
}

func setUp(t *testing.T) (owner, reader *session.Session) {
	host := newHost(t)
	owner = connect(t, host, "tesseract")
	for statement := range strings.SplitSeq(schema, ";") {
		run(t, owner, statement)
	}
	return owner, connect(t, host, "reader")
}

// Datums carry no type, so nothing else would notice a number in a column of text.
func TestEveryCellHasItsColumnsType(t *testing.T) {
	owner, _ := setUp(t)
	for _, table := range pgcatalog.Extension.Tables {
		for _, row := range run(t, owner, fmt.Sprintf("SELECT * FROM %s.%s", table.Schema, table.Name)).Rows {
			for i, column := range table.Columns {
				if row[i].IsNull() {
					continue
				}
				if back, err := value.ParseBinary(column.Type, value.AppendBinary(nil, column.Type, row[i])); err != nil || back != row[i] {
					t.Fatalf("%s.%s holds %v, which is not a %s: %v", table.Name, column.Name, row[i], column.Type, err)
				}
			}
		}
	}
}

func TestFunctionsTakeAnyObject(t *testing.T) {
	owner, _ := setUp(t)
	const everyOID = `(SELECT oid FROM pg_class WHERE relnamespace = 2200 OR relname = 'pg_am' UNION SELECT oid FROM pg_constraint
		UNION SELECT oid FROM pg_type WHERE typnamespace = 2200 UNION VALUES (0::oid), (10), (2200), (6000), (4294967295)) objects`
	samples := map[uint32]string{
		value.OidOID: "oid", value.RegClassOID: "oid", value.TextOID: "'select'::text", value.NameOID: "'reader'::name",
		value.Int2OID: "-1::int2", value.Int4OID: "2", value.BoolOID: "true", value.NodeTreeOID: `'{"defaultOf": 2}'`,
	}
	for _, f := range pgcatalog.Extension.Functions {
		args := make([]string, len(f.Args))
		for i, arg := range f.Args {
			args[i] = cmp.Or(samples[arg.OID], "ARRAY[1]")
		}
		sql := fmt.Sprintf("SELECT %s.%s(%s)::text FROM %s", f.Schema, f.Name, strings.Join(args, ", "), everyOID)
		_, err := owner.Exec(t.Context(), sql)
		if code := sqlerr.Code(err); code == pgerrcode.InternalError || code == pgerrcode.UndefinedFunction {
			t.Errorf("%s: %v", sql, err)
		}
	}
}

func TestEachRoleSeesItsOwnInformationSchema(t *testing.T) {
	owner, reader := setUp(t)
	const tables = "SELECT string_agg(table_name, ' ' ORDER BY table_name) FROM information_schema.tables WHERE table_schema = 'public'"
	expect(t, owner, tables, "line open_orders orders")
	expect(t, reader, tables, "line")
	run(t, owner, "GRANT SELECT ON orders TO reader")
	expect(t, reader, tables, "line orders")

	run(t, owner, "INSERT INTO orders DEFAULT VALUES")
	expect(t, owner, "SELECT last_value IS NULL FROM pg_sequences", "f")
	expect(t, reader, "SELECT last_value IS NULL FROM pg_sequences", "t")
	expect(t, reader, "SELECT n_live_tup FROM pg_stat_user_tables WHERE relname = 'orders'", "1")
}

func TestDefinitionsCanBeRunAgain(t *testing.T) {
	owner, _ := setUp(t)
	const check = "SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conname = 'within'"
	definition := run(t, owner, check).Text()
	if want := "CHECK (n <= (SELECT orders.lines FROM orders WHERE orders.id = line.order_id))"; definition != want {
		t.Errorf("got %s, want %s", definition, want)
	}
	run(t, owner, "ALTER TABLE line DROP CONSTRAINT within")
	run(t, owner, "ALTER TABLE line ADD CONSTRAINT within "+definition)
	expect(t, owner, check, definition)

	const index = "SELECT indexdef FROM pg_indexes WHERE tablename = 'line'"
	definition = run(t, owner, index).Text()
	run(t, owner, "DROP INDEX "+strings.Fields(definition)[2])
	run(t, owner, definition)
	expect(t, owner, index, definition)
}
