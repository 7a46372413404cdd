package ddam

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/index"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// worker syncs rows of one stage, on one goroutine.
type worker struct {
	*stage
	shard     int
	reader    *Reader
	transform Transform
	emitter   Emit
	stager    *mvcc.Stager
	// inserters parallels Indexes.
	inserters []index.Inserter

	// spare has the record IDs that the current row may still fill, or must empty. If there were several,
	// those that hold a row are in former instead, so that a row that comes again keeps its place.
	spare  []mvcc.RID
	former map[string][]mvcc.RID
	// fatal is an error of emit's, which is no fault of the row.
	fatal        error
	rids, rivals []mvcc.RID
	keyNote, old []byte
}

func (s *stage) newWorker(ctx context.Context, shard int) *worker {
	w := &worker{stage: s, shard: shard, reader: s.newReader(), stager: s.change.txn.NewStager(shard)}
	w.reader.Context, w.inserters = ctx, make([]index.Inserter, len(s.Indexes))
	w.transform, w.emitter = s.NewTransform(w.reader), w.emit
	return w
}

// syncDirty syncs a chunk's dirty rows.
func (w *worker) syncDirty(chunk uint64, snapshot uint64) error {
	w.rids = w.dirty.Take(chunk, w.rids[:0])
	if w.Output != nil && w.outputs == nil {
		w.Output.Prefetch(w.rids)
	}
	_, err := w.syncListed(snapshot)
	return err
}

// syncAll syncs all of a chunk's rows, and returns how many there are.
func (w *worker) syncAll(chunk uint64, snapshot uint64) (rows int64, err error) {
	w.rids = w.dirty.Take(chunk, w.rids[:0])
	w.rids = w.rids[:0]
	for rid, end := chunk*mvcc.ChunkSize, min((chunk+1)*mvcc.ChunkSize, w.Input.Rows().Limit()); rid < end; rid++ {
		w.rids = append(w.rids, rid)
	}
	return w.syncListed(snapshot)
}

// syncNext is syncAll for the next chunk's worth of an index's entries.
func (w *worker) syncNext(entries *index.Iterator, snapshot uint64) (rows int64, err error) {
	for w.rids = w.rids[:0]; len(w.rids) < mvcc.ChunkSize && entries.Next(); {
		w.rids = append(w.rids, entries.RID())
	}
	return w.syncListed(snapshot)
}

func (w *worker) syncListed(snapshot uint64) (rows int64, err error) {
	w.Input.Prefetch(w.rids)
	w.reader.View = w.viewAt(snapshot)
	for i, rid := range w.rids {
		exists, err := w.sync(rid)
		if err != nil {
			// The change may try again, or go on from a savepoint.
			for _, undone := range w.rids[i:] {
				w.dirty.Add(undone)
			}
			return 0, err
		}
		if exists {
			rows++
		}
	}
	return rows, nil
}

// sync replaces what a row gave with what it gives in the reader's view.
func (w *worker) sync(rid mvcc.RID) (exists bool, err error) {
	r := w.reader
	row, latest := w.Input.ReadFresh(r.View, rid)
	if !latest {
		w.dirty.Add(rid)
	}
	r.RID, r.Note, r.needs, w.fatal = rid, w.notes.get(rid), r.needs[:0], nil
	switch {
	case w.outputs != nil:
		w.recallOutputs(rid)
	case w.Output != nil:
		w.spare = append(w.spare[:0], rid)
	case w.keys != nil:
		removeKeys(w.keys.get(rid), rid, w.Indexes)
		w.acquit(rid)
		w.fatal = w.keys.set(w.shard, rid, nil)
	}
	w.failed.Remove(rid)
	if row != nil && w.transform(row, w.emitter) != nil {
		if err := cmp.Or(w.fatal, context.Cause(r.Context)); err != nil {
			return true, err
		}
		w.failed.Add(rid)
	}
	if err := r.recordNeeds(); err != nil {
		return true, err
	}
	for _, rids := range w.former {
		w.spare = append(w.spare, rids...)
	}
	for _, unused := range w.spare {
		if err := w.replace(unused, nil); err != nil {
			return true, err
		}
	}
	if w.notes != nil && len(r.Note) > 0 && !bytes.Equal(r.Note, w.notes.get(rid)) {
		err = w.notes.set(w.shard, rid, r.Note)
	}
	return row != nil, err
}

