package durability

import (
	"bytes"
	"context"
	"fmt"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tesseract-db/tesseract/internal/backup"
	"github.com/tesseract-db/tesseract/test/internal/s3test"
)

// tesseract runs a subcommand that must succeed, and returns its output.
func tesseract(t *testing.T, input []byte, args ...string) []byte {
	t.Helper()
	var messages bytes.Buffer
	command := exec.CommandContext(t.Context(), binary, args...)
	command.Stdin, command.Stderr = bytes.NewReader(input), &messages
	out, err := command.Output()
	if err != nil {
		t.Fatalf("tesseract %v: %v\n%s%s", args, err, out, &messages)
	}
	return out
}

func expectFailure(t *testing.T, want string, args ...string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	if out, err := exec.CommandContext(ctx, binary, args...).CombinedOutput(); err == nil || !strings.Contains(string(out), want) {
		t.Errorf("tesseract %v: want a failure with %q, got %v: %s", args, want, err, out)
	}
}

func TestBackupUnderTrafficAndChanges(t *testing.T) {
	s := start(t, t.TempDir())
	createBank(s)
	load, migrator := startTraffic(s, "prepared"), s.connect()
	changed := make(chan error, 1)
	go func() {
		var err error
		for n := int64(0); n < int64(len(cycle)) && err == nil; n++ {
			err = apply(t.Context(), migrator, n)
		}
		changed <- err
	}()
	var backups [][]byte
	for len(backups) == 0 || len(changed) == 0 && len(backups) < 4 {
		backups = append(backups, tesseract(t, nil, "backup", s.url, "--to", "-"))
	}
	check(t, <-changed)
	s.kill()
	load.acknowledged(t)

	for _, content := range backups {
		dir := t.TempDir()
		tesseract(t, content, "restore", "--from", "-", "--data-dir", dir)
		restored := start(t, dir)
		conn := restored.connect()
		changes := audit(t, conn)
		// The restored database goes on, and is durable, from there.
		check(t, apply(t.Context(), conn, changes))
		restored.kill()
		restored = start(t, dir)
		if found := audit(t, restored.connect()); found != changes+1 {
			t.Errorf("the backup had %d changes, and after one more there are %d", changes, found)
		}
		tesseract(t, nil, "check", restored.url)
		restored.kill()
	}
}

func TestBackupLeavesOutWhatIsUncommitted(t *testing.T) {
	s := start(t, t.TempDir())
	writer, migrator := s.connect(), s.connect()
	execute(t, writer, "CREATE TABLE t (id serial PRIMARY KEY, n int); INSERT INTO t (n) SELECT 1 FROM generate_series(1, 50000)")
	execute(t, writer, "BEGIN; INSERT INTO t (n) VALUES (1)")
	execute(t, migrator, "BEGIN; ALTER TABLE t ALTER n TYPE bigint USING n * 2; SELECT sum(n) FROM t")
	file := filepath.Join(t.TempDir(), "one")
	tesseract(t, nil, "backup", s.url, "--to", file)
	execute(t, writer, "COMMIT")
	execute(t, migrator, "COMMIT")

	conn := start(t, t.TempDir(), "--restore-from", file).connect()
	execute(t, conn, "INSERT INTO t (n) VALUES (1)")
	if sum := number(t, conn, "SELECT sum(n) FROM t"); sum != 50001 {
		t.Errorf("the sum is %d", sum)
	}
}

func TestOneCommandServesFirstStartAndRecovery(t *testing.T) {
	bucket := &s3test.Server{}
	store := httptest.NewServer(bucket)
	defer store.Close()
	t.Setenv("AWS_ACCESS_KEY_ID", s3test.AccessKey)
	t.Setenv("AWS_SECRET_ACCESS_KEY", s3test.SecretKey)
	location := "s3://" + s3test.Bucket + "/shop?endpoint=" + store.URL

	s := start(t, t.TempDir(), "--restore-from", location)
	conn := s.connect()
	execute(t, conn, "CREATE TABLE t (n int)")
	for range 3 {
		execute(t, conn, "INSERT INTO t VALUES (1)")
		tesseract(t, nil, "backup", s.url, "--to", location, "--keep", "2")
	}
	if keys, _ := bucket.Keys(); len(keys) != 2 {
		t.Errorf("the bucket holds %v", keys)
	}

	s = start(t, t.TempDir(), "--restore-from", location)
	execute(t, s.connect(), "INSERT INTO t VALUES (1)")
	s.kill()
	t.Setenv("AWS_ACCESS_KEY_ID", "revoked")
	if rows := number(t, start(t, s.dir, "--restore-from", location).connect(), "SELECT count(*) FROM t"); rows != 4 {
		t.Errorf("after a restore, a write and a restart there are %d rows", rows)
	}
	expectFailure(t, "InvalidAccessKeyId", serveArgs(t.TempDir(), "--restore-from", location)...)
}

