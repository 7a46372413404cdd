package ddam

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

const (
	// HoldLimit is how long a writer waits for a change that is not Blocking.
	HoldLimit = 100 * time.Millisecond
	// firstPatience is how long a writer waits for the first attempt at the cut. If that takes longer,
	// the writer goes ahead and the change tries again, with more.
	firstPatience = 25 * time.Millisecond
)

type cutState struct {
	// at is the commit's timestamp, once there is one.
	at       atomic.Uint64
	attempts int
	// stalls counts the rounds that gained nothing on the writers.
	stalls int
	// heldAfter is the last commit that got past the hold.
	heldAfter uint64
	delay     time.Duration
	slowed    []*mvcc.Rows
}

// Cut stops the writers' commits and makes the results final. The caller then commits, having asked
// Intact under the commit lock, and calls End; or it calls Resume. Cut returns when the hold began.
//
// Open transactions are not waited for, and reads and writes go on. Only commits wait, for one round
// over the rows written since the last, which does not grow with the table.
func (c *Pipeline) Cut(ctx context.Context) (began time.Time, err error) {
	if err := c.Finish(ctx); err != nil {
		return began, err
	}
	if c.cut.attempts++; c.cut.attempts > slowAfter {
		c.slowWriters(2)
	}
	began = time.Now()
	if !c.lasting {
		c.hold = c.txn.NewHold(min(firstPatience*time.Duration(c.cut.attempts), HoldLimit))
	}
	c.cut.heldAfter = c.hold.Add(c.liveTables()...)
	// The commit follows those others in the log, so it need not wait for them to be durable.
	err = c.atSnapshot(c.cut.heldAfter, func(snapshot uint64) error {
		if err := c.syncStages(ctx, c.stages(), snapshot, false); err != nil {
			return err
		}
		return c.judge(snapshot)
	})
	if err != nil {
		c.Resume()
		if failure := c.store.WaitVisible(c.cut.heldAfter); failure != nil {
			return began, failure
		}
	}
	return began, err
}

// Finish does all that comes before the cut. It is the whole of a dry run.
func (c *Pipeline) Finish(ctx context.Context) error {
	if err := c.Scan(ctx); err != nil {
		return err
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
	if err := c.CatchUp(ctx); err != nil {
		return err
	}
	if err := c.Converge(ctx); err != nil {
		return err
	}
	return context.Cause(ctx)
}

// Intact reports whether no writer has got past the hold.
func (c *Pipeline) Intact() bool { return c.hold == nil || !c.hold.Expired() }

// Resume undoes Cut.
func (c *Pipeline) Resume() {
	if c.hold != nil && !c.lasting {
		c.hold.Release()
		c.hold = nil
	}
}

// HoldWriters stops commits to the tables that the stages read, and to others, until the change ends.
// It returns the last commit that got through. Unless the change is Blocking, it fails as soon as a
// writer has waited for HoldLimit.
func (c *Pipeline) HoldWriters(others ...*mvcc.Rows) (last uint64) {
	if !c.lasting {
		patience := HoldLimit
		if c.options.Blocking {
			patience = 0
		}
		c.hold, c.lasting = c.txn.NewHold(patience), true
	}
	c.cut.heldAfter = c.hold.Add(append(c.liveTables(), others...)...)
	return c.cut.heldAfter
}

// HoldsWriters reports whether HoldWriters is in force.
func (c *Pipeline) HoldsWriters() bool { return c.lasting }

// ReleaseWriters ends whatever holds or slows the writers.
func (c *Pipeline) ReleaseWriters() {
	c.lasting = false
	c.Resume()
	for _, rows := range c.cut.slowed {
		rows.Slow(0)
	}
	c.cut.slowed = nil
}

func (c *Pipeline) holdError() error {
	if !c.lasting || c.Intact() {
		return nil
	}
	return sqlerr.New(pgerrcode.LockNotAvailable, "the schema change held writers for more than %s", HoldLimit).
		WithDetail("One of its statements cannot be kept up to date while the table is being written.").
		WithHint("Rewrite that statement, or use the Blocking strategy.")
}
