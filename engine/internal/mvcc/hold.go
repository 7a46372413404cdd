package mvcc

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

// Hold keeps other transactions from committing writes to some tables. They still read and write;
// only Commit stops, and returns the Hold as its error.
type Hold struct {
	owner *Txn
	// patience is how long a writer waits before it breaks the hold. Zero is for ever.
	patience time.Duration
	onExpiry func()
	// tables is guarded by the commit lock.
	tables        []*Rows
	over, expired atomic.Bool
}

func (h *Hold) Error() string { return "a schema change is holding the table's writers" }

// NewHold returns a hold on no tables yet.
func (t *Txn) NewHold(patience time.Duration, onExpiry func()) *Hold {
	return &Hold{owner: t, patience: patience, onExpiry: onExpiry}
}

// Add extends the hold, and returns the timestamp of the last commit that got through. The caller
// must be the only one changing those tables' schemas.
func (h *Hold) Add(tables ...*Rows) (last uint64) {
	store := h.owner.store
	store.commit.Lock()
	defer store.commit.Unlock()
	for _, rows := range tables {
		if !h.over.Load() && rows.hold.CompareAndSwap(nil, h) {
			h.tables = append(h.tables, rows)
		}
	}
	return store.log.Last()
}

// Expired reports whether a writer ran out of patience, and so may have committed.
func (h *Hold) Expired() bool { return h.expired.Load() }

// Release lets the writers go on.
func (h *Hold) Release() { h.end(false) }

func (h *Hold) end(expired bool) {
	store := h.owner.store
	store.commit.Lock()
	if !h.over.Swap(true) {
		h.expired.Store(expired)
		for _, rows := range h.tables {
			rows.hold.Store(nil)
		}
	}
	store.commit.Unlock()
	h.owner.Wake()
}

// Await returns when t may try its commit again.
func (h *Hold) Await(ctx context.Context, t *Txn) error {
	patient := ctx
	if h.patience > 0 {
		var cancel context.CancelFunc
		patient, cancel = context.WithTimeout(ctx, h.patience)
		defer cancel()
	}
	for !h.over.Load() {
		err := t.WaitFor(patient, h.owner, func() bool { return !h.over.Load() })
		if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
			if h.end(true); h.Expired() {
				h.onExpiry()
			}
		} else if err != nil {
			return err
		}
	}
	return nil
}

// Slow makes each commit to the table sleep first, for a change that cannot otherwise catch up.
func (r *Rows) Slow(delay time.Duration) { r.delay.Store(int64(delay)) }
