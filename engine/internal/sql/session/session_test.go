package session

import (
	"context"
	"testing"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// These tests cover what differs from PostgreSQL on purpose. test/compat compares the rest with it.

func newHost(t testing.TB) *Host {
	db, err := database.Open(database.Options{Dir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := db.Close(); err != nil {
			t.Error(err)
		}
	})
	return NewHost(db.DB, Config{})
}

type client struct {
	*Session
	t testing.TB
}

func connect(t testing.TB, host *Host, user string) client {
	s, err := host.Open(Login{User: user})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return client{s, t}
}

// answer returns the rows of a statement, or its SQLSTATE.
func (c client) answer(sql string) string {
	result, err := c.Exec(context.Background(), sql)
	if err != nil {
		c.t.Logf("%s: %v", sql, err)
		return sqlerr.Code(err)
	}
	return result.Text()
}

func (c client) expect(sql, want string) {
	c.t.Helper()
	if got := c.answer(sql); got != want {
		c.t.Errorf("%s\n got %q\nwant %q", sql, got, want)
	}
}

// await polls until a query gives the wanted answer.
func (c client) await(sql, want string) {
	c.t.Helper()
	for deadline := time.Now().Add(time.Minute); c.answer(sql) != want; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			c.t.Fatalf("%s never gave %q", sql, want)
		}
	}
}

func TestWhatIsNotSupportedIsRefused(t *testing.T) {
	c := connect(t, newHost(t), "")
	c.expect("CREATE TABLE t (id int)", "")
	for _, sql := range []string{
		"BEGIN ISOLATION LEVEL SERIALIZABLE", "SET default_transaction_isolation = serializable",
		"SET datestyle = German", "SET intervalstyle = iso_8601", "SET bytea_output = escape", "SET client_encoding = latin1",
		"SET standard_conforming_strings = off", "SET session_replication_role = replica", "SET extra_float_digits = 0",
		"BEGIN; PREPARE TRANSACTION 'x'", "LISTEN news", "NOTIFY news", "COPY t FROM '/etc/hostname'", "COPY t TO PROGRAM 'cat'",
		"BEGIN; DECLARE c SCROLL CURSOR FOR TABLE t", "BEGIN; DECLARE c CURSOR FOR TABLE t; FETCH PRIOR c",
	} {
		c.expect(sql, "0A000")
		c.expect("ROLLBACK", "")
	}
	c.expect("SET tesseract.stratgy = Lazy", "42704")
	c.expect("SET tesseract.cpu_percent = 101", "22023")
}

func TestRefusedIsolationLeavesNothingToCommit(t *testing.T) {
	c := connect(t, newHost(t), "")
	c.expect("BEGIN ISOLATION LEVEL SERIALIZABLE", "0A000")
	c.expect("CREATE TABLE t (id int)", "25P02")
}

func TestSettingsReachSchemaChanges(t *testing.T) {
	c := connect(t, newHost(t), "")
	c.expect(`SET tesseract.strategy = blocking; SET tesseract.on_conflict = 'RejectWrites';
		SET tesseract.scan_workers = 2; SET tesseract.cdc_workers = 3; SET tesseract.cpu_percent = 40`, "")
	const want = `{"strategy":"Blocking","onConflict":"RejectWrites","allowDataLoss":true,"scanWorkers":2,"cdcWorkers":3,"cpuPercent":40}`
	if got := c.DDLContext().Options.JSON(); got != want {
		t.Errorf("got %s", got)
	}
}

func TestOperatorReachesNoUserData(t *testing.T) {
	host := newHost(t)
	connect(t, host, "").expect("CREATE TABLE t (id serial); GRANT ALL ON t, t_id_seq TO PUBLIC; GRANT CREATE ON SCHEMA public TO PUBLIC", "")
	operator := connect(t, host, "tesseract_operator")
	for _, sql := range []string{
		"TABLE t", "DELETE FROM t", "COPY t TO STDOUT", "TRUNCATE t",
		"CREATE TABLE u ()", "SET ROLE tesseract", "SET SESSION AUTHORIZATION tesseract", "SELECT pg_terminate_backend(1)",
	} {
		operator.expect(sql, "42501")
	}
	operator.expect("SELECT query FROM pg_stat_activity WHERE usename = 'tesseract'", "<insufficient privilege>")
}

func TestDeadlockAcrossAdvisoryAndRowLocks(t *testing.T) {
	host := newHost(t)
	a, b := connect(t, host, ""), connect(t, host, "")
	a.expect("CREATE TABLE t AS SELECT 1 AS n", "")
	a.expect("BEGIN; UPDATE t SET n = 2", "")
	b.expect("BEGIN; SELECT pg_advisory_xact_lock(1)", "")
	other := make(chan string)
	go func() { other <- b.answer("UPDATE t SET n = 3") }()
	if both := a.answer("SELECT pg_advisory_xact_lock(1)") + <-other; both != "40P01" {
		t.Errorf("exactly one side should fail with 40P01; got %q", both)
	}
}

func TestCancelEndsOneStatement(t *testing.T) {
	host := newHost(t)
	sleeper, watcher := connect(t, host, ""), connect(t, host, "")
	result := make(chan string)
	go func() { result <- sleeper.answer("SELECT pg_sleep(600)") }()
	watcher.await("SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE query = 'SELECT pg_sleep(600)' AND state = 'active'", "t")
	if got := <-result; got != "57014" {
		t.Errorf("got %q", got)
	}
	host.Cancel(sleeper.CancelKey()) // an idle session ignores it
	sleeper.expect("SELECT 1", "1")
}
