package mvcc

import (
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
)

// maxRID bounds the record IDs that replay accepts, far above any table that fits in memory.
const maxRID = 1 << 36

var errMalformedRecord = errors.New("malformed log record")

// Replayer rebuilds a store's heaps from a snapshot's records and then the log's.
type Replayer struct {
	store  *Store
	onMeta func(meta []byte) error
	heaps  map[HeapID]*Heap
	recent *Heap
	parts  map[uint64][]byte
	// unfinished has each heap that no catalog refers to yet.
	unfinished map[HeapID]bool
	// published has the heaps that the record being followed has finished.
	published []*Heap
	// seq is the record being applied.
	seq uint64
	// txn is set while following.
	txn *Txn
	// snapshot is the last record that the snapshot included, and restored counts the snapshot's own.
	snapshot, restored uint64
}

// NewReplayer returns a replayer that passes the catalog's records to onMeta.
func (s *Store) NewReplayer(onMeta func(meta []byte) error) *Replayer {
	return &Replayer{
		store: s, onMeta: onMeta,
		heaps: map[HeapID]*Heap{}, parts: map[uint64][]byte{}, unfinished: map[HeapID]bool{},
	}
}

// Heap returns the heap with that ID, which is empty if no record has filled it.
func (r *Replayer) Heap(id HeapID) *Heap {
	if r.recent != nil && r.recent.id == id {
		return r.recent
	}
	h := r.heaps[id]
	if h == nil {
		h = r.store.NewRows().newHeap(id, r.store.budget)
		r.heaps[id], r.unfinished[id] = h, true
		r.store.stage(h, true)
		r.store.lastID.Store(max(r.store.lastID.Load(), uint64(id)))
	}
	r.recent = h
	return h
}

// Publish returns a heap that the catalog has come to refer to.
func (r *Replayer) Publish(id HeapID) *Heap {
	h := r.Heap(id)
	if h.publish(); r.txn != nil {
		r.published = append(r.published, h)
	} else {
		r.store.stage(h, false)
	}
	delete(r.unfinished, id)
	return h
}

// Restore applies one of a snapshot's records.
func (r *Replayer) Restore(record []byte) (err error) {
	r.restored++
	defer blameRecord(&err, "the checkpoint", r.restored)
	if len(record) == 0 || record[0] != commitRecord {
		return errMalformedRecord
	}
	return r.apply(record[1:], applyAll)
}

// blameRecord is deferred. It names the record in an error, and makes one of a panic.
func blameRecord(err *error, file string, number uint64) {
	if fault := recover(); fault != nil {
		*err = fmt.Errorf("internal fault: %v\n%s", fault, debug.Stack())
	}
	if *err != nil {
		*err = fmt.Errorf("applying record %d of %s: %w", number, file, *err)
	}
}

// Restored says that the snapshot, which included the log up to seq, is complete.
func (r *Replayer) Restored(seq uint64) { r.snapshot = seq }

// scope is how much of a record is still to be applied.
type scope uint8

const (
	applyAll scope = iota
	// The snapshot has the effects of the records that it covers, except on unfinished heaps.
	applyUnfinished
	// A commit that it covers only matters for the unfinished work that it ends.
	applyEndings
)

// Replay applies one of the log's records.
func (r *Replayer) Replay(seq uint64, record []byte) (err error) {
	defer blameRecord(&err, "the log", seq)
	if len(record) == 0 {
		return errMalformedRecord
	}
	r.seq = seq
	covered := seq <= r.snapshot
	switch kind, ops := record[0], record[1:]; {
	case kind == partRecord:
		r.parts[seq] = slices.Clone(ops)
		return nil
	case kind == stagedRecord && covered:
		return r.apply(ops, applyUnfinished)
	case kind == commitRecord && covered:
		return r.apply(ops, applyEndings)
	case kind == stagedRecord, kind == commitRecord:
		return r.apply(ops, applyAll)
	}
	return fmt.Errorf("%w: unknown kind %q", errMalformedRecord, record[0])
}

func (r *Replayer) apply(ops []byte, scope scope) error {
	in := recordReader{rest: ops}
	for len(in.rest) > 0 {
		op := in.rest[0]
		in.rest = in.rest[1:]
		if err := r.applyOne(op, &in, scope); err != nil {
			return err
		}
		if in.failed {
			return fmt.Errorf("%w: operation %q is cut short", errMalformedRecord, op)
		}
	}
	return nil
}

func (r *Replayer) applyOne(op byte, in *recordReader, scope scope) error {
	switch op {
	case opPut, opDelete:
		id, rid := HeapID(in.number()), in.number()
		var row []byte
		if op == opPut {
			row = in.bytes()
		}
		if in.failed || scope == applyEndings {
			return nil
		}
		return r.applyRow(r.Heap(id), rid, row, scope)
	case opDropHeap:
		if id := HeapID(in.number()); !in.failed {
			r.drop(r.Heap(id))
		}
	case opInclude:
		seq := in.number()
		part, ok := r.parts[seq]
		if !ok && scope == applyAll {
			return fmt.Errorf("%w: its part %d is missing", errMalformedRecord, seq)
		}
		delete(r.parts, seq)
		return r.apply(part, scope)
	case opDropPart:
		delete(r.parts, in.number())
	case opAbandon:
		r.dropUnfinished()
	case opMeta:
		if meta := in.bytes(); !in.failed && scope == applyAll {
			return r.onMeta(meta)
		}
	default:
		return fmt.Errorf("%w: unknown operation %q", errMalformedRecord, op)
	}
	return nil
}

func (r *Replayer) applyRow(h *Heap, rid RID, row []byte, scope scope) error {
	switch {
	case rid >= maxRID:
		return fmt.Errorf("%w: record ID %d", errMalformedRecord, rid)
	case h.Public() && scope == applyUnfinished:
		return nil
	case h.Public() && r.txn != nil:
		return r.write(h, rid, row)
	}
	return h.Load(rid, row)
}

// Load sets a row of a heap that has no readers yet.
func (h *Heap) Load(rid RID, row []byte) error {
	h.rows.cover(rid)
	return h.set(0, rid, row, false)
}

func (r *Replayer) drop(h *Heap) {
	delete(r.heaps, h.id)
	delete(r.unfinished, h.id)
	r.store.stage(h, false)
	if r.recent = nil; r.txn != nil {
		h.followed.Store(true)
		h.retire(r.seq)
	} else {
		h.release()
	}
}

func (r *Replayer) dropUnfinished() {
	clear(r.parts)
	for id := range r.unfinished {
		r.drop(r.heaps[id])
	}
}

// Abandon gives up the transactions that the log leaves unfinished, and logs that. Their engine is gone.
func (r *Replayer) Abandon() {
	if len(r.unfinished)+len(r.parts) > 0 {
		r.dropUnfinished()
		r.store.append([]byte{commitRecord, opAbandon})
	}
}

// Finish ends the recovery of a store that has been started and will be written to.
func (r *Replayer) Finish() {
	r.Abandon()
	r.collectFreeRIDs()
}

func (r *Replayer) collectFreeRIDs() {
	for _, h := range r.heaps {
		for rid := h.rows.Limit(); rid > 0; rid-- {
			if h.heads.Load(rid-1) == 0 {
				h.rows.FreeRID(rid - 1)
			}
		}
	}
}