func (w *worker) recallOutputs(input mvcc.RID) {
	if w.spare, w.former = w.outputs.of(input, w.spare[:0]), nil; len(w.spare) < 2 {
		return
	}
	w.former = make(map[string][]mvcc.RID, len(w.spare))
	w.spare = slices.DeleteFunc(w.spare, func(rid mvcc.RID) bool {
		row := w.Output.Committed(rid)
		if row != nil {
			w.former[string(row)] = append(w.former[string(row)], rid)
		}
		return row != nil
	})
}

func (w *worker) emit(row []byte, keys []Key) error {
	w.fatal = w.store(row, keys)
	return w.fatal
}

func (w *worker) store(row []byte, keys []Key) (err error) {
	rid := w.reader.RID
	if w.Output != nil {
		rid = w.takeRID(row)
		if w.indexedAs(rid, keys) {
			return w.set(rid, row, true)
		}
		if err := w.replace(rid, row); err != nil {
			return err
		}
	}
	if w.keys != nil {
		w.keyNote = appendKeys(w.keyNote[:0], w.Indexes, keys)
		err = w.keys.set(w.shard, rid, w.keyNote)
	}
	for i := 0; err == nil && i < len(keys); i++ {
		err = w.index(i, keys[i], rid)
	}
	if err != nil && w.Output != nil {
		// A row that stayed would pass for indexed the next time.
		_ = w.replace(rid, nil)
	}
	return err
}

func (w *worker) index(i int, key Key, rid mvcc.RID) error {
	target := w.Indexes[i]
	if key.Bytes != nil && !target.Existing {
		if err := w.inserters[i].Insert(target.Index.Tree, key.Bytes, rid); err != nil {
			return err
		}
	}
	// Insert, then look: of two workers with one key, at least one sees the other. It is too early
	// to call that a duplicate, since the other row may have given up the key.
	if key.Unique {
		if w.rivals = target.Index.Lookup(key.Bytes, w.rivals[:0]); len(w.rivals) > 1 {
			w.suspects[i].Add(rid)
		}
	}
	return nil
}

// indexedAs reports whether an output row is there and has these keys already.
func (w *worker) indexedAs(rid mvcc.RID, keys []Key) bool {
	old := w.Output.Committed(rid)
	if old == nil {
		return false
	}
	for i, key := range keys {
		if was, indexed := w.Indexes[i].Index.Key(old); indexed != (key.Bytes != nil) || !bytes.Equal(was, key.Bytes) {
			return false
		}
	}
	return true
}

// replace makes row (nil: none) an output row, which has yet to be indexed.
func (w *worker) replace(rid mvcc.RID, row []byte) error {
	w.acquit(rid)
	return w.set(rid, row, false)
}

// set leaves a row that is the same alone, so that later stages do not hear of it.
func (w *worker) set(rid mvcc.RID, row []byte, keysKept bool) error {
	old := w.Output.Committed(rid)
	switch {
	case (old == nil) == (row == nil) && bytes.Equal(old, row):
		return nil
	case w.Replacing == nil:
		// Entries in indexes that the output shares with the input are removed with the last row to need them.
		return w.stager.Set(w.Output, rid, row, keysKept && len(w.Indexes) == len(w.Output.Indexes()))
	}
	w.old = append(w.old[:0], old...)
	if err := w.stager.Set(w.Output, rid, row, keysKept); err != nil {
		return err
	}
	if old != nil {
		old = w.old
	}
	err := w.Replacing(rid, old, row)
	if err != nil {
		// The output and what was told of it no longer agree.
		w.change.broken.CompareAndSwap(nil, &err)
	}
	return err
}

func (w *worker) takeRID(row []byte) mvcc.RID {
	if same := w.former[string(row)]; len(same) > 0 {
		w.former[string(row)] = same[:len(same)-1]
		return same[len(same)-1]
	}
	if last := len(w.spare) - 1; last >= 0 {
		rid := w.spare[last]
		w.spare = w.spare[:last]
		return rid
	}
	rid := w.Output.Rows().NewRID()
	w.outputs.add(w.reader.RID, rid)
	return rid
}

func (w *worker) acquit(rid mvcc.RID) {
	for _, suspects := range w.suspects {
		suspects.Remove(rid)
	}
}
