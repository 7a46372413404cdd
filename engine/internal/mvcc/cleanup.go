package mvcc

import (
	"runtime"
	"slices"
	"sort"
	"sync"
	"sync/atomic"
	"time"
)

const (
	cleanEvery = 10 * time.Millisecond
	// coresPerSweeper is how many writing cores one cleanup goroutine is given.
	coresPerSweeper = 8
)

// cleaner frees what no transaction can reach, by two clocks.
//
// The horizon is the oldest snapshot in use. A reader stops at the first version that it sees, so
// all behind the first version at or before the horizon is free at once.
//
// Heaps and indexes also wait for the transactions that hold rows in them and no snapshot.
//
// Memory that was unlinked from under readers, such as a rolled-back version, may be in use by any
// transaction that was pinned at the time. It is free when all pins are from a later epoch.
type cleaner struct {
	horizon, epoch atomic.Uint64
	stop, stopped  chan struct{}
	passing        sync.Mutex
	mu             struct {
		sync.Mutex
		afterHorizon, afterEpoch []task
	}
}

type task struct {
	after uint64
	run   func()
}

// garbageQueue is one slot's backlog. Each list is in the order in which it falls due.
type garbageQueue struct {
	sync.Mutex
	chains   []obsoleteChain
	unlinked []unlinkedVersion
	// due is the sweeper's scratch space.
	due []obsoleteChain
}

type obsoleteChain struct {
	heap *Heap
	rid  RID
	ts   uint64
}

type unlinkedVersion struct {
	heap    *Heap
	version version
	epoch   uint64
}

// Defer runs fn on the cleaner once every snapshot is at ts or later.
func (s *Store) Defer(ts uint64, fn func()) {
	s.cleaner.mu.Lock()
	defer s.cleaner.mu.Unlock()
	s.cleaner.mu.afterHorizon = append(s.cleaner.mu.afterHorizon, task{ts, fn})
}

// Free runs release once every snapshot is at ts or later, and whoever was pinned then is done.
func (s *Store) Free(ts uint64, release func()) {
	s.Defer(ts, func() { s.afterReaders(release) })
}

func (s *Store) afterReaders(fn func()) {
	s.cleaner.mu.Lock()
	defer s.cleaner.mu.Unlock()
	s.cleaner.mu.afterEpoch = append(s.cleaner.mu.afterEpoch, task{s.cleaner.epoch.Load(), fn})
}

func (t *Txn) freeAfterReaders(h *Heap, v version) {
	t.garbage.Lock()
	defer t.garbage.Unlock()
	t.garbage.unlinked = append(t.garbage.unlinked, unlinkedVersion{h, v, t.store.cleaner.epoch.Load()})
}

func (s *Store) cleanUntilStopped() {
	defer close(s.cleaner.stopped)
	ticker := time.NewTicker(cleanEvery)
	defer ticker.Stop()
	for {
		select {
		case <-s.cleaner.stop:
			return
		case <-ticker.C:
			s.Clean()
		}
	}
}

// Clean makes one pass. The store does so by itself; freeing a heap takes two.
func (s *Store) Clean() {
	c := &s.cleaner
	c.passing.Lock()
	defer c.passing.Unlock()

	// Read the clocks before the pins: a transaction that pins later starts at or after them.
	horizon, quiet := s.log.Durable(), c.epoch.Add(1)-1
	txns, kept := *s.slots.all.Load(), horizon
	for _, t := range txns {
		if pin := t.pin.Load(); pin != 0 {
			horizon, quiet = min(horizon, pin-1), min(quiet, t.epoch.Load()-1)
		}
		if keep := t.keep.Load(); keep != 0 {
			kept = min(kept, keep-1)
		}
	}
	c.horizon.Store(horizon)
	c.runDue(&c.mu.afterHorizon, min(horizon, kept))

	sweepers := 1 + runtime.GOMAXPROCS(0)/coresPerSweeper
	sweep := func(first int) {
		for i := first; i < len(txns); i += sweepers {
			txns[i].sweep(horizon, quiet)
		}
	}
	var others sync.WaitGroup
	for first := 1; first < sweepers; first++ {
		others.Go(func() { sweep(first) })
	}
	sweep(0)
	others.Wait()

	c.runDue(&c.mu.afterEpoch, quiet)
}

func (c *cleaner) runDue(tasks *[]task, now uint64) {
	var due []task
	c.mu.Lock()
	*tasks = slices.DeleteFunc(*tasks, func(t task) bool {
		if t.after <= now {
			due = append(due, t)
		}
		return t.after <= now
	})
	c.mu.Unlock()
	for _, t := range due {
		t.run()
	}
}

func (t *Txn) sweep(horizon, quiet uint64) {
	queue := &t.garbage
	queue.Lock()
	queue.chains, queue.due = takeDue(queue.chains, queue.due, func(c obsoleteChain) bool { return c.ts <= horizon })
	var unlinked []unlinkedVersion
	queue.unlinked, unlinked = takeDue(queue.unlinked, nil, func(u unlinkedVersion) bool { return u.epoch <= quiet })
	queue.Unlock()

	var shrunk []*Heap
	shrinks := func(h *Heap) bool {
		if !h.released && !slices.Contains(shrunk, h) {
			shrunk = append(shrunk, h)
		}
		return !h.released
	}
	for _, chain := range queue.due {
		if shrinks(chain.heap) {
			t.prune(chain.heap, chain.rid, horizon)
		}
	}
	for _, u := range unlinked {
		if shrinks(u.heap) {
			u.heap.free(int(t.slot), u.version)
		}
	}
	for _, h := range shrunk {
		h.versions.Trim()
	}
	clear(queue.due)
	if queue.due = queue.due[:0]; cap(queue.due) > 16*keptEntries {
		queue.due = nil
	}
}

// takeDue splits off the prefix of queue that is due. When that is all of it, spare takes its place.
func takeDue[T obsoleteChain | unlinkedVersion](queue, spare []T, isDue func(T) bool) (rest, due []T) {
	n := sort.Search(len(queue), func(i int) bool { return !isDue(queue[i]) })
	switch {
	case n == 0:
		return queue, spare
	case len(queue)-n <= n:
		return append(spare, queue[n:]...), queue[:n]
	}
	return queue[n:], append(spare, queue[:n]...)
}

// prune frees the versions of a row that no snapshot can see, and the row itself if it was deleted.
func (t *Txn) prune(h *Heap, rid RID, horizon uint64) {
	latch := h.rows.latch(rid)
	latch.Lock()
	defer latch.Unlock()
	head := version(h.heads.Load(rid))
	oldest := head
	for oldest != 0 && !(View{Snapshot: horizon}).sees(oldest.stamp()) {
		oldest = oldest.older()
	}
	if oldest == 0 {
		return
	}
	keysKept := oldest.sameKeys()
	for dead := oldest.detachOlder(); dead != 0; {
		if !keysKept {
			h.unindex(rid, dead.row())
		}
		next := dead.older()
		keysKept = dead.sameKeys()
		h.free(int(t.slot), dead)
		dead = next
	}
	if oldest == head && head.row() == nil {
		h.heads.At(rid).Store(0)
		t.freeAfterReaders(h, head)
		if !t.store.following.Load() && !h.followed.Load() {
			h.rows.FreeRID(rid)
		}
	}
}
