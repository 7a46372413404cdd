// Package postgres runs the PostgreSQL 15 that test suites compare the engine with.
package postgres

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
)

// bin is where Debian installs PostgreSQL 15, unless POSTGRES_BIN says otherwise.
var bin = cmp.Or(os.Getenv("POSTGRES_BIN"), "/usr/lib/postgresql/15/bin")

// A suite shares one server, which listens only on a socket in its own directory.
var (
	dir   string
	owner *syscall.Credential
	boot  = sync.OnceValue(start)
)

// Run runs a suite without the caller's PG* variables, and stops the server if a test started it.
func Run(m *testing.M) int {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "PG") {
			os.Unsetenv(name)
		}
	}
	defer stop()
	return m.Run()
}

// Program returns the path of one of PostgreSQL's programs.
func Program(name string) string { return filepath.Join(bin, name) }

// Require skips the test where PostgreSQL is not installed, except in CI.
func Require(t *testing.T) {
	t.Helper()
	if _, err := os.Stat(Program("postgres")); err != nil {
		if os.Getenv("CI") != "" {
			t.Fatalf("PostgreSQL 15 is not installed; run test/compat/install.sh: %v", err)
		}
		t.Skipf("PostgreSQL 15 is not in %s; run test/compat/install.sh or set POSTGRES_BIN", bin)
	}
}

// NewDatabase returns the URL of an empty database whose name and owner are those of an engine's.
// There is only one such database at a time.
func NewDatabase(t *testing.T) string {
	t.Helper()
	Require(t)
	check(t, boot())
	admin, err := pgx.Connect(t.Context(), "postgres://tesseract@/postgres?host="+dir)
	check(t, err)
	defer admin.Close(context.Background())
	_, err = admin.Exec(t.Context(), "DROP DATABASE IF EXISTS tesseract WITH (FORCE)")
	check(t, err)
	rows, _ := admin.Query(t.Context(), `SELECT format('DROP ROLE %I', rolname) FROM pg_roles WHERE oid >= 16384`)
	dropRoles, err := pgx.CollectRows(rows, pgx.RowTo[string])
	check(t, err)
	for _, sql := range append(dropRoles, "CREATE DATABASE tesseract") {
		_, err = admin.Exec(t.Context(), sql)
		check(t, err)
	}
	return "postgres://tesseract@/tesseract?host=" + dir
}

func start() (err error) {
	if dir, err = os.MkdirTemp("", "postgres"); err != nil {
		return err
	}
	if os.Getuid() == 0 { // PostgreSQL refuses to run as root
		account, err := user.Lookup("nobody")
		if err != nil {
			return err
		}
		uid, _ := strconv.Atoi(account.Uid)
		gid, _ := strconv.Atoi(account.Gid)
		owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
		if err := os.Chown(dir, uid, gid); err != nil {
			return err
		}
	}
	if err := administer("initdb", "--username=tesseract", "--auth=trust", "--locale=C.UTF-8", "--no-sync"); err != nil {
		return err
	}
	options := "-c listen_addresses= -c fsync=off -c jit=off -c timezone=UTC -k " + dir
	return administer("pg_ctl", "start", "--wait", "--log=server.log", "--options="+options)
}

func stop() {
	if dir == "" {
		return
	}
	if err := administer("pg_ctl", "stop", "--mode=immediate"); err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	os.RemoveAll(dir)
}

func administer(program string, args ...string) error {
	command := exec.Command(Program(program), append(args, "--pgdata=data")...)
	command.Dir = dir
	command.SysProcAttr = &syscall.SysProcAttr{Credential: owner}
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, output)
	}
	return nil
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
