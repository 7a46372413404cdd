package ddam

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

const (
	// The open transactions get firstDrain to end while new ones are paused, and more each time, up to lastDrain.
	firstDrain, lastDrain = 20 * time.Millisecond, 70 * time.Millisecond
	// Traffic runs freely between two such pauses for a further backoffStep each time, up to maxBackoff.
	backoffStep, maxBackoff = 100 * time.Millisecond, time.Second
	// followEvery is how often CDC runs while the change waits.
	followEvery = 20 * time.Millisecond
	// readerGrace is how long a change waits for transactions that have only read. After that it
	// overtakes them, and they may no longer write what they read.
	readerGrace = time.Second
	onlyReads   = mvcc.Reads | mvcc.Means | mvcc.Failed
)

type pauseState struct {
	gate *mvcc.Gate
	// lasting means that the gate stays closed until the change ends.
	lasting bool
	// left has the transactions that outlasted the last attempt, and since is when the first one failed.
	left     []mvcc.Occupant
	attempts int
	since    time.Time
}

var errOccupied = errors.New("open transactions outlasted the pause")

// quiet pauses the newcomers with these uses, and returns once the open ones have ended. If that takes
// too long, it fails with errOccupied. broken is told if a newcomer goes on before the gate is opened.
func (c *Pipeline) quiet(ctx context.Context, excluded mvcc.Exclusions, broken func()) (err error) {
	p := &c.pause
	if len(excluded) == 0 {
		return c.pauseError()
	}
	// A slowed writer sleeps before it ends.
	patience, limit := fullPatience, min(firstDrain*time.Duration(p.attempts+1)+c.throttle.delay, lastDrain)
	if c.options.Blocking {
		patience = 0
	}
	if p.gate == nil {
		// Judging statements takes time when it is first done, which nobody should wait for.
		c.txn.Occupants(excluded)
		p.gate = c.txn.NewGate(patience, broken)
	}
	var excused mvcc.Use
	if p.attempts > 0 && time.Since(p.since) >= readerGrace {
		excused = onlyReads
	}
	p.gate.Close(excluded)
	if p.left, err = p.gate.Drain(ctx, limit, excused); err != nil {
		return err
	}
	if p.left == nil {
		c.waitingFor.Store(nil)
		return c.pauseError()
	}
	if p.attempts++; p.attempts == 1 {
		p.since = time.Now()
	}
	return errOccupied
}

// outwait follows errOccupied. It keeps up with the writers until another attempt is worth its pause.
func (c *Pipeline) outwait(ctx context.Context, excluded mvcc.Exclusions) (err error) {
	p := &c.pause
	// Parts that were logged for the commit would keep checkpoints waiting too.
	c.txn.Unprepare()
	c.waitingFor.Store(p.left[0].Txn)
	c.observe(ctx, Waiting)
	notBefore := time.Now().Add(min(backoffStep*time.Duration(p.attempts-1), maxBackoff))
	for {
		if time.Since(p.since) >= readerGrace {
			// Slowing the others will not end a transaction that has lasted this long.
			c.throttle.release()
			p.left = slices.DeleteFunc(p.left, func(o mvcc.Occupant) bool { return o.Use&^onlyReads == 0 })
		}
		switch timeout := c.txn.LockTimeout; {
		case len(p.left) > 0 && timeout > 0 && time.Since(p.since) >= timeout:
			return mvcc.ErrLockTimeout()
		case len(p.left) > 0:
			c.waitingFor.Store(p.left[0].Txn)
			p.left, err = c.txn.Outwait(ctx, p.gate, p.left, excluded, followEvery)
		case p.lasting || time.Now().After(notBefore):
			return nil
		default:
			err = sleep(ctx, followEvery)
		}
		if err = cmp.Or(err, c.pauseError()); err == nil && c.measureBacklog() > 0 {
			err = c.round(ctx, c.scannedStages(), c.paced())
		}
		if err != nil {
			return err
		}
	}
}

// Pause shuts other transactions out of these uses until the change ends, and returns once none is
// left. With keep, the caller is about to rely on that, so nobody gets in again. Unless the change is
// Blocking, it fails once a client has waited for HoldLimit.
func (c *Pipeline) Pause(ctx context.Context, excluded mvcc.Exclusions, keep bool) error {
	p := &c.pause
	p.lasting = p.lasting || c.options.Blocking
	for {
		if !p.lasting && !c.Unscanned() {
			if err := c.Converge(ctx); err != nil {
				return err
			}
		}
		err := c.quiet(ctx, excluded, nil)
		if err == nil {
			break
		}
		if !p.lasting {
			c.openGate()
		}
		if errors.Is(err, errOccupied) {
			err = c.outwait(ctx, excluded)
		}
		if err != nil {
			return err
		}
	}
	if p.lasting = p.gate != nil; keep && p.lasting {
		p.gate.Keep()
	}
	return c.store.WaitVisible(c.store.Last())
}

// Paused reports whether Pause is in force.
func (c *Pipeline) Paused() bool { return c.pause.lasting }

// Unpause undoes Pause.
func (c *Pipeline) Unpause() {
	c.pause.lasting = false
	c.openGate()
}

func (c *Pipeline) openGate() {
	if c.pause.gate != nil {
		c.pause.gate.Open()
		c.pause.gate = nil
	}
}

// Overtake runs under the commit lock, once the commit is certain.
func (c *Pipeline) Overtake(changed []mvcc.Object) {
	if c.pause.gate != nil {
		c.pause.gate.Overtake(changed)
	}
}

func (c *Pipeline) pauseError() error {
	if p := &c.pause; p.lasting && p.gate != nil && p.gate.Broken() {
		return errTooSlow("One of its statements cannot be kept up to date while the table is being written.")
	}
	return nil
}
