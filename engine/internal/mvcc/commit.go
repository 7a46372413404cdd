package mvcc

import (
	"cmp"
	"slices"
	"time"
)

// partSize is where a large transaction's log record is split, so that small commits never queue
// behind more than this.
const partSize = 256 << 10

// A Committer takes part in a commit from inside its critical section, so it must be quick.
type Committer interface {
	// Validate may still refuse the commit.
	Validate() error
	// Publish runs just before the commit's record is appended.
	Publish(ts uint64)
}

// Cut is what a schema change commits besides its rows.
type Cut struct {
	// Meta is the change to the catalog, which this package only logs.
	Meta []byte
	// Created become public. Dropped end here, and are freed with the last snapshot that reads them.
	Created, Dropped []*Heap
	// Lazy gives, for a created heap that is still empty, the way to fill it from its predecessor.
	Lazy map[*Heap]Conversion
}

// Commit ends the transaction and returns its timestamp, which is zero if it changed nothing. The
// commit may be acknowledged once Store.WaitVisible(ts) returns. After an error the transaction is
// still open; a *Hold is one to wait out before trying again.
//
// Invariants:
//   - A timestamp is a log sequence number, so commit order is log order.
//   - Versions are stamped and captures are told before the record is appended. The log's durable
//     prefix is therefore also a prefix of fully installed commits, and serves as the watermark.
//   - Whoever takes the commit lock sees every earlier commit whole. That is how a schema change
//     starts a capture or a hold without waiting for open transactions.
//
// Algorithm:
//  1. Encode the writes, with no lock. A large transaction logs most of them ahead, as parts.
//  2. Under the commit lock: check holds, validate, stamp, publish, append.
//  3. Release the row locks at once. The next writer of a row waits for the same fsync that the
//     client does, so it cannot show the row early.
func (t *Txn) Commit(committer Committer, cut *Cut) (ts uint64, err error) {
	if len(t.writes) == 0 && cut == nil {
		t.Rollback()
		return 0, nil
	}
	var delay int64
	for _, h := range t.heaps {
		delay = max(delay, h.rows.delay.Load())
	}
	if delay > 0 && cut == nil {
		time.Sleep(time.Duration(delay))
	}
	t.Pin()
	if err := t.Prepare(); err != nil {
		return 0, err
	}
	record := t.record
	if cut != nil {
		record = appendMeta(record, cut.Meta)
		for _, h := range cut.Dropped {
			record = appendDropHeap(record, h.id)
		}
	}
	ts, stale, err := t.install(record, committer, cut)
	if err != nil {
		if _, held := err.(*Hold); !held { //nolint:errorlint // install does not wrap it
			t.Unprepare()
		}
		return 0, err
	}
	t.finish(ts, stale)
	if cut != nil {
		for _, h := range cut.Dropped {
			t.obsoleted.Add(h.Size())
			t.store.lastRetired.Store(ts)
			h.retire(ts)
		}
	}
	return ts, nil
}

// Prepare does the slow part of Commit ahead of time: it encodes the writes so far.
func (t *Txn) Prepare() error {
	if err := t.store.log.CheckSpace(); err != nil {
		return err
	}
	if len(t.record) == 0 {
		t.record = append(t.record, commitRecord)
	}
	for ; t.encoded < len(t.writes); t.encoded++ {
		w := t.writes[t.encoded]
		h := t.heaps[w.heap]
		if h.replaced.Load() {
			continue
		}
		t.record = appendRow(t.record, h.id, w.rid, w.version.row())
		if len(t.record) >= partSize {
			if err := t.logPart(); err != nil {
				return err
			}
		}
	}
	return nil
}

// logPart logs the record so far, and starts it again with a reference to that part.
func (t *Txn) logPart() error {
	t.record[0] = partRecord
	seq := t.logAhead(t.record)
	t.parts = append(t.parts, seq)
	t.record = appendInclude(append(t.record[:0], commitRecord), seq)
	return t.store.log.Throttle()
}

