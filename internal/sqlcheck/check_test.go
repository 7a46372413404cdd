package sqlcheck

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tesseract-db/tesseract/internal/changeapi"
)

func TestCheck(t *testing.T) {
	const loses = " loses data; set allowDataLoss if that is meant"
	const unsupported = " is not supported in a schema change"
	for _, test := range []struct{ sql, want string }{
		{"\ufeffBEGIN; CREATE TABLE t (id int); CREATE INDEX CONCURRENTLY ON t (id); COMMIT", ""},
		{"CREATE TABLE t (a int, b int); ALTER TABLE t DROP b; TRUNCATE public.t; DROP TABLE t", ""},
		{"CREATE TABLE t AS SELECT 1; ALTER TABLE t RENAME TO u; DROP TABLE u", ""},
		{"DROP INDEX i; DROP VIEW v; DROP SCHEMA s; ALTER TABLE t DROP CONSTRAINT c; SELECT 'DROP TABLE t'", ""},
		{"INSERT INTO t VALUES " + strings.Repeat("(1, 'a'), ", 10_000) + "(1, 'a')", ""},

		{"SELECT 1;\r\nSELECT 'é', FROM", `42601 line 2, column 13: syntax error at or near "FROM"`},
		{"ALTER TABLE t ADD\u00a0c int", `42601 line 1, column 15: syntax error at or near "ADD` + "\u00a0" + `c"; the line holds a no-break space (U+00A0)`},
		{"SELECT (", "42601 line 1, column 9: syntax error at end of input"},
		{"SELECT 'open\nsecond line", `42601 line 1, column 8: unterminated quoted string at or near "'open..."`},
		{"/* nothing */ ;", "42601 the SQL holds no statement"},
		{"SELECT 1;\x00DROP TABLE t", "22021 line 1, column 10: SQL cannot contain a NUL character"},
		{"SELECT 1" + strings.Repeat("+1", 200_000), "54001 line 1, column 4006: statement is nested too deeply"},

		{"SELECT 1;\n-- why\n  DROP TABLE s.t", "55000 line 3, column 3: dropping table t" + loses},
		{"ALTER TABLE t ADD a int, DROP b", "55000 line 1, column 1: dropping column b of table t" + loses},
		{"CREATE TABLE IF NOT EXISTS t (); TRUNCATE t", "55000 line 1, column 34: truncating table t" + loses},
		{"CREATE TABLE t (); DROP TABLE t, other.t", "55000 line 1, column 20: dropping table t" + loses},
		{"CREATE TABLE n (); ALTER TABLE n RENAME TO m; ALTER TABLE t RENAME TO n; DROP TABLE n", "55000 line 1, column 74: dropping table n" + loses},
		{"DROP SCHEMA s CASCADE", "55000 line 1, column 1: dropping schema s with CASCADE" + loses},

		{"CREATE FUNCTION f() RETURNS int AS 'SELECT 1' LANGUAGE sql", "0A000 line 1, column 1: a stored function or procedure" + unsupported},
		{"CREATE INDEX ON t USING gin (j)", "0A000 line 1, column 1: an index of type gin" + unsupported},
		{"CREATE TABLE t (a int) PARTITION BY RANGE (a)", "0A000 line 1, column 1: partitioning" + unsupported},
		{"create or replace rule r AS ON INSERT TO t DO NOTHING", "0A000 line 1, column 1: CREATE RULE" + unsupported},
		{"BEGIN; rollback", "0A000 line 1, column 8: ROLLBACK" + unsupported},
		{"COPY t FROM STDIN", "0A000 line 1, column 1: COPY" + unsupported},
	} {
		got := ""
		if problem := Check(test.sql, changeapi.Options{}); problem != nil {
			got = fmt.Sprint(problem.SQLState, " ", problem)
		}
		if got != test.want {
			t.Errorf("%.80q\n got %s\nwant %s", test.sql, got, test.want)
		}
	}
}

func TestOptionsLiftOnlyTheirOwnCheck(t *testing.T) {
	for _, test := range []struct {
		sql     string
		options changeapi.Options
		refused bool
	}{
		{"DROP TABLE t", changeapi.Options{AllowDataLoss: true}, false},
		{"DROP TABLE t; LISTEN c", changeapi.Options{AllowDataLoss: true}, true},
		{"DROP TABLE t; LISTEN c", changeapi.Options{Baseline: true}, false},
		{"DROP TABEL t", changeapi.Options{Baseline: true}, true},
	} {
		if problem := Check(test.sql, test.options); (problem != nil) != test.refused {
			t.Errorf("Check(%q, %+v) = %v", test.sql, test.options, problem)
		}
	}
}
