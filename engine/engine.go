// Package engine embeds Tesseract: an in-memory SQL database with a durable log, which speaks
// PostgreSQL's protocol and changes its schema without stopping anyone.
package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/pgwire"
	"github.com/tesseract-db/tesseract/engine/internal/replica"
	"github.com/tesseract-db/tesseract/engine/internal/resources"
)

const (
	defaultMaxConnections = 1000
	authTimeout           = time.Minute
)

// ErrClosed is returned by the methods of a DB that has been closed.
var ErrClosed = errors.New("the database is closed")

// Options configure a database. Only DataDir is required.
type Options struct {
	// DataDir holds the log and the checkpoints. It is created if it is missing.
	DataDir string
	// RestoreFrom, if set, opens the backup that fills DataDir while that holds no database: see Restore.
	RestoreFrom func() (io.ReadCloser, error)
	// Cores is how many cores to plan for. Zero is all that the cpuset and CPU limit allow.
	Cores int
	// MemoryLimit is the memory of the whole process, in bytes. Zero is the cgroup's limit.
	MemoryLimit int64
	// OwnsProcess lets the engine tune Go's collector, and bound statements and values, so that the whole
	// process stays within MemoryLimit. Otherwise only data and working memory are bounded.
	OwnsProcess bool

	// PasswordFile holds the password of the owner, role tesseract. Without it, Serve accepts only
	// a loopback listener. Like the other files, it is read again when it changes.
	PasswordFile string
	// OperatorPasswordFile holds the password of role tesseract_operator.
	OperatorPasswordFile string
	// TLSCertFile and TLSKeyFile are in PEM. With them, clients from other hosts must use TLS.
	TLSCertFile, TLSKeyFile string
	// MaxConnections bounds the clients of Serve. Zero is 1000.
	MaxConnections int

	// Group makes the database one of several replicas.
	Group GroupOptions

	// Logger is silent if nil.
	Logger *slog.Logger
}

// DB is an open database. It is safe for concurrent use.
type DB struct {
	options Options
	plan    resources.Plan
	server  *pgwire.Server
	// node is nil outside a group.
	node    *replica.Node
	current atomic.Pointer[instance]

	// life ends, with the reason as its cause, when the database is closed or its log fails.
	life           context.Context
	end            context.CancelCauseFunc
	release, close func() error
}

// Open recovers the database in options.DataDir, or creates one. One process at a time may have it open.
// A member of a group loads its data after Open has returned: see Ready.
func Open(options Options) (*DB, error) {
	if options.DataDir == "" {
		return nil, errors.New("no data directory was given")
	}
	if options.MaxConnections < 0 {
		return nil, errors.New("the limit on connections is negative")
	}
	options.MaxConnections = cmp.Or(options.MaxConnections, defaultMaxConnections)
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	plan, err := resources.Detect(options.Cores, options.MemoryLimit)
	if err != nil {
		return nil, err
	}

	db := &DB{options: options, plan: plan}
	db.server, err = pgwire.NewServer(pgwire.Options{
		PasswordFile: options.PasswordFile, OperatorPasswordFile: options.OperatorPasswordFile,
		CertFile: options.TLSCertFile, KeyFile: options.TLSKeyFile,
		MaxConnections: options.MaxConnections, AuthTimeout: authTimeout, Logger: options.Logger,
	})
	if err != nil {
		return nil, err
	}
	options.Logger.Info("opening the database", "dir", options.DataDir, "cores", plan.Cores, "exclusive", plan.Exclusive,
		"scanWorkers", plan.ScanWorkers, "cdcWorkers", plan.CDCWorkers, "dataMemoryBytes", plan.DataMemory)
	db.life, db.end = context.WithCancelCause(context.Background())
	if options.OwnsProcess {
		go plan.ConfineHeap(db.life)
	}
	open := db.openAlone
	if options.Group.enabled() {
		open = db.join
	}
	err = open(database.Options{
		Dir: options.DataDir, MemoryLimit: plan.DataMemory,
		ScanWorkers: plan.ScanWorkers, CDCWorkers: plan.CDCWorkers, CPUs: plan.MigrationCPUs,
		OnFailure: db.end, Logger: options.Logger,
	})
	if err != nil {
		db.end(err)
		return nil, err
	}
	db.close = sync.OnceValue(func() error {
		db.end(ErrClosed)
		return db.release()
	})
	return db, nil
}

func (db *DB) openAlone(storage database.Options) error {
	if member, err := replica.InGroup(storage.Dir); err != nil {
		return err
	} else if member {
		return fmt.Errorf("%s belongs to a member of a group, and must be opened as one", storage.Dir)
	}
	if db.options.RestoreFrom != nil {
		if _, err := Restore(storage.Dir, db.options.RestoreFrom); err != nil {
			return fmt.Errorf("restoring a backup: %w", err)
		}
	}
	store, err := database.Open(storage)
	if err != nil {
		return err
	}
	in := db.load(store)
	in.Promote()
	db.release = func() error {
		in.Stop()
		return store.Close()
	}
	return nil
}

// Ready reports whether the database is loaded and, if it is a standby, has caught up with the primary
// and heard from it in the last 15 seconds.
func (db *DB) Ready() bool { return db.life.Err() == nil && (db.node == nil || db.node.Ready()) }

// Close cancels what is running, writes a checkpoint and frees the database's memory. The primary of
// a group first hands over to a standby.
func (db *DB) Close() error { return db.close() }
