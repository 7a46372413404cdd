package mvcc

import (
	"errors"

	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// What one entry of a transaction's lists costs on Go's heap at worst: while the list is being
// copied to grow, and with what the end of the transaction hands to the cleaner.
const (
	writeCost  = 128
	lockCost   = 72
	sharerCost = 112
	// reserveStep is the unit in which the lists are charged, so small transactions pay nothing.
	reserveStep = 256 << 10
	// obsoleteCost is what an obsolete version takes besides its row.
	obsoleteCost = headerSize + 48
)

// footprint is what a transaction's lists are charged to the budget.
type footprint struct {
	sharers, callers, paid int
	releases               []func()
}

// SetOverhead says how many bytes the caller keeps for the transaction. The next write or lock pays for them.
func (t *Txn) SetOverhead(bytes int) { t.footprint.callers = bytes }

// afford fails with 53200 if the transaction's lists have outgrown the memory.
func (t *Txn) afford() error {
	f := &t.footprint
	if due := len(t.writes)*writeCost + len(t.locks)*lockCost + f.sharers*sharerCost + f.callers - f.paid; due >= reserveStep {
		return t.pay(due)
	}
	return nil
}

func (t *Txn) pay(due int) error {
	release, err := t.store.budget.ReserveOverLimit(int64(due))
	if refusal, ok := errors.AsType[*sqlerr.Error](err); ok {
		return refusal.WithHint("Write, delete or lock fewer rows in one transaction.")
	}
	t.footprint.releases, t.footprint.paid = append(t.footprint.releases, release), t.footprint.paid+due
	return nil
}

func (f *footprint) release() {
	for _, release := range f.releases {
		release()
	}
	*f = footprint{}
}

// Obsoleted returns about how many bytes all commits so far have left to the cleaner. What it grows
// by while a transaction stays pinned is what that transaction keeps from being freed.
func (s *Store) Obsoleted() (bytes int64) {
	for _, t := range *s.slots.all.Load() {
		bytes += t.obsoleted.Load()
	}
	return bytes
}

// PinnedSince returns a number that is the same for as long as t keeps the same memory from being
// freed, and zero while it keeps none. Any goroutine may call it.
func (t *Txn) PinnedSince() uint64 {
	if keep := t.keep.Load(); keep != 0 && keep <= t.store.lastRetired.Load() {
		return ^keep
	}
	if t.pin.Load() == 0 {
		return 0
	}
	return t.epoch.Load()
}
