package schemachange

import (
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Carry is the table.Carrier: it takes an open transaction's rows across cuts that kept every value's
// meaning. It encodes them again and checks what is new. It repeats nothing that has happened: no
// referential action, no old constraint and no lock. A row's lock is common to both schemas, so nobody
// has written the row meanwhile.
func Carry(tx *table.Tx, from, to *table.Relation) error {
	news, err := newsSince(tx, from, to)
	if err != nil {
		return err
	}
	// Link all the rows before indexing any, since keys may have moved among them.
	txn, heap := tx.Txn(), to.Def.Heap
	var rids []mvcc.RID
	for rid, row := range txn.Written(from.Def.Heap, mvcc.Mark{}) {
		if rids = append(rids, rid); heap == from.Def.Heap {
			txn.Reindexed(heap, rid)
			continue
		}
		if row != nil {
			if row, err = from.Def.Version.Convert(to.Def.Version, rid, row); err != nil {
				return err
			}
		}
		if err := txn.Put(heap, rid, row, false); err != nil {
			return err
		}
	}
	if err := redefault(tx, from, to, rids); err != nil {
		return err
	}
	for _, index := range to.Def.Indexes {
		if index.Unique && from.Def.FindIndex(func(old catalog.Index) bool { return old.ID == index.ID }) == nil {
			tx.NoteNewKey(to.Def.ID, index.ID)
		}
	}
	for _, rid := range rids {
		err := news.admit(tx, rid)
		if sqlerr.Code(err) == pgerrcode.UniqueViolation && txn.Using(mvcc.Object(to.Def.ID))&mvcc.Upserts != 0 {
			// On the new schema it might have taken the other way.
			return table.ErrMoved(to.Def)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// redefault gives the rows that a transaction has inserted the defaults of the new columns as its own session
// computes them, if it goes on to where it may insert more. A volatile one differs from row to row in any case.
func redefault(tx *table.Tx, from, to *table.Relation, rids []mvcc.RID) error {
	env, earlier := tx.GoesOn()
	inserted := slices.DeleteFunc(slices.Clone(rids), func(rid mvcc.RID) bool { return from.Def.Heap.Committed(rid) != nil })
	for slot := len(from.Def.Columns); env != nil && len(inserted) > 0 && slot < len(to.Def.Columns); slot++ {
		def, err := query.Default(tx.Catalog(), to.Def, slot)
		if err != nil {
			return err
		}
		tx.DrewUnawares = tx.DrewUnawares || to.Def.Columns[slot].Sequence != 0
		if to.Def.Columns[slot].Default == "" || def.Volatility == builtin.Volatile {
			continue
		}
		own, err := def.Eval(env, nil)
		if err != nil {
			return err
		}
		if def.Volatility == builtin.Stable && slices.ContainsFunc(earlier, func(then *expr.Env) bool { return !gives(def, then, own) }) {
			return table.ErrMoved(to.Def)
		}
		for _, rid := range inserted {
			if row := to.Decoded(to.Def.Heap.Read(tx.Txn().Latest(), rid)); row != nil && row[slot] != own {
				row[slot] = own
				if err := tx.Txn().Put(to.Def.Heap, rid, to.Encode(nil, row), false); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func gives(e *expr.Expr, env *expr.Env, wanted value.Datum) bool {
	if env == nil {
		return false
	}
	got, err := e.Eval(env, nil)
	return err == nil && got == wanted
}

// news is what a table's rows have not been checked for under an earlier version of it.
type news struct {
	*table.Relation
	parents, children []*table.Link
}

func newsSince(tx *table.Tx, from, to *table.Relation) (*news, error) {
	oldParents, oldChildren, err := from.Links()
	if err != nil {
		return nil, err
	}
	parents, children, err := to.Links()
	if err != nil {
		return nil, err
	}
	// earlier returns the link as it was, if that judged the same. A CHECK across tables never did: no lock
	// covers a row that it did not find, and that row may be in the other generation.
	earlier := func(l *table.Link, among []*table.Link) *table.Link {
		i := slices.IndexFunc(among, func(old *table.Link) bool { return old.ID() == l.ID() })
		if i < 0 || l.ForeignKey() == nil || retyped(among[i].Child.Def, l.Child.Def, l.ChildReads) || retyped(among[i].Parent.Def, l.Parent.Def, l.ParentReads) {
			return nil
		}
		return among[i]
	}
	n := &news{Relation: to.WithChecks(func(id catalog.ID, reads []int) bool {
		return !slices.ContainsFunc(from.Def.Checks, func(old catalog.Check) bool { return old.ID == id }) || retyped(from.Def, to.Def, reads) ||
			slices.ContainsFunc(reads, func(slot int) bool { return from.Types[slot].OID != to.Types[slot].OID })
	})}
	n.parents = slices.DeleteFunc(slices.Clone(parents), func(l *table.Link) bool { return earlier(l, oldParents) != nil })
	n.children = slices.DeleteFunc(slices.Clone(children), func(l *table.Link) bool {
		// An old snapshot that gave up a key after the cut could not see the children added since.
		old := earlier(l, oldChildren)
		return old != nil && (tx.Isolation == table.ReadCommitted || old.Child.Def.Version == l.Child.Def.Version)
	})
	return n, nil
}

// retyped reports whether one of the slots compares or computes otherwise than before.
func retyped(old, def *catalog.Table, slots []int) bool {
	return slices.ContainsFunc(slots, func(slot int) bool {
		return slot >= len(old.Columns) || !table.SameKeys(old.Columns[slot].Type, def.Columns[slot].Type)
	})
}

func (n *news) admit(tx *table.Tx, rid mvcc.RID) error {
	stored, committed := n.Def.Heap.Read(tx.Txn().Latest(), rid), n.Def.Heap.Committed(rid)
	before, after := n.Decoded(committed), n.Decoded(stored)
	changes := func(slots []int) bool {
		return before == nil || after == nil || slices.ContainsFunc(slots, func(slot int) bool { return before[slot] != after[slot] })
	}
	if after != nil {
		if err := n.Admit(tx, rid, after); err != nil {
			return err
		}
	}
	for _, l := range n.parents {
		if after != nil && changes(l.ChildReads) {
			l.RecheckChild(tx, rid)
		}
	}
	for _, l := range n.children {
		if !changes(l.ParentReads) {
			continue
		}
		if err := l.RecheckParent(tx, rid, committed); err != nil {
			return err
		}
		if l.ForeignKey() == nil {
			if err := l.RecheckParent(tx, rid, stored); err != nil {
				return err
			}
		}
	}
	return nil
}
