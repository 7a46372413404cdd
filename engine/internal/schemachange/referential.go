package schemachange

import (
	"fmt"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// A referential action is a step on the child. Each of its rows looks its parent up in the generation
// before an edit and in the one after, so CDC keeps the action true like any other lookup.

// maxActions bounds the steps that one statement sets off.
const maxActions = 32

func actionOf(link *table.Link, e edit) catalog.Action {
	switch key := link.ForeignKey(); {
	case key == nil:
		return catalog.NoAction
	case e.deletes():
		return key.OnDelete
	default:
		return key.OnUpdate
	}
}

// editBy returns the shape of the edit that a link's action makes of its parent's.
func editBy(link *table.Link, parent edit) edit {
	e := edit{table: link.Child.Def.ID, assigned: link.Slots, cause: link}
	if parent.deletes() && actionOf(link, parent) == catalog.Cascade {
		e.assigned = nil
	}
	return e
}

// obstacle says why a statement's constraints cannot be kept by steps, if they cannot.
func (m *Migration) obstacle(b *query.Backfill, command string) (string, error) {
	e := edit{table: b.Target.ID, assigned: b.Assigned}
	if command == "INSERT" {
		e.assigned = allSlots(b.Target)
	}
	actions := 0
	var visit func(e edit, path []catalog.ID) (string, error)
	visit = func(e edit, path []catalog.ID) (reason string, err error) {
		_, parents, children, err := m.affectedLinks(e)
		for _, link := range parents {
			if !link.Validated() && link.Parent.Def.ID == e.table {
				return fmt.Sprintf("constraint %q refers to its own table and is not valid", link.Name), nil
			}
		}
		for i := 0; reason == "" && err == nil && i < len(children); i++ {
			switch link := children[i]; {
			case link.ForeignKey() == nil && !link.Validated():
				return fmt.Sprintf("constraint %q is not valid", link.Name), nil
			case command == "INSERT" || !acts(actionOf(link, e)):
			case slices.Contains(path, link.ID()) || actions == maxActions:
				return fmt.Sprintf("the action of constraint %q goes round in a circle, or too far", link.Name), nil
			default:
				actions++
				reason, err = visit(editBy(link, e), append(slices.Clip(path), link.ID()))
			}
		}
		return reason, err
	}
	return visit(e, nil)
}

// The lookups of a referential step.
const (
	parentBefore = iota
	parentAfter
	// parentByRID is for an update, after which the parent has another key.
	parentByRID
)

// referential returns what an edit, which has just been added, means for the children of one link.
func (m *Migration) referential(env *expr.Env, e edit, link *table.Link, before *lookup) (consequence, error) {
	action := actionOf(link, e)
	if link.ForeignKey() == nil || action == catalog.NoAction && link.Validated() && m.tx.Defers(link) {
		return m.verifying(link), nil
	}
	after, err := m.lookupNow(e.table, link.ParentSlots, nil)
	if err != nil {
		return nil, err
	}
	f := fate{link: link, deletes: e.deletes(), byRID: !e.deletes() && action != catalog.NoAction}
	s := step{constraint: link.Name, enforced: hasConstraint(link.ID()), lookups: []*lookup{parentBefore: before, parentAfter: after}}
	if f.byRID {
		byRID, err := m.lookupNow(e.table, nil, link.ParentSlots)
		if err != nil {
			return nil, err
		}
		s.lookups = append(s.lookups, byRID)
	}
	return func() ([]consequence, error) {
		child := link.Child.Def.ID
		if err := m.tx.LockObject(child); err != nil || m.Vacant(child) {
			return nil, err
		}
		if !acts(action) {
			return nil, m.verify(child, &s, f.refuse)
		}
		next := editBy(link, e)
		next.step = s
		if next.bind, err = f.act(m.tx.Catalog(), action); err != nil {
			return nil, err
		}
		next.step.volatile = action == catalog.SetDefault
		return m.addEdit(env, next)
	}, nil
}

// fate finds out what has become of a child's parent.
type fate struct {
	link           *table.Link
	deletes, byRID bool
}

// of returns the parent as it was, if the edit took its key away, and as it is, if it still is.
func (f fate) of(r *stepRun, child []value.Datum) (was, now []value.Datum, err error) {
	key, err := f.link.ParentKey(r.env, child)
	if key == nil {
		return nil, nil, err
	}
	if !f.byRID {
		if _, kept := r.one(parentAfter, key); kept != nil {
			return nil, nil, nil
		}
		_, was = r.one(parentBefore, key)
		return was, nil, nil
	}
	rid, was := r.one(parentBefore, key)
	if was == nil {
		return nil, nil, nil
	}
	now = r.fetch(parentByRID, rid)
	if now != nil && !slices.ContainsFunc(f.link.ParentSlots, func(slot int) bool { return was[slot] != now[slot] }) {
		return nil, nil, nil
	}
	return was, now, nil
}

// refuse is NO ACTION and RESTRICT. A child that had no parent before is left alone.
func (f fate) refuse(r *stepRun, row []value.Datum) error {
	was, _, err := f.of(r, row)
	if was == nil {
		return err
	}
	return f.link.StillReferenced(was)
}

func (f fate) act(c *catalog.Catalog, action catalog.Action) (func(r *stepRun) rowFunc, error) {
	link := f.link
	if action == catalog.Cascade && f.deletes {
		return f.cascade, nil
	}
	// Each gives a child's slot its value from the parent's row. Nil is NULL.
	values := make([]*expr.Expr, len(link.Slots))
	for i, slot := range link.Slots {
		var err error
		switch action {
		case catalog.Cascade:
			var cast *expr.Stored
			if cast, err = table.CompileCast(c, link.Parent.Def, link.ParentSlots[i], link.Child.Types[slot]); err == nil {
				values[i] = cast.Expr
			}
		case catalog.SetDefault:
			values[i], err = query.Default(c, link.Child.Def, slot)
		}
		if err != nil {
			return nil, err
		}
	}
	return func(r *stepRun) rowFunc {
		return func(row []value.Datum) (_ bool, err error) {
			was, now, err := f.of(r, row)
			// A write that is only being tried may find no answer for the parent.
			if was == nil || now == nil && action == catalog.Cascade {
				return false, err
			}
			for i, slot := range link.Slots {
				if row[slot] = value.Null; values[i] != nil && err == nil {
					row[slot], err = values[i].Eval(r.env, now)
				}
			}
			if err == nil && action == catalog.SetDefault {
				err = r.checkLink(r.env, link, parentAfter, row)
			}
			return true, err
		}
	}, nil
}

// cascade is ON DELETE CASCADE. Within one table, a row goes with any of its ancestors.
func (f fate) cascade(r *stepRun) rowFunc {
	seen := map[mvcc.RID]bool{}
	return func(row []value.Datum) (bool, error) {
		for clear(seen); ; {
			was, _, err := f.of(r, row)
			if was != nil || err != nil || f.link.Parent.Def.ID != f.link.Child.Def.ID {
				return was != nil, err
			}
			key, _ := f.link.ParentKey(r.env, row)
			if key == nil {
				return false, nil
			}
			rid, parent := r.one(parentBefore, key)
			if parent == nil || seen[rid] {
				return false, nil
			}
			row, seen[rid] = slices.Clone(parent), true
		}
	}
}
