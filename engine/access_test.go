package engine_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/tesseract-db/tesseract/engine"
)

func TestErrorsQuoteOnlyWhatTheRoleMayRead(t *testing.T) {
	db := open(t, t.TempDir())
	_, err := db.Exec(t.Context(), `
		CREATE TABLE p (secret text, n int NOT NULL CHECK (n > 0), PRIMARY KEY (secret, n));
		CREATE TABLE c (secret text, n int, FOREIGN KEY (secret, n) REFERENCES p);
		CREATE TABLE late (secret text, n int, FOREIGN KEY (secret, n) REFERENCES p INITIALLY DEFERRED);
		INSERT INTO p VALUES ('hidden', 1), ('hidden', 2); INSERT INTO c VALUES ('hidden', 1); INSERT INTO late VALUES ('hidden', 1);
		CREATE ROLE blind; CREATE ROLE sighted;
		GRANT UPDATE, DELETE ON p, c, late TO blind, sighted; GRANT SELECT ON p, c, late TO sighted`)
	must(t, err)
	for _, sql := range []string{
		"UPDATE p SET n = NULL", "UPDATE p SET n = 0", "UPDATE p SET n = 2", "UPDATE c SET n = 9", "DELETE FROM p", "UPDATE late SET n = 9",
	} {
		for role, sees := range map[string]bool{"blind": false, "sighted": true} {
			_, err := db.Exec(t.Context(), "SET ROLE "+role+"; COMMIT; "+sql)
			report, _ := errors.AsType[*engine.Error](err)
			if report == nil || !strings.HasPrefix(report.Code, "23") || strings.Contains(report.Message+report.Detail, "hidden") != sees {
				t.Errorf("%s as %s: %#v", sql, role, report)
			}
		}
	}
}

func TestChangesEvaluateWithTheRolesPrivileges(t *testing.T) {
	db := open(t, t.TempDir())
	_, err := db.Exec(t.Context(), `
		CREATE SEQUENCE s; CREATE TABLE secret (id int PRIMARY KEY, v int); INSERT INTO secret VALUES (1, 1);
		CREATE ROLE tenant; CREATE TABLE own (id int); INSERT INTO own VALUES (1); ALTER TABLE own OWNER TO tenant;
		GRANT CREATE ON SCHEMA public TO tenant`)
	must(t, err)
	for _, sql := range []string{
		"ALTER TABLE own ADD n int DEFAULT nextval('s')",
		"ALTER TABLE own ADD n int DEFAULT nextval('s') + 1",
		"ALTER TABLE own ALTER id TYPE bigint USING nextval('s')",
		"ALTER TABLE own ADD CHECK (id <= (SELECT v FROM secret WHERE secret.id = own.id))",
		"ALTER TABLE own ADD FOREIGN KEY (id) REFERENCES secret",
		"ALTER TABLE own ADD n int; UPDATE own SET n = nextval('s')",
		"ALTER TABLE own ADD n int; UPDATE own SET n = (SELECT v FROM secret WHERE secret.id = own.id)",
		"ALTER TABLE own ADD n int; SELECT setval('s', max(id)) FROM own",
		"CREATE TABLE taken AS SELECT * FROM secret",
		"CREATE TABLE taken AS SELECT nextval('s') FROM own",
	} {
		_, err := db.Exec(t.Context(), "SET ROLE tenant; "+sql)
		if report, _ := errors.AsType[*engine.Error](err); report == nil || report.Code != "42501" {
			t.Errorf("%s: got %v, want 42501", sql, err)
		}
	}
	expect(t, db, "SELECT is_called FROM s", false)
}
