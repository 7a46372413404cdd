// Package database keeps a table.DB in a directory: it recovers it, logs it and checkpoints it.
package database

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/wal"
)

// Options say where a database lives and what it may use. Only Dir is required.
type Options struct {
	Dir string
	FS  wal.FS
	// MemoryLimit bounds rows and indexes, in bytes. Zero is no limit.
	MemoryLimit int64
	// ScanWorkers and CDCWorkers are a schema change's defaults. They run on CPUs, if that is set.
	ScanWorkers, CDCWorkers int
	CPUs                    []int
	// CheckpointAfter is the least log, in bytes, that is worth a checkpoint.
	CheckpointAfter int64
	// OnFailure is told when the log has failed for good. No commit is acknowledged after that.
	OnFailure func(error)
	Logger    *slog.Logger
}

// Log is where a database's records go: its own files, or a group of replicas.
type Log interface {
	mvcc.Log
	// Written counts bytes, and only ever grows.
	Written() int64
	// Truncate says that a checkpoint has made the records before this one needless.
	Truncate(before uint64) error
	Close() error
}

// DB is an open database.
type DB struct {
	*table.DB
	options    Options
	currentLog atomic.Pointer[Log]
	lock       io.Closer

	checkpoint struct {
		sync.Mutex
		// seq is the last record that the newest checkpoint covers, and written was the log's size then.
		seq, replayFrom uint64
		size, written   int64
	}
	stop       context.CancelFunc
	background sync.WaitGroup
}

// Open recovers the database in a directory, or creates it.
func Open(options Options) (*DB, error) {
	options = options.withDefaults()
	lock, err := wal.Lock(options.FS, options.Dir)
	if err != nil {
		return nil, err
	}
	db, err := OpenLocked(options)
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	db.lock = lock
	return db, nil
}

// OpenLocked is Open for a caller that holds the directory's lock.
func OpenLocked(options Options) (*DB, error) {
	r := newRecovery(options.withDefaults())
	log, err := r.run(math.MaxUint64)
	if err != nil {
		return nil, err
	}
	r.start(log)
	r.replayer.Finish()
	return r.db, nil
}

func (o Options) withDefaults() Options {
	if o.FS == nil {
		o.FS = wal.OS
	}
	if o.OnFailure == nil {
		o.OnFailure = func(error) {}
	}
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	o.CheckpointAfter = cmp.Or(o.CheckpointAfter, defaultCheckpointAfter)
	return o
}

func (db *DB) log() Log { return *db.currentLog.Load() }

// LogWritten returns the bytes logged so far.
func (db *DB) LogWritten() int64 { return db.log().Written() }

// Close writes a checkpoint and frees the database. Every transaction must have ended.
func (db *DB) Close() error {
	db.stopWork()
	return errors.Join(db.Checkpoint(), db.Discard())
}

// Discard frees the database without a checkpoint.
func (db *DB) Discard() error {
	db.stopWork()
	db.Store.Stop()
	db.Store.Release()
	err := db.log().Close()
	if db.lock != nil {
		err = errors.Join(err, db.lock.Close())
	}
	return err
}

func (db *DB) stopWork() {
	db.stop()
	db.background.Wait()
	db.Workers.Close()
}
