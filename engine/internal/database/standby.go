package database

import (
	"fmt"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// Standby is a database that applies another's log while it serves reads.
type Standby struct {
	*DB
	recovery *recovery
}

// Follow opens a replicated database whose directory the caller has locked. ownLogEnd is the last
// record that it logged by itself, before it was replicated. newLog is told the last record that the
// directory holds, and returns the log that follows on.
func Follow(options Options, ownLogEnd uint64, newLog func(last uint64) Log) (*Standby, error) {
	r := newRecovery(options.withDefaults())
	own, err := r.run(ownLogEnd)
	if err != nil {
		return nil, err
	}
	if own != nil {
		if err := own.Close(); err != nil {
			r.store.Release()
			return nil, err
		}
	}
	r.start(newLog(max(r.next-1, r.db.checkpoint.seq)))
	return &Standby{r.db, r}, r.replayer.StartFollowing()
}

// Next returns the first record that Apply has not had. It can be one that the checkpoint covers.
func (s *Standby) Next() uint64 { return s.recovery.next }

// Apply takes the primary's committed records, in order and from one goroutine. It passes over those
// that it has had, and calls show to make the others visible.
func (s *Standby) Apply(seq uint64, record []byte, show func()) error {
	r := s.recovery
	if seq < r.next {
		return nil
	} else if seq > r.next {
		return fmt.Errorf("the replicated log goes on with record %d, but %d is next", seq, r.next)
	}
	r.next++
	return r.replayer.Follow(seq, record, func() {
		s.Follow(seq, r.catalog, r.lastID)
		show()
	})
}

// Promote makes the database writable. What the old primary left unfinished leaves no trace.
func (s *Standby) Promote() { s.recovery.replayer.Promote() }

// follow applies a catalog record beside readers, giving its tables their indexes.
func (r *recovery) follow(edits catalog.Edits, kept []catalog.ID) error {
	before := r.catalog
	r.catalog = before.With(edits)
	var tables []*catalog.Table
	for id := range edits {
		def := catalog.Get[*catalog.Table](r.catalog, id)
		if def == nil {
			continue
		}
		if old := catalog.Get[*catalog.Table](before, id); old != nil {
			inheritIndexes(def, old, kept, r.next-1)
		}
		tables = append(tables, def)
	}
	return r.buildMissingIndexes(tables)
}

func inheritIndexes(def, old *catalog.Table, kept []catalog.ID, ts uint64) {
	for _, was := range old.Indexes {
		index := def.FindIndex(func(index catalog.Index) bool { return index.ID == was.ID })
		switch {
		case def.Heap == old.Heap && index == nil:
			def.Heap.Detach(was.Tree, ts)
		case def.Heap == old.Heap:
			index.Tree = was.Tree
		case index != nil && slices.Contains(kept, index.ID):
			if def.Heap.Rows() != old.Heap.Rows() {
				def.Heap.Succeed(old.Heap)
			}
			index.Tree = was.Tree
			def.Heap.Attach(was.Tree)
		}
	}
}

// Replicate moves a running database from its own log to the one that newLog returns, given the last
// record so far. The old log's files are still needed until the next checkpoint.
func (db *DB) Replicate(newLog func(last uint64) (Log, error)) error {
	db.checkpoint.Lock()
	defer db.checkpoint.Unlock()
	own := db.log()
	err := db.Store.SwitchLog(func(last uint64) (mvcc.Log, error) {
		log, err := newLog(last)
		if err == nil {
			db.currentLog.Store(&log)
			db.checkpoint.written = log.Written()
		}
		return log, err
	})
	if err != nil {
		return err
	}
	return own.Close()
}
