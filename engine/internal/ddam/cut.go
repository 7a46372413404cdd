package ddam

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

const (
	// HoldLimit is the longest that a client waits for a change that is not Blocking.
	HoldLimit = 100 * time.Millisecond
	// fullPatience leaves a paused client time to be woken within HoldLimit.
	fullPatience = 90 * time.Millisecond
	// firstPatience is how long a commit waits for the first attempt at the cut. If that takes longer,
	// it goes ahead and the change tries again, with more.
	firstPatience = 25 * time.Millisecond
	// A change gives up after maxOverruns last rounds that outlasted the writers' patience, and sooner if
	// no throttle can shorten them.
	maxOverruns, maxCoarseOverruns = 20, 5
)

type cutState struct {
	attempts, overruns int
	// heldAfter is the last commit that got past the hold.
	heldAfter uint64
	// hold stops the commits of the writers that are carried, for the last round.
	hold *mvcc.Hold
}

var errOverrun = errors.New("a writer ran out of patience")

// Cut makes the results final, and calls prepare before each attempt. The caller then commits, having asked Intact under the commit lock, and
// calls End; or it calls Resume. Cut returns when the writers began to wait.
//
// Transactions with an awaited use end first. Others go on reading and writing; only their commits wait,
// for one round over the rows written since the last, which does not grow with the table.
func (c *Pipeline) Cut(ctx context.Context, awaited mvcc.Exclusions, prepare func() error) (began time.Time, err error) {
	for {
		if err := c.Finish(ctx); err != nil {
			return began, err
		}
		if err := prepare(); err != nil {
			return began, err
		}
		c.cut.attempts++
		began = time.Now()
		if err = c.tryCut(ctx, awaited); err == nil {
			return began, nil
		}
		c.Resume()
		if failure := c.store.WaitVisible(c.cut.heldAfter); failure != nil {
			return began, failure
		}
		if errors.Is(err, errOccupied) {
			err = c.outwait(ctx, awaited)
		}
		if err != nil && !errors.Is(err, errOverrun) {
			return began, err
		}
	}
}

func (c *Pipeline) tryCut(ctx context.Context, awaited mvcc.Exclusions) error {
	// A client that has waited at the gate must not wait for the hold as well.
	ctx, overrun := context.WithCancelCause(ctx)
	defer overrun(nil)
	if err := c.quiet(ctx, awaited, func() { overrun(errOverrun) }); err != nil {
		return err
	}
	patience := min(firstPatience*time.Duration(c.cut.overruns+1), fullPatience)
	if c.options.Blocking {
		patience = 0
	}
	c.cut.hold = c.txn.NewHold(patience, func() { overrun(errOverrun) })
	c.cut.heldAfter = c.cut.hold.Add(c.liveTables()...)
	// The commit follows those others in the log, so it need not wait for them to be durable.
	return c.atSnapshot(c.cut.heldAfter, func(snapshot uint64) error { return c.settle(ctx, snapshot, false) })
}

// Finish does all that comes before the cut. It is the whole of a dry run.
func (c *Pipeline) Finish(ctx context.Context) error {
	if err := c.Scan(ctx); err != nil {
		return err
	}
	if limit := c.overrunLimit(); c.cut.overruns >= limit {
		return errTooSlow("Each time, writes had left more to do than fits in that.")
	}
	if c.cut.attempts == 0 {
		c.observe(ctx, ScanComplete)
		if err := c.Converge(ctx); err != nil {
			return err
		}
		c.observe(ctx, CaughtUp)
	}
	if err := c.Converge(ctx); err != nil {
		return err
	}
	// Judging takes time if there are many suspects, so it is done here first.
	if err := c.pauseError(); err != nil {
		return err
	}
	if err := c.atSnapshot(0, func(snapshot uint64) error { return c.settle(ctx, snapshot, c.paced()) }); err != nil {
		return err
	}
	if err := c.Converge(ctx); err != nil {
		return err
	}
	return context.Cause(ctx)
}

// settle is a round whose results have to stand.
func (c *Pipeline) settle(ctx context.Context, snapshot uint64, paced bool) error {
	if err := c.syncStages(ctx, c.stages(), snapshot, paced); err != nil {
		return err
	}
	if c.options.Recheck != nil {
		if err := c.options.Recheck(ctx, snapshot); err != nil {
			return err
		}
	}
	return c.judge(ctx, snapshot)
}

func (c *Pipeline) overrunLimit() int {
	if c.coarse() {
		return maxCoarseOverruns
	}
	return maxOverruns
}

// Intact reports whether no writer has got past the gate or the hold.
func (c *Pipeline) Intact() bool {
	return (c.cut.hold == nil || !c.cut.hold.Expired()) && (c.pause.gate == nil || !c.pause.gate.Broken())
}

// Resume undoes Cut.
func (c *Pipeline) Resume() {
	if !c.Intact() {
		if c.cut.overruns++; c.cut.overruns > 1 {
			c.slowWriters()
		}
	}
	c.releaseCut()
}

func (c *Pipeline) releaseCut() {
	if c.cut.hold != nil {
		c.cut.hold.Release()
		c.cut.hold = nil
	}
	if !c.pause.lasting {
		c.openGate()
	}
}

func errTooSlow(detail string) error {
	return sqlerr.New(pgerrcode.LockNotAvailable, "the schema change held writers for more than %s", HoldLimit).
		WithDetail("%s", detail).
		WithHint("Rewrite the statement that tesseract.plan_change shows as Paused, or use the Blocking strategy.")
}
