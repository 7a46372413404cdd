package schemachange

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// maxCopies is how many copies of one table a transaction may keep up to date at once.
const maxCopies = 8

// Backfill makes an UPDATE or DELETE part of the change: it applies to the rows as they are at the
// cut. After Flush, count returns how many rows it matched. The error is a *query.NotMaintainable if
// the statement must run with the writers held.
func (m *Migration) Backfill(env *expr.Env, b *query.Backfill) (count func() int64, err error) {
	id, deletes := b.Driver.ID, len(b.Assigned) == 0
	relation, err := table.Open(m.tx.Catalog(), m.tx.Table(id))
	if err != nil {
		return nil, err
	}
	parents, children, err := relation.Links()
	if err != nil {
		return nil, err
	}
	// Only the links that the statement can break are of interest.
	parents = slices.DeleteFunc(slices.Clone(parents), func(l *table.Link) bool { return !overlap(l.ChildReads, b.Assigned) })
	children = slices.DeleteFunc(slices.Clone(children), func(l *table.Link) bool { return !deletes && !overlap(l.ParentReads, b.Assigned) })
	if err := m.maintainable(id, children, deletes); err != nil {
		return nil, err
	}

	s := &step{env: env.Fork(), writes: b.Assigned, deletes: deletes}
	if s.lookups, err = m.lookupsOf(b); err != nil {
		return nil, err
	}
	for _, link := range parents {
		l, err := m.newLookup(link.Parent.Def.ID, link.ParentSlots, link.ParentReads)
		if err != nil {
			return nil, err
		}
		s.lookups = append(s.lookups, l)
	}
	store := m.tx.DB().Store
	matched := store.NewRIDSet()
	m.cleanup = append(m.cleanup, matched.Release)
	s.bind = func(r *stepRun) rowFunc { return r.backfill(b, relation, parents, matched) }

	// An index entry is only removed with the version that made it, so deleting needs new indexes.
	if err := m.add(id, work{step: s, fallible: !deletes, rekeys: b.Assigned, rebuilds: deletes}); err != nil {
		return nil, err
	}
	for _, link := range children {
		if err := m.VerifyLink(link.Child.Def.ID, link.ID()); err != nil {
			return nil, err
		}
	}
	return matched.Len, nil
}

func (m *Migration) maintainable(id catalog.ID, children []*table.Link, deletes bool) error {
	for _, link := range children {
		action := catalog.NoAction
		if fk := link.ForeignKey(); fk != nil && deletes {
			action = fk.OnDelete
		} else if fk != nil {
			action = fk.OnUpdate
		}
		if action != catalog.NoAction && action != catalog.Restrict || !link.Validated() {
			return &query.NotMaintainable{Reason: "it sets off constraint " + link.Name}
		}
	}
	if m.modified[id] {
		return &query.NotMaintainable{Reason: "the table's writers are held already"}
	}
	copies := 0
	for _, p := range m.sealed {
		if p.table == id && p.copies {
			copies++
		}
	}
	if copies >= maxCopies {
		return &query.NotMaintainable{Reason: "the transaction has rewritten the table too often"}
	}
	return nil
}

func (m *Migration) lookupsOf(b *query.Backfill) ([]*lookup, error) {
	var lookups []*lookup
	for _, wanted := range b.Lookups {
		l, err := m.newLookup(wanted.Table.ID, wanted.Slots, wanted.Reads)
		if err != nil {
			return nil, err
		}
		lookups = append(lookups, l)
	}
	return lookups, nil
}

func (s *stepRun) backfill(b *query.Backfill, relation *table.Relation, parents []*table.Link, matched *mvcc.RIDSet) rowFunc {
	runner, reader := b.NewRunner(s.env, s), s.run.reader
	return func(row []value.Datum) (bool, error) {
		match, err := runner.Apply(row[:len(relation.Types)])
		switch {
		case !s.migrating():
		case match:
			matched.Add(reader.RID)
		default:
			matched.Remove(reader.RID)
		}
		if err != nil || !match || s.deletes {
			return !match, err
		}
		if reader.Purpose == ddam.Carrying {
			// Others may have seen the random values by now.
			if b.Volatile {
				s.keepGenerated(row)
			}
			return true, nil
		}
		err = relation.Check(s.env, row)
		for i := 0; err == nil && i < len(parents); i++ {
			err = s.checkLink(parents[i], len(b.Lookups)+i, row)
		}
		return true, err
	}
}
