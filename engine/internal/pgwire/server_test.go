package pgwire

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sql/session"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

type fixture struct {
	*Server
	t       testing.TB
	host    *session.Host
	address string
	stop    context.CancelFunc
}

func newFixture(t testing.TB, options Options) *fixture {
	db, err := database.Open(database.Options{Dir: t.TempDir()})
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	f := &fixture{t: t, host: session.NewHost(db.DB, session.Config{})}
	f.host.Extend(query.Extension{Functions: []*builtin.Function{
		builtin.Scalar("explode() int4 volatile", func(*builtin.Env, []value.Datum) (value.Datum, error) { panic("boom") }),
	}})
	options.MaxConnections, options.AuthTimeout = cmp.Or(options.MaxConnections, 100), cmp.Or(options.AuthTimeout, time.Minute)
	options.Logger = slog.New(slog.DiscardHandler)
	f.Server, err = NewServer(options)
	must(t, err)
	return f
}

// start serves a new database on loopback. wrap, if given, stands between the server and its listener.
func start(t testing.TB, options Options, wrap ...func(net.Listener) net.Listener) *fixture {
	f := newFixture(t, options)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	f.address = listener.Addr().String()
	for _, wrap := range wrap {
		listener = wrap(listener)
	}
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	go func() { served <- f.Serve(ctx, listener, f.host) }()
	t.Cleanup(func() { must(t, <-served) })
	f.stop = stop
	return f
}

// dial connects as "user" or "user:password".
func (f *fixture) dial(user, parameters string) (*pgconn.PgConn, error) {
	conn, err := pgconn.Connect(f.t.Context(), fmt.Sprintf("postgres://%s@%s/tesseract?%s", user, f.address, parameters))
	if err == nil {
		f.t.Cleanup(func() { conn.Close(context.Background()) })
	}
	return conn, err
}

