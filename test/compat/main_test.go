// Package compat runs the same work on PostgreSQL 15 and on Tesseract and compares the answers.
package compat

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tesseract-db/tesseract/engine"
	"github.com/tesseract-db/tesseract/test/internal/postgres"
)

func TestMain(m *testing.M) { os.Exit(postgres.Run(m)) }

// newPostgres returns the URL of an empty database on PostgreSQL.
func newPostgres(t *testing.T) string {
	t.Helper()
	return postgres.NewDatabase(t)
}

// newTesseract starts an empty engine for the length of the test and returns its URL.
func newTesseract(t *testing.T) string {
	t.Helper()
	db, err := engine.Open(engine.Options{DataDir: t.TempDir()})
	check(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	served := make(chan error)
	go func() { served <- db.Serve(t.Context(), listener) }()
	t.Cleanup(func() {
		check(t, <-served)
		check(t, db.Close())
	})
	return fmt.Sprintf("postgres://tesseract@%s/tesseract", listener.Addr())
}

func connect(t *testing.T, url string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	check(t, err)
	t.Cleanup(func() { conn.Close(context.Background()) })
	return conn
}

// run runs one of PostgreSQL's client programs and returns all that it printed.
func run(t *testing.T, input, program string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), postgres.Program(program), args...)
	command.Stdin = strings.NewReader(input)
	command.Env = append(os.Environ(), "LC_ALL=C.UTF-8")
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, output)
	}
	return string(output)
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	check(t, err)
	return string(text)
}

// forEachFile runs a subtest, named as the file is, on the text of each file that matches.
func forEachFile(t *testing.T, pattern string, test func(t *testing.T, text string)) {
	paths, _ := filepath.Glob(pattern)
	if len(paths) == 0 {
		t.Fatalf("no file matches %s", pattern)
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), func(t *testing.T) { test(t, readFile(t, path)) })
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
