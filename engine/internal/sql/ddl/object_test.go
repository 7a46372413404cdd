package ddl_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/password"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange/ledger"
	"github.com/tesseract-db/tesseract/engine/internal/sql/session"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/wal/waltest"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// These tests cover what differs from PostgreSQL, or needs two sessions. test/compat has the rest.

type client struct {
	t       *testing.T
	host    *session.Host
	runner  *ledger.Runner
	session *session.Session
}

func newDatabase(t *testing.T, setUp string) client {
	db, err := database.Open(database.Options{Dir: "/data", FS: waltest.New()})
	if err != nil {
		t.Fatal(err)
	}
	c := client{t: t, host: session.NewHost(db.DB, session.Config{})}
	c.runner = ledger.New(db.DB, c.host)
	c.host.Extend(c.runner.Extension())
	t.Cleanup(func() {
		c.runner.Close()
		if err := db.Close(); err != nil {
			t.Error(err)
		}
	})
	c = c.another()
	c.run(setUp)
	return c
}

func (c client) another() client {
	var err error
	if c.session, err = c.host.Open(session.Login{}); err != nil {
		c.t.Fatal(err)
	}
	c.t.Cleanup(c.session.Close)
	return c
}

func (c client) run(sql string) string {
	c.t.Helper()
	result, err := c.session.Exec(c.t.Context(), sql)
	if err != nil {
		c.t.Fatalf("%s: %v", sql, err)
	}
	return result.Text()
}

func (c client) expect(sql, want string) {
	c.t.Helper()
	if got := c.run(sql); got != want {
		c.t.Errorf("%s gives %q, want %q", sql, got, want)
	}
}

func (c client) refuses(sql, code, mention string) {
	c.t.Helper()
	if _, err := c.session.Exec(c.t.Context(), sql); sqlerr.Code(err) != code || !strings.Contains(err.Error(), mention) {
		c.t.Errorf("%.200s: got %v, want %s naming %q", sql, err, code, mention)
	}
}

// submit runs a named change and returns its phase and SQLSTATE.
func (c client) submit(name, sql string) string {
	if err := c.runner.Submit(name, sql, changeapi.Options{}); err != nil {
		c.t.Fatal(err)
	}
	for {
		outcome := c.run(fmt.Sprintf("SELECT phase, error_sqlstate, pg_sleep(0.001) FROM tesseract.schema_changes WHERE name = '%s'", name))
		if fields := strings.Split(outcome, "|"); !changeapi.Phase(fields[0]).Running() {
			return fields[0] + " " + fields[1]
		}
	}
}

func TestMissingFeaturesAreNamed(t *testing.T) {
	c := newDatabase(t, "CREATE TABLE t (a int); CREATE ROLE r; CREATE TYPE e AS ENUM ()")
	for sql, feature := range map[string]string{
		"CREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT 1'":            "stored function",
		"CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION f()": "trigger",
		"DROP FUNCTION f":                                            "FUNCTION",
		"ALTER FUNCTION f() OWNER TO r":                              "FUNCTION",
		"ALTER TRIGGER g ON t RENAME TO h":                           "TRIGGER",
		"COMMENT ON FUNCTION f() IS 'x'":                             "FUNCTION",
		"COMMENT ON CAST (int AS text) IS 'x'":                       "CAST",
		"CREATE DOMAIN d AS int":                                     "domain",
		"CREATE TYPE pair AS (a int, b int)":                         "composite type",
		"CREATE POLICY p ON t USING (true)":                          "row-level security",
		"CREATE MATERIALIZED VIEW m AS SELECT 1":                     "materialized view",
		"CREATE EXTENSION postgis":                                   "postgis",
		"CREATE TEMP VIEW v AS SELECT 1":                             "temporary",
		"CREATE VIEW v AS TABLE t WITH CHECK OPTION":                 "CHECK OPTION",
		"CREATE VIEW v WITH (security_invoker) AS TABLE t":           "security_invoker",
		"CREATE ROLE s CREATEDB":                                     "CREATEDB",
		"CREATE ROLE s NOINHERIT":                                    "NOINHERIT",
		"CREATE ROLE s VALID UNTIL '2030-01-01'":                     "VALID UNTIL",
		"ALTER ROLE tesseract PASSWORD 'x'":                          "owner's password",
		"GRANT SELECT (a) ON t TO r":                                 "columns",
		"GRANT SELECT ON t TO r WITH GRANT OPTION":                   "grant option",
		"GRANT tesseract TO r WITH ADMIN OPTION":                     "ADMIN",
		"GRANT USAGE ON LANGUAGE sql TO r":                           "language",
		"REVOKE CONNECT ON DATABASE tesseract FROM PUBLIC":           "CONNECT",
		"REVOKE USAGE ON TYPE e FROM PUBLIC":                         "type",
		"DO $$ DECLARE n int; BEGIN END $$":                          "variable",
		"DO $$ BEGIN LOOP END LOOP; END $$":                          "loop",
		"DO $$ BEGIN COMMIT; END $$":                                 "COMMIT",
		"DO $$ BEGIN EXECUTE 'DO ''BEGIN END'''; END $$":             "inside another",
		"DO LANGUAGE plperl ''":                                      "plperl",
		"ALTER ROLE r PASSWORD 'md5" + strings.Repeat("0", 32) + "'": "MD5",
	} {
		c.refuses(sql, pgerrcode.FeatureNotSupported, feature)
	}
}

