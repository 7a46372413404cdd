package database_test

import (
	"archive/zip"
	"bytes"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/wal"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

var makeFixture = flag.Bool("make-fixture", false, "write testdata's fixture for the current format version, if it has none")

func fixturePath(version int) string { return fmt.Sprintf("testdata/format-%d.zip", version) }

// fixtureAnswers are in order, since some of the statements write.
var fixtureAnswers = []struct{ sql, want string }{
	{
		`SELECT flag, small, big, single, double, price, huge, name, code, length(essay), photo, key, day, clock, wall, instant, span,
			raw, doc, tier, tags, added FROM sample WHERE name = 'zoë'`,
		`t|-2|1099511627776|1.5|0.1|12.34|-123456789012345678901234.5|zoë|ab |280|\x00ff|a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11|1999-12-31|` +
			`23:59:59.5|2024-02-29 12:00:00|2024-02-29 10:00:00+00|1 mon 2 days 03:04:00|{"b": 1,"a":2}|{"a": 2, "b": 1}|high|{a,NULL,"b c"}|7`,
	},
	{"SELECT flag, huge, essay, tier, tags, added FROM sample WHERE id = 2", "null|NaN||middle|{}|7"},
	{"SELECT enum_range(NULL::shop.tier), id, obj_description('shop.best'::regclass, 'pg_class') FROM shop.best", "{low,middle,high}|1|the few"},
	{"SELECT array_agg(amount * 1000000000 ORDER BY n) FROM shop.line", "{10000000000,30000000000,40000000000,50000000000}"},
	{"SELECT length(filler) FROM bulk ORDER BY 1", "4\n270000"},
	{"SELECT name, phase FROM tesseract.schema_changes", "0001-last|Committed"},
	{"SELECT has_table_privilege('clerk', 'bulk', 'SELECT'), has_table_privilege('clerk', 'bulk', 'DELETE')", "t|f"},
	{"SELECT extname FROM pg_extension WHERE extname <> 'plpgsql'", "pgcrypto"},
	{"INSERT INTO sample DEFAULT VALUES RETURNING id > 2, tier, added", "t|high|7"},
	{"INSERT INTO sample (price) VALUES (0)", pgerrcode.CheckViolation},
	{"INSERT INTO shop.line VALUES (11, 1)", pgerrcode.UniqueViolation},
	{"INSERT INTO shop.line VALUES (2, 999)", pgerrcode.ForeignKeyViolation},
}

// A fixture is the directory of a killed engine. Never replace one: raise wal.FormatVersion and add another.
func TestEveryFormatVersionOpens(t *testing.T) {
	if _, err := os.Stat(fixturePath(wal.FormatVersion)); err != nil && *makeFixture {
		writeFixture(t)
	}
	for version := 1; version <= wal.FormatVersion; version++ {
		archive, err := zip.OpenReader(fixturePath(version))
		must(t, err)
		dir := t.TempDir()
		must(t, os.CopyFS(dir, archive))
		must(t, archive.Close())

		e, err := open(wal.OS, dir)
		must(t, err)
		for _, answer := range fixtureAnswers {
			got, err := e.exec("", answer.sql)
			if got+sqlerr.Code(err) != answer.want {
				t.Errorf("version %d: %s\n got %s (%v)\nwant %s", version, answer.sql, got, err, answer.want)
			}
		}
		must(t, e.check())
		must(t, e.close())
	}
}

func writeFixture(t *testing.T) {
	script, err := os.ReadFile("testdata/fixture.sql")
	must(t, err)
	dir := t.TempDir()
	e, err := open(wal.OS, dir)
	must(t, err)
	for paragraph := range strings.SplitSeq(string(script), "\n\n") {
		_, err := e.exec("", paragraph)
		must(t, err)
	}
	must(t, e.apply("0001-last", "CREATE INDEX ON sample (day)", changeapi.Online))

	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	must(t, archive.AddFS(os.DirFS(dir)))
	must(t, archive.Close())
	must(t, os.WriteFile(fixturePath(wal.FormatVersion), packed.Bytes(), 0o644))
	must(t, e.close())
}
