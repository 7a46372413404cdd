package session

import (
	"fmt"
	"testing"

	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

const replanSchema = `CREATE TYPE size AS ENUM ('s', 'l');
	CREATE TABLE t (id int PRIMARY KEY, n int, code text, size size); INSERT INTO t VALUES (1, 10, '7', 's')`

// Each change commits once between Parse and Bind, and once between Bind and Execute.
func TestPreparedStatementKeepsItsDescription(t *testing.T) {
	const star = "SELECT * FROM t WHERE id = $1"
	for _, c := range []struct{ sql, argument, change, want string }{
		{star, "1", "ALTER TABLE t ALTER id TYPE bigint, ALTER n TYPE numeric(8,2), ALTER code TYPE int USING code::int", "1|10|7|s"},
		{star, "1", "ALTER TABLE t ADD COLUMN extra int DEFAULT 5", "1|10|7|s"},
		{star, "1", "ALTER TABLE t RENAME n TO amount", "1|10|7|s"},
		{star, "1", "ALTER TABLE t DROP n, ADD n bigint DEFAULT 3", "1|3|7|s"},
		{star, "1", "ALTER TABLE t ALTER size TYPE text", "1|10|7|s"},
		{star, "1", "ALTER TYPE size RENAME VALUE 's' TO 'small'", "1|10|7|small"},
		{star, "1", "ALTER TABLE t ALTER id TYPE text", "1|10|7|s"},
		{star, "1", "ALTER TABLE t DROP code", "0A000"},
		{star, "1", "ALTER TABLE t ALTER n TYPE bigint USING n * 1e9", "0A000"},
		{star, "1", "ALTER TABLE t ALTER n TYPE numeric USING n / 3.0", "0A000"},
		{star, "1", "DROP TABLE t", "42P01"},
		{"SELECT sum(n) FROM t WHERE code = $1", "7", "ALTER TABLE t ALTER n TYPE bigint, ALTER code TYPE int USING code::int", "10"},
		{"UPDATE t SET code = $1 RETURNING code", "8", "ALTER TABLE t ALTER code TYPE int USING code::int", "8"},
		{"UPDATE t SET code = $1 RETURNING code", "x", "ALTER TABLE t ALTER code TYPE int USING code::int", "22P02"},
		{"SELECT size FROM t WHERE size = $1", "s", `CREATE TYPE next AS ENUM ('l', 's');
			ALTER TABLE t ALTER size TYPE next USING size::text::next; DROP TYPE size`, "s"},
	} {
		for _, afterBind := range []bool{false, true} {
			t.Run(fmt.Sprint(c.change, afterBind), func(t *testing.T) {
				host := newHost(t)
				holder, changer := connect(t, host, ""), connect(t, host, "")
				changer.expect(replanSchema, "")
				must(t, holder.Prepare("held", c.sql, nil))
				if !afterBind {
					changer.expect(c.change, "")
				}
				portal := holder.bind("held", c.argument)
				if afterBind {
					changer.expect(c.change, "")
				}

				described, out := portal.Columns(), &collector{}
				_, err := holder.Execute(portal, allRows, true, out)
				if got := out.last.Text() + sqlerr.Code(err); got != c.want {
					t.Fatalf("got %q (%v), want %q", got, err, c.want)
				}
				if c.want == "0A000" && sqlerr.From(err).Routine != "RevalidateCachedQuery" {
					t.Errorf("drivers would not retry after %+v", err)
				}
				for i, column := range out.last.Columns {
					if column.Name != described[i].Name || column.Type.OID != described[i].Type.OID {
						t.Errorf("column %v was described as %v", column, described[i])
					}
				}
			})
		}
	}
}

func TestParsingAgainGivesTheNewDescription(t *testing.T) {
	c := connect(t, newHost(t), "")
	c.expect(replanSchema, "")
	for _, want := range []value.Type{value.Int4, value.Int8} {
		must(t, c.Prepare("", "SELECT n FROM t WHERE n = $1", nil))
		if p, _ := c.Statement(""); p.Params[0].OID != want.OID || p.Columns[0].Type.OID != want.OID {
			t.Errorf("described as %v and %v, want %v", p.Params, p.Columns, want)
		}
		c.expect("ALTER TABLE t ALTER n TYPE bigint", "")
	}
}

func TestEnumParameterTakesANewLabel(t *testing.T) {
	c := connect(t, newHost(t), "")
	c.expect(replanSchema+"; PREPARE resize AS UPDATE t SET size = $1 RETURNING size", "")
	c.expect("ALTER TYPE size ADD VALUE 'm' BEFORE 'l'", "")
	c.expect("EXECUTE resize ('m')", "m")
}

func TestSuspendedPortalKeepsItsRowsAcrossAChange(t *testing.T) {
	host := newHost(t)
	reader, changer := connect(t, host, ""), connect(t, host, "")
	changer.expect("CREATE TABLE t AS SELECT i, 'row ' || i AS name FROM generate_series(1, 5000) i", "")
	reader.expect("BEGIN; DECLARE c CURSOR FOR TABLE t; FETCH c", "1|row 1")
	changer.expect("ALTER TABLE t ALTER i TYPE bigint USING -i, DROP name", "")
	reader.expect("SELECT min(i) FROM t", "-5000")
	reader.expect("MOVE 4998 c; FETCH ALL c", "5000|row 5000")
}

func (c client) bind(statement string, arguments ...string) *Portal {
	p, err := c.Bind("", statement)
	must(c.t, err)
	for i, text := range arguments {
		p.Arguments[i], err = value.ParseText(p.Params()[i], text, nil)
		must(c.t, err)
	}
	return p
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
