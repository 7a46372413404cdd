// Package mvcc stores rows as version chains and runs transactions over them. It knows rows only
// as bytes.
//
// A table is a Rows, which numbers and locks its rows, and one Heap for each generation of their
// encoding. A Heap is an indirection array from record ID to the newest version. Indexes map keys
// to record IDs and carry no versions: a reader checks each entry against the row that it sees.
//
// A commit's timestamp is the sequence number of its log record, and a snapshot is the log's
// durable prefix. So no transaction sees a commit that a crash could take back.
package mvcc

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/tesseract-db/tesseract/engine/internal/arena"
)

// Store is a set of heaps, and the transactions on them.
type Store struct {
	log       switchableLog
	budget    *arena.Budget
	lastID    atomic.Uint64
	following atomic.Bool

	// commit orders log records. It is the one lock that all writing transactions take.
	commit struct {
		sync.Mutex
		// retained holds, for each transaction with parts ahead of its commit, the first of them.
		retained map[*Txn]uint64
		// staged has the heaps that the log may fill and no catalog refers to yet.
		staged map[*Heap]bool
	}
	slots struct {
		sync.Mutex
		all  atomic.Pointer[[]*Txn]
		idle []*Txn
	}
	// deadlocks lets one waiter at a time look for a cycle, so that each has one victim.
	deadlocks sync.Mutex
	names     nameLocks
	gates     gates
	// lastRetired is the timestamp of the last commit that ended a heap.
	lastRetired atomic.Uint64
	// heaps has every heap whose memory is mapped.
	heaps   sync.Map
	cleaner cleaner

	// rowLatches keep a chain's index entries in step with it. keyLatches make a uniqueness check
	// and its insert one step. Neither is held while waiting.
	rowLatches, keyLatches latches
}

type latches [1024]struct {
	sync.Mutex
	_ [56]byte // one to a cache line
}

func (l *latches) of(hash uint64) *sync.Mutex { return &l[hash%uint64(len(l))].Mutex }

// NewStore returns a store that can be filled by a Replayer and is usable after Start.
func NewStore(budget *arena.Budget) *Store {
	s := &Store{budget: budget}
	s.commit.retained, s.commit.staged = map[*Txn]uint64{}, map[*Heap]bool{}
	s.slots.all.Store(new([]*Txn))
	s.names.holders = map[string][]nameHolder{}
	s.cleaner.epoch.Store(1)
	return s
}

// Start attaches the log and begins version cleanup.
func (s *Store) Start(log Log) {
	s.log.Store(&log)
	s.cleaner.stop, s.cleaner.stopped = make(chan struct{}), make(chan struct{})
	go s.cleanUntilStopped()
}

// Stop ends version cleanup.
func (s *Store) Stop() {
	close(s.cleaner.stop)
	<-s.cleaner.stopped
}

// Release frees all the store's memory. It must be stopped, or never have been started.
func (s *Store) Release() {
	for _, tasks := range []*[]task{&s.cleaner.mu.afterHorizon, &s.cleaner.mu.afterEpoch} {
		s.cleaner.runDue(tasks, math.MaxUint64)
	}
	for heap := range s.heaps.Range {
		heap.(*Heap).release()
	}
}

// LoggingAhead reports whether a transaction has logged parts ahead of its commit.
func (s *Store) LoggingAhead() bool {
	s.commit.Lock()
	defer s.commit.Unlock()
	return len(s.commit.retained) > 0
}

// Budget returns the account that the store's memory is charged to.
func (s *Store) Budget() *arena.Budget { return s.budget }

// Last returns the timestamp of the newest commit, durable or not.
func (s *Store) Last() uint64 { return s.log.Last() }

// Visible returns the watermark: the timestamp of a snapshot taken now.
func (s *Store) Visible() uint64 { return s.log.Durable() }

// WaitVisible returns once new snapshots include ts.
func (s *Store) WaitVisible(ts uint64) error {
	if ts <= s.log.Durable() {
		return nil
	}
	if ts > s.log.Last() {
		// A commit's stamps can be seen just before its record is appended. Let it finish.
		s.commit.Lock()
		s.commit.Unlock() //nolint:staticcheck // the lock is only a barrier
	}
	return s.log.Wait(ts)
}

// Note logs metadata that belongs to no transaction.
func (s *Store) Note(meta []byte) (seq uint64) {
	return s.append(appendMeta([]byte{commitRecord}, meta))
}

func (s *Store) append(record []byte) uint64 {
	s.commit.Lock()
	defer s.commit.Unlock()
	return s.log.Append(record)
}
