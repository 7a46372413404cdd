// Package ledger runs named schema changes, detached from any connection, and keeps their ledger.
//
// A change's ledger entry is a catalog object, so it commits in the same log record as the change's
// effects. What is known of running and failed changes is only in memory.
package ledger

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/session"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// maxNameLength is that of a Kubernetes object's name.
const maxNameLength = 253

// Runner is a database's named changes.
type Runner struct {
	db      *table.DB
	host    *session.Host
	running sync.WaitGroup

	mu struct {
		sync.Mutex
		// runs has the latest run of each name since the engine started.
		runs   map[string]*run
		closed bool
	}
}

// New returns a runner whose changes run in sessions of host.
func New(db *table.DB, host *session.Host) *Runner {
	r := &Runner{db: db, host: host}
	r.mu.runs = map[string]*run{}
	return r
}

// Submit starts a change, unless the same one is running or has committed.
func (r *Runner) Submit(name, sql string, options changeapi.Options) error {
	if name == "" || len(name) > maxNameLength {
		return sqlerr.New(pgerrcode.InvalidParameterValue, "a schema change's name must have 1 to %d bytes", maxNameLength)
	}
	checksum := changeapi.Checksum(sql)
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.mu.closed {
		return errShutdown()
	}
	if known, ok := r.status(name); ok && (known.Phase.Running() || known.Phase == changeapi.Committed) {
		if known.Checksum != checksum {
			return sqlerr.New(pgerrcode.DuplicateObject, `schema change "%s" already exists with other SQL`, name).
				WithHint("Give the new SQL a new name.")
		}
		if run := r.mu.runs[name]; known.Phase.Running() && run.options.DryRun && !options.DryRun {
			return sqlerr.New(pgerrcode.ObjectInUse, `a dry run of schema change "%s" is still running`, name).
				WithHint("Wait for it, or cancel it.")
		}
		return nil
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	run := newRun(name, checksum, options, cancel)
	r.mu.runs[name] = run
	r.running.Go(func() {
		defer cancel(nil)
		run.finish(ctx, r.execute(ctx, run, changeapi.Normalize(sql)))
	})
	return nil
}

// Cancel stops a change, and reports whether it was running. One that has reached its commit still commits.
func (r *Runner) Cancel(name string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	run := r.mu.runs[name]
	if run == nil || !run.status().Phase.Running() {
		return false
	}
	run.cancel(errCancelled)
	return true
}

// List returns all changes by name: the committed ones, and the others since the engine started.
func (r *Runner) List() []Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	var all []Status
	for _, run := range r.mu.runs {
		all = append(all, run.status())
	}
	for _, entry := range catalog.All[*catalog.Change](r.db.Catalog()) {
		if r.mu.runs[entry.Name] == nil {
			all = append(all, committed(entry))
		}
	}
	slices.SortFunc(all, func(a, b Status) int { return cmp.Compare(a.Name, b.Name) })
	return all
}

func (r *Runner) status(name string) (Status, bool) {
	if run := r.mu.runs[name]; run != nil {
		return run.status(), true
	}
	if entry, ok := r.db.Catalog().Named(catalog.Name{Space: catalog.Changes, Name: name}).(*catalog.Change); ok {
		return committed(entry), true
	}
	return Status{}, false
}

// Close stops the running changes and waits for them.
func (r *Runner) Close() {
	r.mu.Lock()
	r.mu.closed = true
	for _, run := range r.mu.runs {
		run.cancel(errShutdown())
	}
	r.mu.Unlock()
	r.running.Wait()
}

var errCancelled = sqlerr.New(pgerrcode.QueryCanceled, "the schema change was cancelled")

func errShutdown() error { return sqlerr.New(pgerrcode.AdminShutdown, "the engine is shutting down") }
