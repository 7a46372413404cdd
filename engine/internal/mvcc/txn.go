package mvcc

import (
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

const (
	maxSlots = 1<<15 - 1
	// latest is a snapshot that includes every commit, durable or not.
	latest = math.MaxInt64
	// keptEntries bounds what a large transaction leaves allocated for the next one.
	keptEntries = 4096
)

// Txn is a slot that runs one transaction after another, on one goroutine at a time.
type Txn struct {
	store *Store
	slot  uint16
	// LockTimeout, if positive, bounds each wait for another transaction.
	LockTimeout time.Duration
	// Lockless makes Lock take no lock, for a schema change that checks its rows at the cut instead.
	Lockless bool
	// ChangesSchema marks a schema change. It is the victim of any deadlock with other transactions.
	ChangesSchema atomic.Bool

	// pin is one more than the oldest snapshot in use, and epoch is when it was taken; zero is none.
	pin, epoch atomic.Uint64
	// keep is a former pin. It holds back no version, only the heaps and indexes of its time.
	keep      atomic.Uint64
	wounded   atomic.Pointer[func()]
	uses      uses
	wake      atomic.Pointer[signal]
	waiting   atomic.Pointer[wait]
	commands  atomic.Uint64
	garbage   garbageQueue
	obsoleted atomic.Int64

	snapshot   uint64
	command    uint32
	heaps      []*Heap
	consulted  []*Rows
	writes     []write
	locks      []heldLock
	names      []string
	tableLocks []*Gate
	retains    bool
	footprint  footprint
	// encoded counts the writes that record already covers.
	encoded    int
	record     []byte
	parts      []uint64
	candidates []RID
}

// NewTxn returns a slot. Close gives it back.
func (s *Store) NewTxn() (*Txn, error) {
	s.slots.Lock()
	defer s.slots.Unlock()
	if last := len(s.slots.idle) - 1; last >= 0 {
		t := s.slots.idle[last]
		s.slots.idle = s.slots.idle[:last]
		return t, nil
	}
	all := *s.slots.all.Load()
	if len(all) == maxSlots {
		return nil, sqlerr.New(pgerrcode.TooManyConnections, "more than %d transactions are open", maxSlots)
	}
	t := &Txn{store: s, slot: uint16(len(all) + 1)}
	all = append(all, t)
	s.slots.all.Store(&all)
	return t, nil
}

func (s *Store) txnAt(slot uint16) *Txn { return (*s.slots.all.Load())[slot-1] }

// Close rolls back what is open and frees the slot.
func (t *Txn) Close() {
	t.Rollback()
	t.LockTimeout, t.Lockless = 0, false
	t.wounded.Store(nil)
	t.store.slots.Lock()
	defer t.store.slots.Unlock()
	t.store.slots.idle = append(t.store.slots.idle, t)
}

// Store returns the store that t belongs to.
func (t *Txn) Store() *Store { return t.store }

// Refresh takes a new snapshot. Everything that older ones saw stays readable until Unpin.
func (t *Txn) Refresh() {
	if t.pin.Load() != 0 {
		t.snapshot = t.store.log.Durable()
		return
	}
	// Pin everything first, or cleanup could pass the snapshot before it is published.
	t.epoch.Store(t.store.cleaner.epoch.Load())
	t.pin.Store(1)
	t.snapshot = t.store.log.Durable()
	t.pin.Store(t.snapshot + 1)
}

// Unpin lets cleanup pass the transaction's snapshots. The heaps in which it has written or locked
// rows outlive it all the same.
func (t *Txn) Unpin() {
	if len(t.writes)+len(t.locks) > 0 && t.keep.Load() == 0 {
		t.keep.Store(t.pin.Load())
	}
	t.pin.Store(0)
}

// Pin makes it safe to follow chains after Unpin.
func (t *Txn) Pin() {
	if t.pin.Load() == 0 {
		t.Refresh()
	}
}

// NextCommand makes the writes so far visible to later views.
func (t *Txn) NextCommand() {
	t.command++
	t.commands.Add(1)
}

// Commands counts the commands of all transactions so far. It shows whether there is traffic.
func (s *Store) Commands() (total uint64) {
	for _, t := range *s.slots.all.Load() {
		total += t.commands.Load()
	}
	return total
}

// View returns the current snapshot and command.
func (t *Txn) View() View { return View{Snapshot: t.snapshot, slot: t.slot, command: t.command} }

// ViewAt returns a view of another snapshot that includes all the transaction's writes.
func (t *Txn) ViewAt(snapshot uint64) View {
	return View{Snapshot: snapshot, slot: t.slot, command: math.MaxUint32}
}

// Latest returns the view that constraints are checked in: every commit, and all own writes.
func (t *Txn) Latest() View { return t.ViewAt(latest) }

// Mark is a point that a transaction can roll back to.
type Mark struct{ heaps, writes, locks, names, uses, tableLocks int }

// Mark returns the present point.
func (t *Txn) Mark() Mark {
	return Mark{len(t.heaps), len(t.writes), len(t.locks), len(t.names), len(t.uses.list), len(t.tableLocks)}
}

// Consult notes, for LastUsed, that a statement uses a table. No savepoint undoes that.
func (t *Txn) Consult(r *Rows) {
	if !slices.Contains(t.consulted, r) {
		t.consulted = append(t.consulted, r)
	}
}

// KeepingPlace returns m for a statement that starts again and is not to queue again: at gates and,
// with rowLocks, for rows.
func (t *Txn) KeepingPlace(m Mark, rowLocks bool) Mark {
	if m.uses = len(t.uses.list); rowLocks {
		m.locks = len(t.locks)
	}
	return m
}

// WroteSince reports whether rows were written between an earlier mark and m.
func (m Mark) WroteSince(earlier Mark) bool { return m.writes > earlier.writes }

// RollbackTo undoes the writes and releases the locks since m.
func (t *Txn) RollbackTo(m Mark) {
	if undone := len(t.writes) - m.writes; undone > keptEntries {
		// Growing step by step would leave several times as much garbage, when memory may be short.
		t.garbage.Lock()
		t.garbage.unlinked = slices.Grow(t.garbage.unlinked, undone)
		t.garbage.Unlock()
	}
	for i := len(t.writes) - 1; i >= m.writes; i-- {
		w := t.writes[i]
		t.unlink(w)
		if w.inserted {
			t.heaps[w.heap].rows.FreeRID(w.rid)
		}
	}
	t.forgetSince(m)
}

// Rollback ends the transaction without effect.
func (t *Txn) Rollback() {
	t.RollbackTo(Mark{})
	t.end()
}

func (t *Txn) forgetSince(m Mark) {
	if m == t.Mark() {
		return
	}
	clear(t.heaps[m.heaps:])
	t.heaps, t.writes = t.heaps[:m.heaps], t.writes[:m.writes]
	t.Unprepare()
	t.unlockSince(m.locks)
	t.unlockNamesSince(m.names)
	t.unlockTablesSince(m.tableLocks)
	t.leaveSince(m.uses)
	t.Wake()
}

func (t *Txn) end() {
	t.releaseLog()
	if cap(t.writes) > keptEntries || cap(t.locks) > keptEntries {
		t.writes, t.locks, t.record = nil, nil, nil
	}
	t.footprint.release()
	t.consulted = slices.Delete(t.consulted, 0, len(t.consulted))
	t.command = 0
	t.pin.Store(0)
	t.keep.Store(0)
}