func TestLimits(t *testing.T) {
	c := newDatabase(t, "CREATE TYPE e AS ENUM ('first', 'last'); CREATE VIEW a AS SELECT 1 AS n; CREATE VIEW b AS TABLE a")
	c.refuses("CREATE OR REPLACE VIEW a AS TABLE b", pgerrcode.InvalidObjectDefinition, "itself")
	c.refuses("DO '"+strings.Repeat("BEGIN ", 100_000)+"'", pgerrcode.StatementTooComplex, "nested")
	for i := range 52 {
		c.run(fmt.Sprintf("ALTER TYPE e ADD VALUE '%d' AFTER 'first'", i))
	}
	c.refuses("ALTER TYPE e ADD VALUE 'one more' AFTER 'first'", pgerrcode.ProgramLimitExceeded, "too many labels")
	c.expect("SELECT 'first'::e < '51' AND '51'::e < '50'", "t")
}

func TestBuiltInRolesAreProtected(t *testing.T) {
	c := newDatabase(t, "CREATE TABLE t (); CREATE ROLE admin SUPERUSER; SET SESSION AUTHORIZATION admin")
	for _, sql := range []string{
		"DROP ROLE tesseract_operator", "ALTER ROLE tesseract_operator PASSWORD 'x'", "GRANT tesseract_operator TO admin",
		"GRANT tesseract TO tesseract_operator", "GRANT SELECT ON t TO tesseract_operator", "ALTER TABLE t OWNER TO tesseract_operator",
	} {
		c.refuses(sql, pgerrcode.ReservedName, "reserved")
	}
	c.refuses("DROP ROLE tesseract", pgerrcode.FeatureNotSupported, "owner")
	c.refuses("ALTER ROLE tesseract RENAME TO other", pgerrcode.FeatureNotSupported, "owner")
	c.refuses("ALTER ROLE tesseract NOLOGIN", pgerrcode.InsufficientPrivilege, "LOGIN")
	c.refuses("CREATE SCHEMA tesseract", pgerrcode.DuplicateSchema, "exists")
}

func TestOnlyAVerifierIsStored(t *testing.T) {
	c := newDatabase(t, "CREATE USER app PASSWORD 'secret'")
	verifier := c.host.Role("app").Verifier
	if _, ok := password.Parse(verifier); !ok {
		t.Fatalf("stored %q", verifier)
	}
	if c.run("CREATE USER twin PASSWORD '" + verifier + "'"); c.host.Role("twin").Verifier != verifier {
		t.Error("a verifier was hashed again")
	}
	if c.run("ALTER USER app PASSWORD NULL"); c.host.Role("app").Verifier != "" {
		t.Error("the password was not cleared")
	}
}

func TestUseThatRacesWithADropFailsAtCommit(t *testing.T) {
	const setUp = "CREATE SCHEMA s; CREATE TYPE e AS ENUM (); CREATE ROLE r; CREATE SEQUENCE q; CREATE TABLE t (a int)"
	for use, drop := range map[string]string{
		"CREATE TABLE s.u ()":                            "DROP SCHEMA s",
		"CREATE TABLE u (a e[])":                         "DROP TYPE e",
		"GRANT SELECT ON t TO r":                         "DROP ROLE r",
		"ALTER TABLE t ALTER a SET DEFAULT nextval('q')": "DROP SEQUENCE q",
	} {
		for _, order := range [][2]string{{use, drop}, {drop, use}} {
			slow := newDatabase(t, setUp)
			slow.run("BEGIN; " + order[0])
			slow.another().run(order[1])
			slow.refuses("COMMIT", pgerrcode.SerializationFailure, "concurrent schema change")
		}
	}
}

func TestOlderSnapshotKeepsItsLabelsAndViews(t *testing.T) {
	c := newDatabase(t, `CREATE TYPE e AS ENUM ('a'); CREATE TABLE t (v e); INSERT INTO t VALUES ('a');
		CREATE VIEW w AS SELECT v FROM t WHERE v = 'a'`)
	old := c.another()
	old.expect("BEGIN ISOLATION LEVEL REPEATABLE READ; TABLE w", "a")
	c.run("ALTER TYPE e RENAME VALUE 'a' TO 'b'; ALTER TABLE t RENAME v TO x; ALTER TABLE t RENAME TO u")
	old.expect("TABLE w", "a")
	old.expect("COMMIT; TABLE w", "b")
}

func TestDoInANamedChange(t *testing.T) {
	c := newDatabase(t, "CREATE TABLE t (a int); INSERT INTO t VALUES (NULL)")
	const guarded = `DO $$ BEGIN
		IF NOT EXISTS (SELECT FROM information_schema.columns WHERE table_name = 't' AND column_name = 'a') THEN
			ALTER TABLE t ADD a int;
		ELSE
			ALTER TABLE t ALTER a TYPE bigint;
		END IF; END $$`
	c.expect("SELECT class FROM tesseract.plan_change($sql$"+guarded+"$sql$)", "Copy")
	for _, test := range []struct{ sql, want string }{
		{guarded, "Committed null"},
		// A handler gets the violation of its own statement, though scans are put off, and not an earlier one's.
		{"DO $$ BEGIN ALTER TABLE t ALTER a SET NOT NULL; EXCEPTION WHEN not_null_violation THEN ALTER TABLE t ADD b int DEFAULT 1; END $$", "Committed null"},
		{"ALTER TABLE t ALTER a SET NOT NULL; DO $$ BEGIN NULL; EXCEPTION WHEN others THEN NULL; END $$", "Failed 23502"},
		{"DO $$ BEGIN DROP TABLE t; END $$", "Failed 55000"},
		{"DROP SCHEMA public CASCADE", "Failed 55000"},
	} {
		if got := c.submit(changeapi.Checksum(test.sql), test.sql); got != test.want {
			t.Errorf("%s: %s, want %s", test.sql, got, test.want)
		}
	}
	c.expect("SELECT pg_typeof(a)::text, b FROM t", "bigint|1")
}
