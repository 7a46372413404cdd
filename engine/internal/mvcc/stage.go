package mvcc

import "errors"

// stagedSize bounds a staged record. Each commit shares its fsync with about this much of a rewrite.
const stagedSize = 128 << 10

// A Stager fills private heaps on behalf of a transaction and logs the rows as it goes. The commit
// then only has to name the heap, and recovery gets the same bytes whatever computed them.
type Stager struct {
	store  *Store
	shard  int
	record []byte
}

// NewStager returns a stager for one goroutine. shard keeps it off other stagers' locks.
func (t *Txn) NewStager(shard int) *Stager { return &Stager{store: t.store, shard: shard} }

// ErrOverwritten means that a staged row was to change after the transaction had written over it.
var ErrOverwritten = errors.New("the row has a version of the transaction's own")

// Set makes row (nil: none) the only version of rid. It removes index entries, unless keysKept, but
// adds none. Another stager may set the same row only after a Flush.
func (s *Stager) Set(h *Heap, rid RID, row []byte, keysKept bool) error {
	switch head := version(h.heads.Load(rid)); {
	case row == nil && head.committed() == 0:
		return nil
	case head != 0 && head.stamp().pending():
		return ErrOverwritten
	}
	if err := h.set(s.shard, rid, row, keysKept); err != nil {
		return err
	}
	if h.Touch(rid); h.id == scratchID {
		return nil
	}
	if len(s.record) == 0 {
		s.record = append(s.record, stagedRecord)
	}
	s.record = appendRow(s.record, h.id, rid, row)
	if len(s.record) < stagedSize {
		return nil
	}
	s.Flush()
	return s.store.log.Throttle()
}

// Flush appends the rows so far to the log.
func (s *Stager) Flush() {
	if len(s.record) > 0 {
		s.store.append(s.record)
		s.record = s.record[:0]
	}
}
