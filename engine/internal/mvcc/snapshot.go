package mvcc

// Snapshot is a consistent state of the store, to be written out as records.
type Snapshot struct {
	// Seq is the last log record that the state includes.
	Seq uint64
	// ReplayFrom is the first record that recovery needs besides. It is before Seq while a
	// transaction has logged parts ahead of its commit.
	ReplayFrom uint64
	staged     []stagedHeap
}

type stagedHeap struct {
	*Heap
	limit RID
}

// TakeSnapshot pins the newest state until t ends.
func (t *Txn) TakeSnapshot() (Snapshot, error) {
	t.Refresh()
	commit := &t.store.commit
	commit.Lock()
	last := t.store.log.Last()
	snapshot := Snapshot{Seq: last, ReplayFrom: last + 1}
	for _, first := range commit.retained {
		snapshot.ReplayFrom = min(snapshot.ReplayFrom, first)
	}
	for h := range commit.staged {
		snapshot.staged = append(snapshot.staged, stagedHeap{h, h.rows.Limit()})
	}
	commit.Unlock()
	return snapshot, t.store.WaitVisible(last)
}

// WriteStaged emits what running schema changes have staged, so that recovery does not need their
// records before Seq. A row may be newer than that; its own record then follows, and sets it again.
func (s Snapshot) WriteStaged(store *Store, emit func(record []byte) error) error {
	record := []byte{commitRecord}
	for _, h := range s.staged {
		for rid := range h.limit {
			latch := store.rowLatches.of(rid)
			latch.Lock()
			if row := h.Read(View{Snapshot: s.Seq}, rid); row != nil {
				record = appendRow(record, h.id, rid, row)
			}
			latch.Unlock()
			if len(record) >= partSize {
				if err := emit(record); err != nil {
					return err
				}
				record = record[:1]
			}
		}
	}
	if len(record) == 1 {
		return nil
	}
	return emit(record)
}

// Write emits all of Records.
func (s Snapshot) Write(heaps []*Heap, meta []byte, emit func(record []byte) error) error {
	next := s.Records(heaps, meta)
	for record := next(); record != nil; record = next() {
		if err := emit(record); err != nil {
			return err
		}
	}
	return nil
}

// Records returns a function that yields records that rebuild the heaps, then the catalog's meta,
// then nil. A record is valid until the next call.
func (s Snapshot) Records(heaps []*Heap, meta []byte) (next func() []byte) {
	view, record := View{Snapshot: s.Seq}, []byte{commitRecord}
	var rid RID
	ended := false
	return func() []byte {
		if ended {
			return nil
		}
		for record = record[:1]; len(heaps) > 0; heaps, rid = heaps[1:], 0 {
			for h, limit := heaps[0], heaps[0].rows.Limit(); rid < limit; rid++ {
				if len(record) >= partSize {
					return record
				}
				if row := h.Read(view, rid); row != nil {
					record = appendRow(record, h.id, rid, row)
				}
			}
		}
		ended = true
		return appendMeta(record, meta)
	}
}