func (f *fixture) connect() *pgconn.PgConn {
	conn, err := f.dial("tesseract", "")
	must(f.t, err)
	return conn
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantCode(t *testing.T, err error, code string) {
	t.Helper()
	if report, ok := errors.AsType[*pgconn.PgError](err); !ok || report.Code != code {
		t.Errorf("got %v, want SQLSTATE %s", err, code)
	}
}

// ask returns the first value of the last statement's result.
func ask(conn *pgconn.PgConn, sql string) (string, error) {
	results, err := conn.Exec(context.Background(), sql).ReadAll()
	if err != nil || len(results[len(results)-1].Rows) == 0 {
		return "", err
	}
	return string(results[len(results)-1].Rows[0][0]), nil
}

func expect(t testing.TB, conn *pgconn.PgConn, sql, want string) {
	t.Helper()
	if got, err := ask(conn, sql); got != want || err != nil {
		t.Errorf("%s: got %q, %v; want %q", sql, got, err, want)
	}
}

func await(t *testing.T, conn *pgconn.PgConn, sql, want string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(time.Millisecond) {
		got, err := ask(conn, sql)
		if got == want {
			return
		} else if err != nil || time.Now().After(deadline) {
			t.Fatalf("%s: got %q, %v; want %q", sql, got, err, want)
		}
	}
}

// sleep starts a long statement and returns once it is running.
func (f *fixture) sleep(t *testing.T, conn *pgconn.PgConn) <-chan error {
	result := make(chan error, 1)
	go func() {
		_, err := ask(conn, "SELECT pg_sleep(600)")
		result <- err
	}()
	await(t, f.connect(), "SELECT state FROM pg_stat_activity WHERE query = 'SELECT pg_sleep(600)'", "active")
	return result
}

func TestCancelNeedsTheSecret(t *testing.T) {
	f := start(t, Options{})
	conn := f.connect()
	result := f.sleep(t, conn)
	wrong := append([]byte{^conn.SecretKey()[0]}, conn.SecretKey()[1:]...)
	f.host.Cancel(conn.PID(), wrong)
	expect(t, f.connect(), "SELECT count(*) FROM pg_stat_activity WHERE state = 'active'", "2")
	must(t, conn.CancelRequest(t.Context()))
	wantCode(t, <-result, "57014")
	expect(t, conn, "SELECT 1", "1")
}

func TestShutdownTellsBusyAndIdleClients(t *testing.T) {
	f := start(t, Options{})
	idle := f.connect()
	result := f.sleep(t, f.connect())
	f.stop()
	wantCode(t, <-result, "57P01")
	_, err := idle.ReceiveMessage(t.Context())
	wantCode(t, err, "57P01")
}

func TestPanicCostsOneConnection(t *testing.T) {
	f := start(t, Options{})
	victim, bystander := f.connect(), f.connect()
	expect(t, victim, "CREATE TABLE t AS SELECT 1 AS n", "")
	_, err := ask(victim, "SELECT pg_advisory_lock(1); UPDATE t SET n = 2; SELECT explode()")
	wantCode(t, err, "XX000")
	expect(t, bystander, "UPDATE t SET n = n + 10 WHERE pg_try_advisory_lock(1) RETURNING n", "11")
}

func TestIdleTimeouts(t *testing.T) {
	f := start(t, Options{})
	for sql, code := range map[string]string{
		"SET idle_session_timeout = 10":                       "57P05",
		"SET idle_in_transaction_session_timeout = 10; BEGIN": "25P03",
	} {
		conn := f.connect()
		expect(t, conn, sql, "")
		_, err := conn.ReceiveMessage(t.Context())
		wantCode(t, err, code)
	}
}

func TestConnectionLimitSparesTheOperator(t *testing.T) {
	f := start(t, Options{MaxConnections: 1})
	first := f.connect()
	_, err := f.dial("tesseract", "")
	wantCode(t, err, "53300")
	operator, err := f.dial("tesseract_operator", "")
	must(t, err)
	expect(t, operator, "SELECT 1", "1")
	expect(t, first, "SELECT 1", "1")
}

func TestStartupParameters(t *testing.T) {
	f := start(t, Options{})
	conn, err := f.dial("tesseract", `options=-c%20lock_timeout%3D2s%20--search-path%3Da,%5C%20b&TimeZone=Asia/Tokyo&max_protocol_version=3.2`)
	must(t, err)
	expect(t, conn, "RESET ALL; SELECT current_setting('lock_timeout') || current_setting('search_path')", "2sa, b")
	if zone := conn.ParameterStatus("TimeZone"); zone != "Asia/Tokyo" {
		t.Errorf("the reported time zone is %q", zone)
	}
	for parameters, code := range map[string]string{"dbname=other": "3D000", "colour=red": "42704", "options=-F": "42601", "replication=true": "0A000"} {
		_, err := f.dial("tesseract", parameters)
		wantCode(t, err, code)
	}
	_, err = f.dial("postgres", "")
	wantCode(t, err, "28000")
}

func TestOversizedMessageIsRefusedFromItsHeader(t *testing.T) {
	conn := start(t, Options{}).connect()
	_, err := conn.Conn().Write([]byte{'Q', 0x7f, 0xff, 0xff, 0xff})
	must(t, err)
	_, err = conn.ReceiveMessage(t.Context())
	wantCode(t, err, "54000")
}

func TestLostClientCommitsNoCopy(t *testing.T) {
	f := start(t, Options{})
	loader, watcher := f.connect(), f.connect()
	expect(t, loader, "CREATE TABLE t (n int)", "")
	loader.Frontend().Send(&pgproto3.Query{String: "COPY t FROM STDIN"})
	loader.Frontend().Send(&pgproto3.CopyData{Data: []byte(strings.Repeat("1\n", 100))})
	must(t, loader.Frontend().Flush())
	_, err := loader.ReceiveMessage(t.Context())
	must(t, err)
	must(t, loader.Conn().Close())
	await(t, watcher, "SELECT count(*) FROM pg_stat_activity", "1")
	expect(t, watcher, "SELECT count(*) FROM t", "0")
}