// A fixture was taken, by the release that introduced its format, of testdata/backup.sql.
func TestEveryBackupFormatOpens(t *testing.T) {
	for version := 1; version <= backup.FormatVersion; version++ {
		fixture := fmt.Sprintf("testdata/format-%d.backup", version)
		if report := string(tesseract(t, nil, "check", "--backup", fixture)); !strings.Contains(report, "No faults in 5 rows of 2 tables") {
			t.Errorf("%s: %s", fixture, report)
		}
		s := start(t, t.TempDir(), "--restore-from", fixture)
		conn := s.connect()
		for sql, want := range map[string]int64{
			"SELECT count(*) FROM tesseract.schema_changes WHERE name = '0001-widen' AND phase = 'Committed'": 1,
			"SELECT count(*) FROM paid WHERE name = 'Ada' AND total = 12.5 AND details ->> 'gift' = 'true'":   1,
			"INSERT INTO customers (name) VALUES ('Edsger') RETURNING id":                                     3,
		} {
			if got := number(t, conn, sql); got != want {
				t.Errorf("%s: %s gives %d, not %d", fixture, sql, got, want)
			}
		}
		clerk := s.connectAs("clerk", "fixture")
		execute(t, clerk, "SELECT * FROM orders")
		expectCode(t, clerk, "42501", "SELECT * FROM customers")
		expectCode(t, conn, "23503", "INSERT INTO orders (id, customer) VALUES (9, 9)")
	}
}

func TestBadBackupsAndCommands(t *testing.T) {
	whole, err := os.ReadFile("testdata/format-1.backup")
	check(t, err)
	changed := func(at int) []byte {
		content := bytes.Clone(whole)
		content[at] ^= 0x40
		return content
	}
	dir, file := t.TempDir(), filepath.Join(t.TempDir(), "bad")
	for want, content := range map[string][]byte{
		"cut short": whole[:len(whole)-8], "damaged at offset 24": changed(100), "format version 65": changed(8), "not a Tesseract backup": changed(0),
	} {
		check(t, os.WriteFile(file, content, 0o600))
		expectFailure(t, want, "restore", "--from", file, "--data-dir", dir)
	}
	expectFailure(t, "there is no backup", "restore", "--from", t.TempDir(), "--data-dir", dir)

	// Those failures have left the directory empty.
	restore := []string{"restore", "--from", "testdata/format-1.backup", "--data-dir", dir}
	tesseract(t, nil, restore...)
	expectFailure(t, "already holds a database", restore...)
	s := start(t, dir)
	expectFailure(t, "in use by another engine", restore...)
	expectFailure(t, "--keep", "backup", s.url, "--to", file, "--keep", "3")
	expectFailure(t, "--keep", "backup", s.url, "--to", t.TempDir(), "--keep", "0")

	backups := t.TempDir()
	expectFailure(t, "42501", "backup", s.urlOf("clerk", "fixture"), "--to", backups)
	expectFailure(t, "42501", "check", s.urlOf("clerk", "fixture"))
	if left, _ := os.ReadDir(backups); len(left) > 0 {
		t.Errorf("a failed backup left %v", left)
	}
}

func TestCheckFindsADuplicateKey(t *testing.T) {
	s := start(t, t.TempDir())
	execute(t, s.connect(), "CREATE TABLE t (k text PRIMARY KEY); INSERT INTO t VALUES ('key one'), ('key two')")
	var encoder backup.Encoder
	forged := encoder.Header(nil, time.Now())
	_, err := backup.Read(bytes.NewReader(tesseract(t, nil, "backup", s.url, "--to", "-")), func(record []byte) error {
		forged = encoder.Record(forged, bytes.ReplaceAll(record, []byte("key two"), []byte("key one")))
		return nil
	})
	check(t, err)
	file := filepath.Join(t.TempDir(), "forged")
	check(t, os.WriteFile(file, encoder.End(forged), 0o600))
	expectFailure(t, `violates unique constraint "t_pkey"`, "check", "--backup", file)
	expectFailure(t, `violates unique constraint "t_pkey"`, "check", start(t, t.TempDir(), "--restore-from", file).url)
}
