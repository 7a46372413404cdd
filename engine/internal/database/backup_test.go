package database_test

import (
	"bytes"
	"io"
	"math/rand/v2"
	"syscall"
	"testing"

	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/wal"
	"github.com/tesseract-db/tesseract/engine/internal/wal/waltest"
	"github.com/tesseract-db/tesseract/internal/backup"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

func TestBackupVersionCoversTheRecords(t *testing.T) {
	if backup.FormatVersion < wal.FormatVersion {
		t.Error("the records have a new format, so backups need a new version and a new fixture")
	}
}

// After a crash or an error at any step of a restore, the next start ends with all of the backup.
func TestInterruptedRestore(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	source, err := open(waltest.New(), "/data")
	must(err)
	defer source.close()
	must(source.apply("first", "CREATE TABLE t (id serial PRIMARY KEY, pad text); INSERT INTO t (pad) SELECT repeat('x', 3000) FROM generate_series(1, 400)", changeapi.Online))
	must(source.apply("second", "ALTER TABLE t ALTER id TYPE bigint", changeapi.Lazy))
	want, err := source.contents()
	must(err)
	_, err = source.exec("pin", "BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
	must(err)
	var content []byte
	for next, piece := source.Backup(), []byte{}; piece != nil; piece = next() {
		content = append(content, piece...)
	}
	restore := func(fs wal.FS) error {
		_, err := database.Restore(fs, "/data", func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(content)), nil })
		return err
	}

	random := rand.New(rand.NewPCG(1, 0))
	for failing, reached := 1, true; reached; failing++ {
		fs, steps := waltest.New(), 0
		outcomes := []*waltest.FS{fs}
		fs.Intercept(func(waltest.Step) error {
			if steps++; steps != failing {
				return nil
			}
			outcomes = append(outcomes, fs.Crash(random, 50))
			return syscall.EIO
		})
		err := restore(fs)
		if reached = steps >= failing; !reached {
			must(err)
		}
		fs.Intercept(nil)
		for _, fs := range outcomes {
			must(restore(fs))
			e, err := open(fs, "/data")
			must(err)
			must(e.expectOneOf(want))
			must(e.close())
		}
	}
}
