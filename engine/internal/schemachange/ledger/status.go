package ledger

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/failpoint"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// Status is a row of tesseract.schema_changes. Times are zero until they are reached.
type Status struct {
	catalog.Change
	Phase                        changeapi.Phase
	Attempt                      string
	RowsDone, RowsTotal, Backlog int64
	// WaitingFor is an open transaction that has to end before the cut.
	WaitingFor *mvcc.Txn
	// Left estimates the rest of the scan. It is zero if unknown.
	Left time.Duration

	Failure *sqlerr.Error
	// FailedStatement counts from 1. It is zero if the failure is no one statement's.
	FailedStatement int
}

func committed(entry *catalog.Change) Status {
	return Status{Change: *entry, Phase: changeapi.Committed, RowsDone: entry.Rows, RowsTotal: entry.Rows}
}

// run is one attempt at a change.
type run struct {
	options changeapi.Options
	cancel  context.CancelCauseFunc

	mu struct {
		sync.Mutex
		Status
		progress  func() ddam.Progress
		scanBegan time.Time
	}
}

func newRun(name, checksum string, options changeapi.Options, cancel context.CancelCauseFunc) *run {
	r := &run{options: options, cancel: cancel}
	r.mu.Name, r.mu.Checksum, r.mu.StartedAt = name, checksum, time.Now()
	r.mu.Phase, r.mu.Attempt = changeapi.Pending, options.Attempt
	return r
}

func (r *run) status() Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.mu.progress != nil {
		p := r.mu.progress()
		r.mu.WaitingFor = p.WaitingFor
		r.mu.RowsDone, r.mu.Backlog, r.mu.ScanNeeded = p.RowsDone, p.Backlog, r.mu.ScanNeeded || p.Scans
		// Until the scan is over, the plan knows of passes that have not started yet.
		if r.mu.RowsTotal = max(r.mu.RowsTotal, p.RowsTotal); !r.mu.ScanCompletedAt.IsZero() {
			r.mu.RowsTotal = p.RowsDone
		}
	}
	status := r.mu.Status
	if status.Phase == changeapi.Scanning && status.RowsDone > 0 {
		status.Left = time.Duration(float64(time.Since(r.mu.scanBegan)) * float64(status.RowsTotal-status.RowsDone) / float64(status.RowsDone))
	}
	return status
}

func (r *run) update(edit func(*Status)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	edit(&r.mu.Status)
}

// follow shows an attempt's progress from now on.
func (r *run) follow(m *schemachange.Migration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.mu.progress, r.mu.Phase = m.Progress, changeapi.Pending
	r.mu.ScanCompletedAt, r.mu.CDCCompletedAt = time.Time{}, time.Time{}
}

// observe turns the migration's milestones into phases.
func (r *run) observe(ctx context.Context, point ddam.Point) {
	r.mu.Lock()
	switch point {
	case ddam.ChunkScanned:
		if r.mu.Phase == changeapi.Pending {
			r.mu.Phase, r.mu.scanBegan = changeapi.Scanning, time.Now()
		}
	case ddam.ScanComplete:
		// Until now this was the plan's guess.
		r.mu.Phase, r.mu.ScanCompletedAt, r.mu.ScanNeeded = changeapi.CatchingUp, time.Now(), r.mu.progress().Scans
	case ddam.CaughtUp:
		r.mu.Phase, r.mu.CDCCompletedAt = changeapi.Committing, time.Now()
	}
	phase := r.mu.Phase
	r.mu.Unlock()
	failpoint.Reach(ctx, string(phase))
}

func (r *run) finish(ctx context.Context, err error) {
	r.status() // takes the last figures
	r.mu.Lock()
	defer r.mu.Unlock()
	r.mu.progress, r.mu.Backlog, r.mu.WaitingFor = nil, 0, nil
	switch {
	case err == nil && r.options.DryRun:
		r.mu.Phase = changeapi.Checked
	case err == nil:
		r.mu.Phase = changeapi.Committed
	default:
		r.mu.Phase, r.mu.Failure = changeapi.Failed, sqlerr.From(err)
		r.mu.Cut, r.mu.CommittedAt = 0, time.Time{}
		if failed, ok := errors.AsType[*schemachange.StatementError](err); ok {
			r.mu.FailedStatement = failed.Statement
		}
		if errors.Is(context.Cause(ctx), errCancelled) {
			r.mu.Phase = changeapi.Cancelled
		}
	}
}
