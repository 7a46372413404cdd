package mvcc

import (
	"context"
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

const (
	// deadlockCheckEvery is long enough that ordinary waits never pay for a check.
	deadlockCheckEvery = 200 * time.Millisecond
	// woundAfter is how long a transaction waits for a row before it tells an owner that gives way.
	woundAfter = 25 * time.Millisecond
)

// signal is closed when its transaction releases anything.
type signal chan struct{}

// wait is an edge of the waits-for graph. It counts until the signal is closed.
type wait struct {
	owner  *Txn
	signal signal
	// gate is the owner's, if that is where the transaction waits.
	gate *Gate
	// yields marks a waiter that looks for deadlocks all the time, and loses them.
	yields bool
}

// Wake tells those who wait for t to look again.
func (t *Txn) Wake() {
	if t.wake.Load() == nil {
		return
	}
	if waiters := t.wake.Swap(nil); waiters != nil {
		close(*waiters)
	}
}

// WaitFor returns when owner next calls Wake, or at once if blocked has stopped being true. The
// caller then tries again. It fails on a deadlock, on LockTimeout and when ctx ends.
func (t *Txn) WaitFor(ctx context.Context, owner *Txn, blocked func() bool) error {
	return t.wait(ctx, wait{owner: owner}, blocked)
}

// GiveWay has wounded called, from any goroutine, when t's row or key has kept another transaction
// waiting for a moment. It lasts until Close.
func (t *Txn) GiveWay(wounded func()) { t.wounded.Store(&wounded) }

func (t *Txn) waitForRow(ctx context.Context, owner *Txn, blocked func() bool) error {
	if wounded := owner.wounded.Load(); wounded != nil {
		defer time.AfterFunc(woundAfter, *wounded).Stop()
	}
	return t.WaitFor(ctx, owner, blocked)
}

// ErrLockTimeout returns the error of a wait that outlasted LockTimeout.
func ErrLockTimeout() error {
	return sqlerr.New(pgerrcode.LockNotAvailable, "canceling statement due to lock timeout")
}

func errDeadlock() error { return sqlerr.New(pgerrcode.DeadlockDetected, "deadlock detected") }

func (t *Txn) wait(ctx context.Context, edge wait, blocked func() bool) error {
	woken := edge.owner.subscribe()
	if !blocked() {
		return nil
	}
	edge.signal = woken
	t.waiting.Store(&edge)
	defer t.waiting.Store(nil)

	var timeout <-chan time.Time
	if t.LockTimeout > 0 {
		timeout = time.After(t.LockTimeout)
	}
	check := time.NewTicker(deadlockCheckEvery)
	defer check.Stop()
	for {
		select {
		case <-woken:
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-timeout:
			return ErrLockTimeout()
		case <-check.C:
			if t.breakDeadlock() {
				return errDeadlock()
			}
		}
	}
}

// Waiting reports whether t is blocked by another transaction. Any goroutine may call it.
func (t *Txn) Waiting() bool { return t.edge() != nil }

func (t *Txn) subscribe() signal {
	for {
		if existing := t.wake.Load(); existing != nil {
			return *existing
		}
		fresh := make(signal)
		if t.wake.CompareAndSwap(nil, &fresh) {
			return fresh
		}
	}
}

func (t *Txn) edge() *wait {
	edge := t.waiting.Load()
	if edge == nil {
		return nil
	}
	select {
	case <-edge.signal:
		return nil
	default:
		return edge
	}
}

// path yields the transactions that wait for one another, from t on, each with its edge.
func (t *Txn) path(yield func(*Txn, *wait) bool) {
	for range *t.store.slots.all.Load() {
		edge := t.edge()
		if edge == nil || !yield(t, edge) {
			return
		}
		t = edge.owner
	}
}

// pathTo returns the last step of the path by which t waits for goal, or nils.
func (t *Txn) pathTo(goal *Txn) (*Txn, *wait) {
	for waiter, edge := range t.path {
		if edge.owner == goal {
			return waiter, edge
		}
	}
	return nil, nil
}

// breakDeadlock reports whether t waits for itself and has to lose, and if so takes it out of the cycle.
func (t *Txn) breakDeadlock() bool {
	t.store.deadlocks.Lock()
	defer t.store.deadlocks.Unlock()
	for _, edge := range t.path {
		if edge.yields || edge.gate != nil && edge.gate.patience > 0 {
			return false
		}
		if edge.owner == t {
			t.waiting.Store(nil)
			return true
		}
		if edge.owner.ChangesSchema.Load() && !t.ChangesSchema.Load() {
			return false
		}
	}
	return false
}

// Blocked counts the transactions that are waiting for another.
func (s *Store) Blocked() (n int) {
	for _, t := range *s.slots.all.Load() {
		if t.Waiting() {
			n++
		}
	}
	return n
}
