package table

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// A child and its parent conflict through the parent's row lock. The child holds it shared until it
// commits. The parent's writer takes it exclusively, and only then looks for children, among all
// commits and not just its snapshot's.

func (l *Link) checkChild(tx *Tx, rid mvcc.RID) error {
	child := l.Child.Decoded(l.Child.Def.Heap.Read(tx.txn.Latest(), rid))
	if child == nil {
		return nil
	}
	key, err := l.ParentKey(tx.env, child)
	if err != nil {
		return err
	}
	var parent []value.Datum
	if key != nil {
		if parent, err = l.lockParent(tx, key); err != nil {
			return err
		}
	}
	if key != nil && parent == nil && l.check != nil {
		// A check can pass without a parent, so it must conflict with the parent's arrival.
		if err := l.lockKey(tx, key); err != nil {
			return err
		}
		if parent, err = l.lockParent(tx, key); err != nil {
			return err
		}
	}
	return tx.confirmed(l.Judge(tx.env, child, parent))
}

func (l *Link) lockKey(tx *Tx, key []value.Datum) error {
	return tx.txn.LockName(tx.ctx, fmt.Sprintf("%d=%x", l.id, l.keyOf(key)))
}

// lockParent returns the row with that key, locked against losing it, or nil.
func (l *Link) lockParent(tx *Tx, key []value.Datum) ([]value.Datum, error) {
	if err := l.Parent.usable(); err != nil {
		return nil, err
	}
	if _, err := tx.use(l.Parent.Def, mvcc.LocksRows); err != nil {
		return nil, err
	}
	heap, tree := l.Parent.Def.Heap, l.parentIndex.Def.Tree
	sought := l.parentIndex.AppendPrefix(nil, l.ParentSlots, key)
	view := tx.txn.Latest()
	if tx.Isolation == RepeatableRead && l.foreignKey != nil {
		view = tx.txn.ViewAt(tx.viewOf(l.Parent).Snapshot)
	}
	for {
		rids := tree.Lookup(sought, nil)
		i := slices.IndexFunc(rids, func(rid mvcc.RID) bool { return tree.Holds(heap.Read(view, rid), sought) })
		if i < 0 && tx.Isolation == ReadCommitted {
			// A parent added since a cut is not in this heap.
			return nil, l.Parent.restartIfReplaced(tx)
		} else if i < 0 {
			return nil, nil
		}
		locked, err := l.Parent.lockRow(tx, view, rids[i], mvcc.KeyShare, true)
		switch {
		case err != nil:
			return nil, err
		case heap.SupersededAt(rids[i]) != 0 && !l.stillHolds(rids[i], sought):
			return nil, cmp.Or(l.Parent.mayFollow(tx), errConcurrentUpdate())
		case tree.Holds(locked.Row, sought):
			return l.Parent.Decoded(locked.Row), nil
		case tx.Isolation == RepeatableRead:
			return nil, errConcurrentUpdate()
		}
	}
}

// stillHolds reports whether a parent that has been written in a later generation is known to serve as before.
func (l *Link) stillHolds(rid mvcc.RID, key []byte) bool {
	newest, tree := l.Parent.Def.Heap.Newest(), l.parentIndex.Def.Tree
	return l.check == nil && slices.Contains(newest.Indexes(), tree) && tree.Holds(newest.Committed(rid), key)
}

// confirmed delays a violation found among the very latest commits until those are durable.
func (tx *Tx) confirmed(violation error) error {
	if violation == nil {
		return nil
	}
	if err := tx.db.Store.WaitVisible(tx.db.Store.Last()); err != nil {
		return err
	}
	return violation
}

func (l *Link) parentChanged(tx *Tx, rid mvcc.RID, former []byte, deferred bool) error {
	before := l.Parent.Decoded(former)
	if l.check != nil {
		if err := l.lockKey(tx, Pick(before, l.ParentSlots)); err != nil {
			return err
		}
		children, err := l.childrenOf(tx, before)
		for i := 0; err == nil && i < len(children); i++ {
			err = l.checkChild(tx, children[i])
		}
		return err
	}
	after := l.Parent.Decoded(l.Parent.Def.Heap.Read(tx.txn.Latest(), rid))
	action := l.foreignKey.OnUpdate
	if after == nil {
		action = l.foreignKey.OnDelete
	}
	switch action {
	case catalog.Restrict:
		return l.refuseOrphans(tx, before, false)
	case catalog.Cascade, catalog.SetNull, catalog.SetDefault:
		if err := l.act(tx, action, before, after); err != nil || action != catalog.SetDefault {
			return err
		}
	}
	// If the default is the very key that went, PostgreSQL says so at once.
	if deferred && action != catalog.SetDefault {
		return nil
	}
	return l.refuseOrphans(tx, before, true)
}

// refuseOrphans fails if a row refers to former's key, unless adoption is allowed and the key has a new owner.
func (l *Link) refuseOrphans(tx *Tx, former []value.Datum, adoption bool) error {
	children, err := l.childrenOf(tx, former)
	if err != nil || len(children) == 0 {
		return err
	}
	if adoption {
		if parent, err := l.lockParent(tx, Pick(former, l.ParentSlots)); parent != nil || err != nil {
			return err
		}
	}
	// A child that is on its way out is waited for.
	row := l.Child.NewRow()
	for _, rid := range children {
		if refers, err := l.lockChild(tx, rid, mvcc.Share, former, row); err != nil {
			return err
		} else if refers {
			return tx.confirmed(l.StillReferenced(former))
		}
	}
	return nil
}

