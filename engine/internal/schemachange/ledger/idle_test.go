package ledger

import (
	"slices"
	"testing"

	"github.com/tesseract-db/tesseract/engine/internal/database"
)

const openRewrite = "BEGIN; ALTER TABLE t ALTER v TYPE bigint USING v + 1; CREATE INDEX ON t (v)"

func (e *engine) execAs(name, sql string) {
	e.t.Helper()
	if _, err := e.session(name).Exec(e.t.Context(), sql); err != nil {
		e.t.Fatalf("%s: %v", sql, err)
	}
}

func TestIdleChangeKeepsNoOldVersions(t *testing.T) {
	e := openEngine(t, database.Options{})
	defer e.close()
	e.mustExec(bigTable)
	e.execAs("ddl", openRewrite)
	usedAfter := func(updates int) int64 {
		for range updates {
			e.mustExec("UPDATE t SET v = v + 1")
			for range 4 {
				e.db.Store.Clean()
			}
		}
		return e.db.Store.Budget().Used()
	}
	if early, late := usedAfter(3), usedAfter(20); late > early+early/4 {
		t.Errorf("memory grew from %d to %d bytes beside an idle change", early, late)
	}
	e.execAs("ddl", "COMMIT")
	if got := e.mustExec("SELECT count(*) FROM t WHERE v = id + 24"); got != "10000" {
		t.Errorf("%s rows have all updates and the change, want 10000", got)
	}
}

func TestCheckpointCutsTheLogBesideAnIdleChange(t *testing.T) {
	for ending, want := range map[string]string{"COMMIT": "2", "ROLLBACK": "1", "SELECT": "1"} {
		t.Run(ending, func(t *testing.T) {
			e := openEngine(t, database.Options{})
			defer e.close()
			e.mustExec(bigTable)
			e.execAs("ddl", openRewrite)
			before, err := e.fs.List("data")
			if err != nil {
				t.Fatal(err)
			}
			e.mustExec("UPDATE t SET v = v + 1 WHERE id <= 5000")
			e.mustExec("CHECKPOINT")
			e.mustExec("UPDATE t SET v = v + 1 WHERE id > 5000")
			e.mustExec("CHECKPOINT")
			after, err := e.fs.List("data")
			if err != nil {
				t.Fatal(err)
			}
			if slices.ContainsFunc(before, func(name string) bool { return name != "LOCK" && slices.Contains(after, name) }) {
				t.Errorf("files before the checkpoints: %v, and after: %v", before, after)
			}

			e.execAs("ddl", ending)
			recovered := e.afterCrash()
			defer recovered.close()
			recovered.requireConsistent()
			if got := recovered.mustExec("SELECT count(*) FROM t WHERE v = id + " + want); got != "10000" {
				t.Errorf("%s rows were recovered with v = id + %s, want 10000", got, want)
			}
		})
	}
}
