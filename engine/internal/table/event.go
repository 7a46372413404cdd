package table

import (
	"maps"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// event is a write that a link must look at when the statement, or the transaction, ends.
type event struct {
	relation *Relation
	link     *link
	rid      mvcc.RID
	// parent is set for a write on the link's parent side: the row whose children are affected.
	parent []byte
	// checkOnly means that any action has been taken before.
	checkOnly bool
}

// eventCost is what an event takes at worst, while the list is being copied to grow.
const eventCost = 144

func (tx *Tx) queue(e event) {
	tx.events = append(tx.events, e)
	tx.txn.SetOverhead(len(tx.events) * eventCost)
}

// deferral is the effect of SET CONSTRAINTS. The zero key stands for ALL. The map is never changed.
type deferral struct{ deferred map[constraintKey]bool }

// constraintKey is a foreign key's ID or else its table's ID and its name, so that it is known again after
// another transaction has renamed it or made it anew.
type constraintKey struct {
	id   catalog.ID
	name string
}

func (d deferral) defers(l *link) bool {
	if l.foreignKey == nil || !l.foreignKey.Deferrable {
		return false
	}
	for _, key := range []constraintKey{{id: l.id}, {l.child, l.foreignKey.Name}, {}} {
		if deferred, set := d.deferred[key]; set {
			return deferred
		}
	}
	return l.foreignKey.Deferred
}

// Defers reports whether a link is to be checked only at the commit.
func (tx *Tx) Defers(l *Link) bool { return tx.deferral.defers(l.link) }

// SetConstraints defers foreign keys to the commit, or checks them now. No IDs means all.
func (tx *Tx) SetConstraints(ids []catalog.ID, deferred bool) error {
	next := map[constraintKey]bool{}
	if len(ids) == 0 {
		next[constraintKey{}] = deferred
	} else {
		maps.Copy(next, tx.deferral.deferred)
		for _, def := range catalog.All[*catalog.Table](tx.Catalog()) {
			for _, key := range def.ForeignKeys {
				if slices.Contains(ids, key.ID) {
					next[constraintKey{id: key.ID}], next[constraintKey{def.ID, key.Name}] = deferred, deferred
				}
			}
		}
	}
	tx.deferral = deferral{next}
	err := tx.checkDeferred(func(l *link) bool { return l.foreignKey != nil && !tx.deferral.defers(l) })
	if err != nil || deferred || tx.Migration == nil {
		return err
	}
	return tx.Migration.CheckImmediate(tx.ctx)
}

// CheckDeferred checks all that was deferred, as the commit does.
func (tx *Tx) CheckDeferred() error { return tx.checkDeferred(func(*link) bool { return true }) }

// CheckDeferredOn checks what was deferred about a table, before its schema changes.
func (tx *Tx) CheckDeferredOn(table catalog.ID) error {
	return tx.checkDeferred(func(l *link) bool { return l.child == table || l.Parent == table })
}

// CheckDeferredUnvalidated checks what was deferred about these tables under keys that are NOT VALID.
// Once the tables are copied, nothing else would.
func (tx *Tx) CheckDeferredUnvalidated(tables []catalog.ID) error {
	return tx.checkDeferred(func(l *link) bool {
		return l.foreignKey != nil && l.foreignKey.NotValid && (slices.Contains(tables, l.child) || slices.Contains(tables, l.Parent))
	})
}

// queueWritten notes a row that has replaced old (nil: none). It may refer to other parents, and
// lookups that found nothing may now find it.
func (r *Relation) queueWritten(tx *Tx, rid mvcc.RID, old, row []value.Datum) {
	for _, l := range r.parents {
		if old == nil || l.check != nil || differ(old, row, l.Slots) {
			tx.queue(event{relation: r, link: l, rid: rid})
		}
	}
	for _, l := range r.children {
		if l.check != nil && (old == nil || differ(old, row, l.ParentSlots)) {
			stored := r.Def.Heap.Read(tx.txn.Latest(), rid)
			tx.queue(event{relation: r, link: l, rid: rid, parent: stored})
		}
	}
}

// queueAsParent notes a change from old to row (nil: deleted) that children may depend on. stored is
// old's stored form, or nil if that is still the row's newest version.
func (r *Relation) queueAsParent(tx *Tx, rid mvcc.RID, stored []byte, old, row []value.Datum) error {
	for _, l := range r.children {
		if row != nil && !differ(old, row, l.ParentSlots) && (l.check == nil || old[l.check.LookupSlot] == row[l.check.LookupSlot]) {
			continue
		}
		if err := r.strengthenLock(tx, rid); err != nil {
			return err
		}
		if stored == nil {
			stored = r.Def.Heap.Read(tx.txn.Latest(), rid)
		}
		tx.queue(event{relation: r, link: l, rid: rid, parent: stored})
	}
	return nil
}

// RecheckChild has a row that the transaction wrote judged by the link, when the statement ends.
func (l *Link) RecheckChild(tx *Tx, rid mvcc.RID) {
	tx.queue(event{relation: l.Child, link: l.link, rid: rid})
}

// RecheckParent does so for the children of a version (nil: none) of such a row. It takes no action.
func (l *Link) RecheckParent(tx *Tx, rid mvcc.RID, version []byte) error {
	if version == nil {
		return nil
	}
	tx.queue(event{relation: l.Parent, link: l.link, rid: rid, parent: version, checkOnly: true})
	return l.Parent.strengthenLock(tx, rid)
}

// checkEvents handles the events since it last ran, and those that they cause in turn. The deferred
// ones stay in the list.
func (tx *Tx) checkEvents() error {
	if tx.checked == len(tx.events) {
		return nil
	}
	tx.txn.NextCommand()
	first := tx.checked
	for i := first; i < len(tx.events); i++ {
		e := tx.events[i]
		if err := tx.handle(e, tx.deferral.defers(e.link)); err != nil {
			return err
		}
	}
	deferred := slices.DeleteFunc(tx.events[first:], func(e event) bool { return !tx.deferral.defers(e.link) })
	tx.events = tx.events[:first+len(deferred)]
	tx.checked = len(tx.events)
	return nil
}

// checkDeferred checks the chosen links' deferred events. They stay in the list, since a rollback
// to a savepoint may undo what made them pass.
func (tx *Tx) checkDeferred(chosen func(*link) bool) error {
	if tx.Migration != nil && slices.ContainsFunc(tx.events[:tx.checked], func(e event) bool { return chosen(e.link) }) {
		if err := tx.Migration.Flush(tx.ctx); err != nil {
			return err
		}
	}
	for _, e := range tx.events[:tx.checked] {
		if chosen(e.link) {
			if err := tx.recheck(e); err != nil {
				return err
			}
		}
	}
	return nil
}

// handle runs an event's referential action and, unless it is deferred, its check.
func (tx *Tx) handle(e event, deferred bool) error {
	l, err := tx.linkFor(&e)
	switch {
	case l == nil:
		return err
	case e.parent != nil && (!e.checkOnly || l.check != nil):
		return l.parentChanged(tx, e.rid, e.parent, deferred)
	case e.parent != nil:
		return l.refuseUnseen(tx, l.Parent.Decoded(e.parent), deferred)
	case deferred:
		return nil
	}
	return l.checkChild(tx, e.rid)
}

func (tx *Tx) recheck(e event) error {
	l, err := tx.linkFor(&e)
	switch {
	case l == nil:
		return err
	case e.parent != nil:
		return l.refuseOrphans(tx, l.Parent.Decoded(e.parent), true)
	}
	return l.checkChild(tx, e.rid)
}

// linkFor returns an event's link as it now is, and brings the event across the cuts since. It returns
// nil if the link is gone, or if the transaction's own change has rewritten the row and will check it.
func (tx *Tx) linkFor(e *event) (*Link, error) {
	old, def := e.relation.Def, tx.Table(e.relation.Def.ID)
	switch {
	case def == nil || def.Heap != old.Heap && tx.Edited(def.ID):
		return nil, nil
	case def.Heap != old.Heap && e.parent != nil:
		// The row is gone or has been written over, so only its key has to fit.
		former, key := e.relation.Decoded(e.parent), e.relation.NewRow()
		for _, slot := range e.link.ParentSlots {
			key[slot] = former[slot]
		}
		var err error
		if e.parent, err = old.Version.Convert(def.Version, e.rid, e.relation.Encode(nil, key)); err != nil {
			// No child that was committed can have a key that the new schema cannot hold.
			return nil, nil //nolint:nilerr // see above
		}
	}
	return OpenLink(tx.Catalog(), e.link.child, e.link.id)
}

// Decoded returns a stored row's values, or nil for none.
func (r *Relation) Decoded(stored []byte) []value.Datum {
	if stored == nil {
		return nil
	}
	row := r.NewRow()
	r.Decode(stored, row)
	return row
}