// StillReferenced reports that a child refers to a key that the parent row has given up.
func (l *Link) StillReferenced(former []value.Datum) error {
	parent, child := l.Parent.Def, l.Child.Def
	return Blame(sqlerr.New(pgerrcode.ForeignKeyViolation,
		"update or delete on table %q violates foreign key constraint %q on table %q", parent.Name, l.Name, child.Name).
		WithDetail("Key %s is still referenced from table %q.", DescribeSlots(parent, l.ParentSlots, former), child.Name).Quoting(uint32(parent.ID)),
		l.Child.catalog, child, l.Name)
}

// refuseUnseen is refuseOrphans for children that the transaction could not see when it gave the key up.
// An action would have dealt with them, so running it again succeeds.
func (l *Link) refuseUnseen(tx *Tx, former []value.Datum, deferred bool) error {
	if tx.Isolation == RepeatableRead && (l.foreignKey.OnDelete != catalog.NoAction || l.foreignKey.OnUpdate != catalog.NoAction) {
		// The key may have a new owner, who must not get the children that the action missed.
		children, err := l.childrenOf(tx, former)
		if err != nil {
			return err
		}
		heap := l.Child.Def.Heap
		if slices.ContainsFunc(children, func(rid mvcc.RID) bool { return bytes.Equal(heap.Committed(rid), heap.Read(tx.txn.Latest(), rid)) }) {
			return errConcurrentUpdate()
		}
	}
	if deferred {
		return nil
	}
	return l.refuseOrphans(tx, former, true)
}

// act deletes or updates the children of a parent that changed from before to after (nil: deleted).
func (l *Link) act(tx *Tx, action catalog.Action, before, after []value.Datum) error {
	children, err := l.childrenOf(tx, before)
	if err != nil {
		return err
	}
	old := l.Child.NewRow()
	for _, rid := range children {
		refers, err := l.lockChild(tx, rid, mvcc.NoKeyUpdate, before, old)
		switch {
		case err != nil || !refers:
		case action == catalog.Cascade && after == nil:
			err = l.Child.Delete(tx, rid, old)
		default:
			row := slices.Clone(old)
			if err = l.repoint(tx, action, after, row); err == nil {
				err = l.Child.Update(tx, rid, old, row)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *Link) repoint(tx *Tx, action catalog.Action, parent, child []value.Datum) error {
	c := l.Child.catalog
	for i, slot := range l.Slots {
		child[slot] = value.Null
		switch action {
		case catalog.Cascade:
			cast, err := CompileCast(c, l.Parent.Def, l.ParentSlots[i], l.Child.Types[slot])
			if err != nil {
				return err
			}
			if child[slot], err = cast.Eval(tx.env, parent); err != nil {
				return err
			}
		case catalog.SetDefault:
			compute, err := tx.db.CompileDefault(c, l.Child.Def, slot)
			if err != nil {
				return err
			}
			if child[slot], err = compute(tx.env); err != nil {
				return err
			}
		}
	}
	return nil
}

// lockChild locks a row, reads it into row, and reports whether it still refers to parent.
func (l *Link) lockChild(tx *Tx, rid mvcc.RID, mode mvcc.LockMode, parent, row []value.Datum) (bool, error) {
	view := tx.txn.ViewAt(tx.viewOf(l.Child).Snapshot)
	locked, err := l.Child.lockRow(tx, view, rid, mode, true)
	if err == nil && locked.Changed && mode != mvcc.Share {
		err = l.Child.mayFollow(tx)
	}
	if err != nil || locked.Row == nil {
		return false, err
	}
	l.Child.Decode(locked.Row, row)
	return l.refers(tx, row, l.keyOf(Pick(parent, l.ParentSlots)))
}

// childrenOf lists the rows that refer to parent, by an index if the child has one.
func (l *Link) childrenOf(tx *Tx, parent []value.Datum) ([]mvcc.RID, error) {
	key := Pick(parent, l.ParentSlots)
	if slices.ContainsFunc(key, value.Datum.IsNull) {
		return nil, nil
	}
	if tx.Isolation == ReadCommitted {
		// Children added since a cut are not in this heap, or not in its indexes.
		if err := l.Child.restartIfReplaced(tx); err != nil {
			return nil, err
		}
	}
	var cursor Cursor
	sameKeys := !slices.ContainsFunc(l.casts, func(cast *expr.Stored) bool { return cast != nil })
	if i := slices.IndexFunc(l.Child.Indexes, func(ix *Index) bool { return ix.Covers(l.Slots) }); i >= 0 && sameKeys {
		prefix := l.Child.Indexes[i].AppendPrefix(nil, l.Slots, key)
		cursor.Seek(tx, l.Child, l.Child.Indexes[i], prefix, PrefixEnd(nil, prefix), false)
	} else {
		cursor.Scan(tx, l.Child)
	}
	cursor.view = tx.txn.Latest()

	var children []mvcc.RID
	for sought := l.keyOf(key); cursor.Next(); {
		if refers, err := l.refers(tx, cursor.Row(), sought); err != nil {
			return nil, err
		} else if refers {
			children = append(children, cursor.RID())
		}
	}
	return children, cursor.Err()
}

func (l *Link) refers(tx *Tx, child []value.Datum, sought []byte) (bool, error) {
	key, err := l.ParentKey(tx.env, child)
	return key != nil && bytes.Equal(l.keyOf(key), sought), err
}

func (l *Link) keyOf(key []value.Datum) []byte {
	return l.parentIndex.AppendPrefix(nil, l.ParentSlots, key)
}
