package table

import (
	"cmp"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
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

// WrittenTables lists the tables that the transaction has written to, some perhaps twice.
func (tx *Tx) WrittenTables() (ids []catalog.ID) {
	for _, t := range tx.touched {
		ids = append(ids, t.relation.Def.ID)
	}
	return ids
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
func (tx *Tx) checkGuards(since mvcc.Mark, committing bool) error {
	for i, t := range tx.touched {
		def := t.relation.Def
		guard := def.Version.Guard.Load()
		if guard != nil && t.live() {
			for rid, row := range tx.txn.Written(def.Heap, since) {
				if err := (*guard)(tx.txn, rid, row, committing); err != nil {
					return err
				}
			}
		}
		if committing {
			tx.touched[i].guard = guard
		}
	}
	return nil
}

// carry brings the transaction's writes across the cuts that its snapshot has passed.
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
		if err := tx.carryTable(t.relation); err != nil {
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

func (tx *Tx) carryTable(from *Relation) error {
	old := from.Def
	switch edited := tx.Edited(old.ID); {
	case !tx.txn.WroteTo(old.Heap), edited && tx.Isolation == ReadCommitted:
		// Of a table that the transaction has locked, only one that is linked to it can have changed.
		return nil
	case edited || tx.Carry == nil:
		return ErrMoved(old)
	}
	for next := range old.Version.Successions {
		if next.At <= tx.View.Snapshot && next.Refused&tx.txn.Using(mvcc.Object(old.ID))&^mvcc.Reads != 0 {
			return ErrMoved(old)
		}
	}
	to, err := Open(tx.schema.current, tx.Table(old.ID))
	if err != nil {
		return err
	}
	tx.touched = append(tx.touched, touch{relation: to})
	return tx.Carry(tx, from, to)
}

// WithChecks returns r with only some of its CHECK constraints.
func (r *Relation) WithChecks(keep func(id catalog.ID, reads []int) bool) *Relation {
	fewer := *r
	fewer.checks = slices.DeleteFunc(slices.Clone(r.checks), func(c compiledCheck) bool { return !keep(c.id, c.predicate.Slots) })
	return &fewer
}

// Admit checks and indexes a row that has been carried.
func (r *Relation) Admit(tx *Tx, rid mvcc.RID, row []value.Datum) error {
	if err := r.Check(tx.env, row); err != nil {
		return err
	}
	return r.index(tx, rid, nil, row)
}

// maxSettlements is how many earlier states of its settings a transaction keeps.
const maxSettlements = 16

// Resettle comes before the session's role or a setting changes. Rows have been written under those so far.
func (tx *Tx) Resettle(env *expr.Env) {
	switch {
	case len(tx.touched) == 0 || tx.Isolation == RepeatableRead:
	case len(tx.settlements) < maxSettlements:
		tx.settlements = append(tx.settlements, env.Fork())
	default:
		tx.settlements[0] = nil
	}
}

// GoesOn returns, for a transaction that is being carried, the environment of the statement that follows, or
// nil if none does under the new schema. earlier has the others that it may have written in; nil is an unknown one.
func (tx *Tx) GoesOn() (env *expr.Env, earlier []*expr.Env) {
	// A return to a savepoint undoes the carrying, but not what the statements after it have seen.
	if tx.wentOn = tx.wentOn || !tx.committing; tx.Isolation == RepeatableRead || !tx.wentOn {
		return nil, nil
	}
	return tx.env, tx.settlements
}
