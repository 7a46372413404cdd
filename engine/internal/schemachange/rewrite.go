package schemachange

import (
	"cmp"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// edit is an update of some of a table's rows, or their deletion: a statement's own, or a referential action.
type edit struct {
	table catalog.ID
	// assigned is nil for a deletion.
	assigned []int
	// cause is the foreign key whose action it is, if any.
	cause *table.Link
	step  step
	// grows is what the table is thought to gain, in bytes.
	grows int64
	// planned counts the lookups that an estimate has covered.
	planned int
	// bind returns, for one goroutine, the function that edits a row in place and says whether it applies.
	bind func(r *stepRun) rowFunc
}

func (e edit) deletes() bool { return e.assigned == nil }

// rewrite makes an UPDATE or DELETE part of the change. After Flush, count returns how many rows it matched.
func (m *Migration) rewrite(f *flows) (count func() int64, err error) {
	_, lookups, err := f.prepare()
	if err != nil {
		return nil, err
	}
	matched := m.tx.DB().Store.NewRIDSet()
	m.own(matched.Release)
	e := edit{table: f.Target.ID, assigned: f.Assigned, planned: len(lookups)}
	e.step = step{lookups: lookups, volatile: f.volatile, numbers: f.numbers, coarse: f.coarse, budget: f.budget}
	if after := f.estimate.last; !e.deletes() && len(after.rows) > 0 {
		cells := len(f.Target.Columns)
		e.grows = max(int64(after.count*(after.width(cells)-m.sampleOf(f.Target).width(cells))), 0)
	}
	e.bind = func(r *stepRun) rowFunc {
		run := f.newRunWith(len(f.Flows)-1, r.env, r.finder)
		return func(row []value.Datum) (bool, error) {
			run.row = row[:len(f.Target.Columns)]
			run.begin()
			match, err := run.Apply(run.row)
			if r.migrating() && match {
				matched.Add(r.reader.RID)
			} else if r.migrating() {
				matched.Remove(r.reader.RID)
			}
			return match, err
		}
	}
	if err := m.applyEdits(f.env, e); err != nil {
		return nil, err
	}
	return func() int64 {
		if matched.Len() == 1 && overlap(f.Tested, f.Assigned) {
			for rid := range matched.All() {
				push(m, &m.claims, claim{matched, rid})
			}
		}
		return matched.Len()
	}, nil
}

// claim is a compare-and-set that a client was told it had won: an UPDATE that tests what it sets, and
// matched one row. That row must still match at the cut.
type claim struct {
	matched *mvcc.RIDSet
	rid     mvcc.RID
}

func (m *Migration) recheckClaims() error {
	if slices.ContainsFunc(m.claims, func(c claim) bool { return !c.matched.Has(c.rid) }) {
		return errStale("Another transaction has changed the one row that an UPDATE reported.")
	}
	return nil
}

// applyEdits adds an edit and all that follows from it, in the order in which ordinary DML handles them.
func (m *Migration) applyEdits(env *expr.Env, first edit) error {
	queue, err := m.addEdit(env, first)
	for i := 0; err == nil && i < len(queue); i++ {
		var more []consequence
		more, err = queue[i]()
		queue = append(queue, more...)
	}
	return err
}

// consequence adds a check or an action, and returns what follows from that.
type consequence func() ([]consequence, error)

// affectedLinks returns the links that an edit can break: the table's own, and those that refer to it.
func (m *Migration) affectedLinks(e edit) (relation *table.Relation, parents, children []*table.Link, err error) {
	if relation, err = table.Open(m.tx.Catalog(), m.tx.Table(e.table)); err != nil {
		return nil, nil, nil, err
	}
	if parents, children, err = relation.Links(); err != nil {
		return nil, nil, nil, err
	}
	caused := func(l *table.Link) bool { return e.cause != nil && e.cause.ID() == l.ID() }
	parents = slices.DeleteFunc(slices.Clone(parents), func(l *table.Link) bool { return caused(l) || !overlap(l.ChildReads, e.assigned) })
	children = slices.DeleteFunc(slices.Clone(children), func(l *table.Link) bool {
		// A cascade within one table goes all the way in one step.
		return e.deletes() && caused(l) || !e.deletes() && !overlap(l.ParentReads, e.assigned)
	})
	return relation, parents, children, nil
}

func (m *Migration) addEdit(env *expr.Env, e edit) (follow []consequence, err error) {
	relation, parents, children, err := m.affectedLinks(e)
	if err != nil {
		return nil, err
	}
	s := e.step
	s.env, s.writes, s.deletes = env.Fork(), e.assigned, e.deletes()
	checks, later, err := m.parentChecks(parents, &s.lookups)
	if err != nil {
		return nil, err
	}
	before := make([]*lookup, len(children))
	for i, link := range children {
		var reads []int
		if link.Child.Def.ID == e.table {
			reads = link.Slots
		}
		if link.ForeignKey() != nil {
			if before[i], err = m.lookupNow(e.table, link.ParentSlots, reads); err != nil {
				return nil, err
			}
		}
	}
	s.bind = func(r *stepRun) rowFunc {
		apply, old := e.bind(r), relation.NewRow()
		return func(row []value.Datum) (bool, error) {
			copy(old, row)
			if applies, err := apply(row); err != nil || !applies || s.deletes {
				return !applies, err
			}
			return true, cmp.Or(relation.Check(r.env, row), checks.run(r.finder, r.env, old, row))
		}
	}
	m.involveColumns(e.table, e.assigned)
	// An index entry is only removed with the version that made it, so deleting needs new indexes.
	if err := m.add(e.table, work{step: &s, bytes: e.grows + m.size(m.tx.Table(e.table))*int64(len(s.lookups)-e.planned)*needBytes, fallible: !s.deletes, rekeys: e.assigned, rebuilds: s.deletes}); err != nil {
		return nil, err
	}
	for i, link := range children {
		c, err := m.referential(env, e, link, before[i])
		if err != nil {
			return nil, err
		}
		follow = append(follow, c)
	}
	return append(follow, later...), nil
}

// linkChecks are the foreign keys that a step checks each of its rows against, with the lookups from first on.
type linkChecks struct {
	links []*table.Link
	first int
}

// parentChecks adds to lookups those that the checks need. What cannot be checked row by row, because
// the parent is the table itself or the check is deferred, is left for later.
func (m *Migration) parentChecks(parents []*table.Link, lookups *[]*lookup) (checks linkChecks, later []consequence, err error) {
	checks.first = len(*lookups)
	for _, link := range parents {
		if link.Validated() && (link.Parent.Def.ID == link.Child.Def.ID || m.tx.Defers(link)) {
			later = append(later, m.verifying(link))
			continue
		}
		l, err := m.lookupNow(link.Parent.Def.ID, link.ParentSlots, link.ParentReads)
		if err != nil {
			return checks, nil, err
		}
		checks.links, *lookups = append(checks.links, link), append(slices.Clip(*lookups), l)
	}
	return checks, later, nil
}

// run checks a row that has replaced old (nil: none).
func (c linkChecks) run(f *finder, env *expr.Env, old, row []value.Datum) error {
	for i, link := range c.links {
		if old == nil || slices.ContainsFunc(link.ChildReads, func(slot int) bool { return old[slot] != row[slot] }) {
			if err := f.checkLink(env, link, c.first+i, row); err != nil {
				return err
			}
		}
	}
	return nil
}

type linkID struct{ child, constraint catalog.ID }

// verifying checks all of a link's rows, now or, if it is deferred, at the commit.
func (m *Migration) verifying(link *table.Link) consequence {
	return func() ([]consequence, error) {
		id := linkID{link.Child.Def.ID, link.ID()}
		if !m.tx.Defers(link) {
			return nil, m.VerifyLink(id.child, id.constraint)
		}
		if !slices.Contains(m.deferredLinks, id) {
			push(m, &m.deferredLinks, id)
		}
		return nil, nil
	}
}

// migrating reports whether the row is one of the table's, as opposed to a write that someone awaits.
func (s *stepRun) migrating() bool { return s.reader.Purpose == ddam.Migrating }