// Unprepare forgets what Prepare has done. Standbys must forget it too.
func (t *Txn) Unprepare() {
	if len(t.parts) > 0 {
		record := []byte{commitRecord}
		for _, part := range t.parts {
			record = appendDropPart(record, part)
		}
		t.store.append(record)
		t.releaseLog()
	}
	t.encoded, t.record, t.parts = 0, t.record[:0], nil
}

// logAhead appends a part, which has effect only if t commits. Checkpoints keep it until t ends.
func (t *Txn) logAhead(record []byte) uint64 {
	commit := &t.store.commit
	commit.Lock()
	defer commit.Unlock()
	seq := t.store.log.Append(record)
	if !t.retains {
		t.retains, commit.retained[t] = true, seq
	}
	return seq
}

func (t *Txn) releaseLog() {
	if t.retains {
		t.store.commit.Lock()
		delete(t.store.commit.retained, t)
		t.store.commit.Unlock()
		t.retains = false
	}
}

// install is the critical section. It reports whether some writes were left behind in replaced heaps.
func (t *Txn) install(record []byte, committer Committer, cut *Cut) (ts uint64, stale bool, err error) {
	store := t.store
	store.commit.Lock()
	defer store.commit.Unlock()
	for _, h := range t.heaps {
		if hold := h.rows.hold.Load(); hold != nil && hold.owner != t {
			return 0, false, hold
		}
	}
	if committer != nil {
		if err := committer.Validate(); err != nil {
			return 0, false, err
		}
	}
	ts = store.log.Last() + 1
	for _, h := range t.heaps {
		h.rows.written.Store(ts)
	}
	for _, r := range t.consulted {
		r.consulted.Store(ts)
	}
	for _, w := range t.writes {
		h := t.heaps[w.heap]
		if h.replaced.Load() {
			stale = true
			continue
		}
		w.version.header().stamp.Store(ts)
		h.Touch(w.rid)
	}
	if cut != nil {
		cut.apply(ts)
	}
	if committer != nil {
		committer.Publish(ts)
	}
	store.log.Append(record)
	return ts, stale, nil
}

// apply links each table's generations, those that the change only passed through included.
func (c *Cut) apply(ts uint64) {
	generations := slices.SortedFunc(slices.Values(slices.Concat(c.Created, c.Dropped)), func(a, b *Heap) int { return cmp.Compare(a.id, b.id) })
	previous := map[*Rows]*Heap{}
	for _, h := range generations {
		if old := previous[h.rows]; old != nil {
			if convert := c.Lazy[h]; convert != nil {
				h.lazy.Store(&lazySource{heap: old, cut: View{Snapshot: ts}, convert: convert})
			}
			old.successor.Store(h)
		}
		previous[h.rows] = h
		delete(h.rows.store.commit.staged, h)
	}
	for _, h := range c.Created {
		h.publish()
	}
	for _, h := range c.Dropped {
		h.replaced.Store(true)
	}
}

// finish hands what the commit made obsolete to the cleaner, and releases the locks.
func (t *Txn) finish(ts uint64, stale bool) {
	for i := len(t.writes) - 1; stale && i >= 0; i-- {
		// These were carried to the heap's successor.
		if w := t.writes[i]; w.version.stamp().pending() {
			t.unlink(w)
		}
	}
	obsoleted := 0
	t.garbage.Lock()
	for _, w := range t.writes {
		if !w.inserted {
			obsoleted += obsoleteCost + len(w.version.older().row())
			t.garbage.chains = append(t.garbage.chains, obsoleteChain{t.heaps[w.heap], w.rid, ts})
		}
	}
	t.garbage.Unlock()
	t.obsoleted.Add(int64(obsoleted))
	t.parts = nil
	t.forgetSince(Mark{})
	t.end()
}
