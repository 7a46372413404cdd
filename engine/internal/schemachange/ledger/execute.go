package ledger

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/failpoint"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// execute runs a change to its durable commit, or leaves no trace.
func (r *Runner) execute(ctx context.Context, run *run, sql string) (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("the schema change met a fault: %v\n%s", fault, debug.Stack())
		}
	}()
	if timeout := run.options.Timeout; timeout > 0 {
		var stop context.CancelFunc
		ctx, stop = context.WithTimeoutCause(ctx, timeout, sqlerr.New(pgerrcode.QueryCanceled, "the schema change ran past its timeout of %s", timeout))
		defer stop()
	}
	failpoint.Reach(ctx, string(changeapi.Pending))
	if run.options.Baseline {
		sql = ""
	}
	// If the rehearsal fails, so will the change, and with a better report.
	steps, mode, err := r.rehearse(ctx, sql, run.options)
	if err == nil {
		run.showPlan(steps)
	}
	for attempts, again := 1, true; again; attempts++ {
		mode, again, err = r.attempt(ctx, run, sql, mode, attempts)
	}
	if err == nil {
		failpoint.Reach(ctx, string(changeapi.Committed))
	} else if cause := context.Cause(ctx); cause != nil && !errors.Is(err, cause) {
		err = cause
	}
	return err
}

// maxAttempts bounds how often a change starts again because of what others did.
const maxAttempts = 5

var errWounded = sqlerr.New(pgerrcode.DeadlockDetected, "the schema change kept a client waiting for a row")

// attempt runs the change once. again says that it lost to a client, and should run in the next mode.
func (r *Runner) attempt(ctx context.Context, run *run, sql string, mode schemachange.Mode, attempts int) (next schemachange.Mode, again bool, err error) {
	s, err := r.openScript(run.options, mode, run.observe)
	if err != nil {
		return mode, false, err
	}
	defer s.close()
	own, wound := context.WithCancelCause(ctx)
	defer wound(nil)
	if !mode.Lockless && run.options.Strategy == changeapi.Online {
		s.tx.Txn().GiveWay(func() { wound(errWounded) })
	}
	run.follow(s.rows)
	if err = r.apply(own, run, s, sql); err == nil || ctx.Err() != nil {
		return mode, false, err
	}
	next, again = s.rows.Retry(cmp.Or(context.Cause(own), err), attempts)
	return next, again && attempts < maxAttempts, cmp.Or(context.Cause(own), err)
}

func (r *Runner) apply(ctx context.Context, run *run, s *script, sql string) error {
	if err := s.run(ctx, sql); err != nil {
		return err
	}
	if run.options.DryRun {
		return s.rows.Check(ctx)
	}

	entry := run.status().Change
	entry.ID = r.db.NewID()
	if err := s.record(ctx, entry); err != nil {
		return err
	}
	s.rows.AtCut = func(began time.Time) {
		run.update(func(status *Status) { status.CommittedAt, status.Cut = time.Now(), time.Since(began) })
		status := run.status()
		final := status.Change
		final.ID, final.Rows = entry.ID, status.RowsDone
		s.tx.Edit(catalog.Edits{final.ID: &final})
	}
	return s.tx.Commit(ctx)
}

// record adds the ledger entry to the transaction.
func (s *script) record(ctx context.Context, entry catalog.Change) error {
	return s.inStatement(ctx, func() error {
		s.tx.Edit(catalog.Edits{entry.ID: &entry})
		return nil
	})
}

func (r *run) showPlan(steps []changeapi.Step) {
	encoded, _ := json.Marshal(append([]changeapi.Step{}, steps...)) // strings, numbers and booleans always encode
	r.update(func(status *Status) {
		status.Plan = string(encoded)
		for _, step := range steps {
			scans := step.Class != changeapi.Metadata && step.Class != changeapi.Write && r.options.Strategy != changeapi.Lazy
			status.ScanNeeded = status.ScanNeeded || scans
			if scans {
				status.RowsTotal = max(status.RowsTotal, step.Rows)
			}
		}
	})
}
