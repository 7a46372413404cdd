package mvcc

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
)

// LockMode is one of PostgreSQL's row lock strengths.
type LockMode uint8

// From weakest to strongest. An UPDATE takes NoKeyUpdate, or Update if it changes a unique key.
const (
	KeyShare LockMode = iota
	Share
	NoKeyUpdate
	Update
)

// ErrLocked is the outcome of a lock request that was not to wait.
var ErrLocked = errors.New("the row is locked")

// lockState is a row's exclusive lock: the owner's slot, and strongBit for Update. Four share a word.
type lockState uint16

const strongBit lockState = 1 << 15

func (s lockState) slot() uint16 { return uint16(s &^ strongBit) }

// heldLock is enough to undo an acquisition.
type heldLock struct {
	rows   *Rows
	rid    RID
	mode   LockMode
	before lockState
}

// shareTable holds the shared locks, which only foreign keys and FOR SHARE take.
type shareTable struct {
	count  atomic.Int64
	shards [16]shareShard
}

type shareShard struct {
	sync.Mutex
	holders map[RID][]sharer
}

type sharer struct {
	txn  *Txn
	mode LockMode
}

func (s *shareTable) shard(rid RID) *shareShard { return &s.shards[rid%RID(len(s.shards))] }

// Locked is a row as it stands once it is locked.
type Locked struct {
	// Row is the transaction's own version or else the latest committed one; nil if it was deleted.
	Row []byte
	// Changed means that a commit after the view's snapshot wrote the row, in this heap or a later one.
	Changed bool
	// Rewritten means that the view's own command has already written the row.
	Rewritten bool
}

// Lock locks a row until the transaction ends. A row that turns out to be deleted is left unlocked.
func (t *Txn) Lock(ctx context.Context, h *Heap, view View, rid RID, mode LockMode, wait bool) (Locked, error) {
	if err := t.afford(); err != nil {
		return Locked{}, err
	}
	before := t.Mark()
	// A lock in a private generation stops the writers of the public one, which it follows.
	for h.rows.public.Load() && !t.Lockless {
		owner := t.tryLock(h.rows, rid, mode)
		if owner == nil {
			break
		}
		if !wait {
			return Locked{}, ErrLocked
		}
		if err := t.waitForRow(ctx, owner, func() bool { return t.lockBlocker(h.rows, rid, mode) == owner }); err != nil {
			return Locked{}, err
		}
	}
	head := h.head(rid)
	if head != 0 {
		if s := head.stamp(); s.pending() && s.slot() == t.slot {
			return Locked{Row: head.row(), Rewritten: !view.sees(s)}, nil
		}
	}
	current, newest := head.committed(), h.SupersededAt(rid)
	if current != 0 {
		newest = max(newest, uint64(current.stamp()))
	}
	locked := Locked{Row: current.row(), Changed: newest > view.Snapshot}
	if locked.Row == nil {
		t.forgetSince(before)
	}
	return locked, t.store.WaitVisible(newest)
}

// tryLock returns the transaction that stands in the way, if any.
func (t *Txn) tryLock(rows *Rows, rid RID, mode LockMode) *Txn {
	if mode <= Share {
		return t.tryShare(rows, rid, mode)
	}
	want := lockState(t.slot)
	if mode == Update {
		want |= strongBit
	}
	before := rows.lockState(rid)
	for {
		if before != 0 && before.slot() != t.slot {
			return t.store.txnAt(before.slot())
		}
		if before >= want {
			return nil
		}
		if rows.swapLockState(rid, before, want) {
			break
		}
		before = rows.lockState(rid)
	}
	// A sharer raises the count before it reads the state, so one of the two sees the other.
	if holder := t.conflictingSharer(rows, rid, mode); holder != nil {
		// Step back, or a sharer that goes on to update the row would deadlock with us.
		rows.swapLockState(rid, want, before)
		t.Wake()
		return holder
	}
	t.locks = append(t.locks, heldLock{rows, rid, mode, before})
	return nil
}

func (t *Txn) tryShare(rows *Rows, rid RID, mode LockMode) *Txn {
	shard := rows.shares.shard(rid)
	shard.Lock()
	defer shard.Unlock()
	if slices.Contains(shard.holders[rid], sharer{t, mode}) {
		return nil
	}
	rows.shares.count.Add(1)
	if owner := t.conflictingOwner(rows, rid, mode); owner != nil {
		rows.shares.count.Add(-1)
		return owner
	}
	if shard.holders == nil {
		shard.holders = map[RID][]sharer{}
	}
	shard.holders[rid] = append(shard.holders[rid], sharer{t, mode})
	t.footprint.sharers++
	t.locks = append(t.locks, heldLock{rows: rows, rid: rid, mode: mode})
	return nil
}

func (t *Txn) lockBlocker(rows *Rows, rid RID, mode LockMode) *Txn {
	if owner := t.conflictingOwner(rows, rid, mode); owner != nil || mode <= Share {
		return owner
	}
	return t.conflictingSharer(rows, rid, mode)
}

func (t *Txn) conflictingOwner(rows *Rows, rid RID, mode LockMode) *Txn {
	state := rows.lockState(rid)
	if state == 0 || state.slot() == t.slot || (mode == KeyShare && state&strongBit == 0) {
		return nil
	}
	return t.store.txnAt(state.slot())
}

func (t *Txn) conflictingSharer(rows *Rows, rid RID, mode LockMode) *Txn {
	if rows.shares.count.Load() == 0 {
		return nil
	}
	shard := rows.shares.shard(rid)
	shard.Lock()
	defer shard.Unlock()
	for _, holder := range shard.holders[rid] {
		if holder.txn != t && (holder.mode == Share || mode == Update) {
			return holder.txn
		}
	}
	return nil
}

func (t *Txn) unlockSince(n int) {
	for _, held := range slices.Backward(t.locks[n:]) {
		if held.mode > Share {
			held.rows.swapLockState(held.rid, held.rows.lockState(held.rid), held.before)
			continue
		}
		shard := held.rows.shares.shard(held.rid)
		shard.Lock()
		rest := slices.DeleteFunc(shard.holders[held.rid], func(s sharer) bool { return s == sharer{t, held.mode} })
		if shard.holders[held.rid] = rest; len(rest) == 0 {
			delete(shard.holders, held.rid)
		}
		shard.Unlock()
		held.rows.shares.count.Add(-1)
	}
	clear(t.locks[n:])
	t.locks = t.locks[:n]
}

// PrefetchLock lets the cache miss on a row's lock overlap those of reading the row.
func (r *Rows) PrefetchLock(rid RID) { r.locks.Prefetch(rid / 4) }

func (r *Rows) lockState(rid RID) lockState { return lockState(r.locks.Load(rid/4) >> (rid % 4 * 16)) }

func (r *Rows) swapLockState(rid RID, from, to lockState) bool {
	word, shift := r.locks.At(rid/4), rid%4*16
	for {
		current := word.Load()
		if lockState(current>>shift) != from {
			return false
		}
		if word.CompareAndSwap(current, current^uint64(from^to)<<shift) {
			return true
		}
	}
}
