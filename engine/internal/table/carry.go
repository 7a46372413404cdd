package table

import (
	"cmp"
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// touch records that the transaction wrote to a table under one version of its schema.
type touch struct {
	relation *Relation
	// carriedAt is the length of touched once the writes had been carried to a newer version, or zero.
	carriedAt int
	// guard is the one that all the writes have passed.
	guard *catalog.Guard
}

func (t touch) live() bool { return t.carriedAt == 0 }

// cuts returns the first and the last cut that the writes have yet to cross; zeros if there is none.
func (t touch) cuts() (first, last uint64) {
	for _, version := range t.relation.versions {
		if next := version.Next.Load(); next != nil && t.live() {
			first, last = min(cmp.Or(first, next.At), next.At), max(last, next.At)
		}
	}
	return first, last
}

func (tx *Tx) touch(r *Relation) {
	for _, t := range tx.touched {
		if t.live() && slices.Equal(t.relation.versions, r.versions) {
			return
		}
	}
	tx.touched = append(tx.touched, touch{relation: r})
}

func (tx *Tx) forgetTouchesSince(n int) {
	clear(tx.touched[n:])
	tx.touched = tx.touched[:n]
	for i := range tx.touched {
		if tx.touched[i].carriedAt > n {
			tx.touched[i].carriedAt = 0
		}
	}
}

// latestCut returns the newest cut that the transaction's writes have yet to cross, or zero.
func (tx *Tx) latestCut() (ts uint64) {
	for _, t := range tx.touched {
		_, last := t.cuts()
		ts = max(ts, last)
	}
	return ts
}

// checkGuards applies the RejectWrites policy of other transactions' changes to the writes since a mark.
func (tx *Tx) checkGuards(since mvcc.Mark) error {
	for i, t := range tx.touched {
		def := t.relation.Def
		guard := def.Version.Guard.Load()
		if guard != nil && t.live() {
			for rid, row := range tx.txn.Written(def.Heap, since) {
				if err := (*guard)(tx.txn, rid, row); err != nil {
					return err
				}
			}
		}
		if since == (mvcc.Mark{}) {
			tx.touched[i].guard = guard
		}
	}
	return nil
}

// carry brings the transaction's writes across the cuts that its snapshot has passed. Each row goes
// through the change's transform and is written again under the new schema, where every constraint
// is checked afresh. The row's lock is common to both schemas, so nobody has written it meanwhile.
//
// The old versions stay until the transaction ends: a rollback to an earlier savepoint removes only
// the new ones, and the next statement carries again.
func (tx *Tx) carry() error {
	if tx.latestCut() == 0 {
		return nil
	}
	start := tx.Savepoint()
	for i := range start.touched {
		t := tx.touched[i]
		if first, _ := t.cuts(); first == 0 || first > tx.View.Snapshot {
			continue
		}
		if err := tx.carryTable(t.relation.Def); err != nil {
			tx.RollbackTo(start)
			return err
		}
		tx.touched[i].carriedAt = len(tx.touched)
	}
	err := tx.checkEvents()
	if err != nil {
		tx.RollbackTo(start)
	}
	return err
}

func (tx *Tx) carryTable(old *catalog.Table) error {
	if !tx.txn.WroteTo(old.Heap) {
		return nil
	}
	def := catalog.Get[*catalog.Table](tx.schema.base, old.ID)
	if tx.Edited(old.ID) {
		// Only a table that this one is linked to can have changed.
		def = old
	}
	if def == nil {
		return errNoPlace(old, "dropped")
	}
	to, err := Open(tx.schema.current, def)
	if err != nil {
		return err
	}
	tx.touched = append(tx.touched, touch{relation: to})

	// Link all the rows before indexing any, since keys may have moved among them.
	var rids []mvcc.RID
	for rid, row := range tx.txn.Written(old.Heap, mvcc.Mark{}) {
		if old.Heap.SupersededAt(rid) != 0 {
			// The change itself updated the row, with a statement that cannot be repeated for one row.
			return errConcurrentUpdate()
		}
		emptied := false
		for version := old.Version; version != def.Version; {
			next := version.Next.Load()
			if emptied = emptied || next.Emptied; row != nil && next.Convert != nil {
				if row, err = next.Convert(tx.txn, rid, row); err != nil {
					return err
				}
			}
			version = next.Version
		}
		switch {
		case !emptied:
			tx.txn.Reindexed(def.Heap, rid)
			err = tx.txn.Put(def.Heap, rid, row, false)
		case old.Heap.Committed(rid) != nil:
			err = errNoPlace(old, "truncated")
		case row == nil:
			continue
		default:
			rid, err = tx.txn.Insert(def.Heap, row)
		}
		if err != nil {
			return err
		}
		rids = append(rids, rid)
	}
	return to.admit(tx, rids)
}

// admit checks and indexes carried rows as if each had just been written.
func (r *Relation) admit(tx *Tx, rids []mvcc.RID) error {
	heap := r.Def.Heap
	before, after := r.NewRow(), r.NewRow()
	for _, rid := range rids {
		stored := heap.Read(tx.txn.Latest(), rid)
		if stored != nil {
			r.Decode(stored, after)
			if err := r.Check(tx.env, after); err != nil {
				return err
			}
			if err := r.index(tx, rid, nil, after); err != nil {
				return err
			}
			r.queueWritten(tx, rid, nil, after)
		}
		committed := heap.Committed(rid)
		if committed == nil {
			continue
		}
		r.Decode(committed, before)
		row := after
		if stored == nil {
			row = nil
		}
		if err := r.queueAsParent(tx, rid, committed, before, row); err != nil {
			return err
		}
	}
	return nil
}

func errNoPlace(def *catalog.Table, fate string) error {
	return sqlerr.New(pgerrcode.SerializationFailure,
		"could not serialize access because table %q was %s by a concurrent schema change", def.Name, fate)
}
