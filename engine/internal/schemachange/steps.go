package schemachange

import (
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Conversion is a column's part in a change of types.
type Conversion struct {
	Slot  int
	Using *expr.Stored
	// Cast means that Using is the cast of the column, with nothing else.
	Cast bool
	// SameKeys means that each value keeps its index key.
	SameKeys bool
	// Infallible means that no value is refused.
	Infallible bool
	// PlainCast means that Using is the immutable cast from the column's committed type, with nothing else.
	PlainCast bool
}

// Convert rewrites columns. Every Using sees the row as it was before any of them.
func (m *Migration) Convert(env *expr.Env, id catalog.ID, conversions []Conversion) error {
	def := m.tx.Table(id)
	s := &step{env: env.Fork()}
	w := work{step: s, mayBeLazy: true}
	for _, c := range conversions {
		s.writes = append(s.writes, c.Slot)
		if !c.SameKeys {
			w.rekeys = append(w.rekeys, c.Slot)
		}
		s.volatile = s.volatile || c.Using.Volatility == builtin.Volatile
		if !c.Cast || !keepsMeaning(def.Columns[c.Slot].Type, c.Using.Type) || m.retyped(id, c.Slot) {
			m.involveColumns(id, []int{c.Slot})
		}
		w.bytes += m.size(def) * max(cellBytes(c.Using.Type)-cellBytes(def.Columns[c.Slot].Type), 0)
		w.fallible = w.fallible || !c.Infallible
		w.mayBeLazy = w.mayBeLazy && c.PlainCast && c.Infallible
	}
	if p := m.openPass(id); p != nil && slices.ContainsFunc(p.steps, func(earlier *step) bool { return overlap(earlier.writes, s.writes) }) {
		w.mayBeLazy = false
	}
	s.bind = func(r *stepRun) rowFunc {
		converted := make([]value.Datum, len(conversions))
		return func(row []value.Datum) (_ bool, err error) {
			for i, c := range conversions {
				if converted[i], err = c.Using.Eval(r.env, row); err != nil {
					report := *sqlerr.From(err)
					report.Column = def.Columns[c.Slot].Name
					return false, &report
				}
			}
			for i, c := range conversions {
				row[c.Slot] = converted[i]
			}
			return true, nil
		}
	}
	return m.add(id, w)
}

// Widens is for a change of a column's type that leaves its bytes. A lazy pass casts straight to the last type, and
// would skip the one before.
func (m *Migration) Widens(id catalog.ID, slot int) error {
	if p := m.openPass(id); p != nil && p.lazy && p.any(func(s *step) bool { return slices.Contains(s.writes, slot) }) {
		return errLazy(m.tx.Table(id))
	}
	if m.retyped(id, slot) {
		m.involveColumns(id, []int{slot})
	}
	return nil
}

// retyped reports whether the change has given a column its present type. Statements are judged by the first
// type and the last, so rows cannot be carried through another.
func (m *Migration) retyped(id catalog.ID, slot int) bool {
	old, now := catalog.Get[*catalog.Table](m.tx.Committed(), id), m.tx.Table(id).Columns[slot].Type
	return old != nil && (slot >= len(old.Columns) || old.Columns[slot].Type.OID != now.OID || old.Columns[slot].Type.Mod != now.Mod)
}

// Fill gives a column that was just added a value of its own in each row.
func (m *Migration) Fill(env *expr.Env, id catalog.ID, slot int) error {
	def := m.tx.Table(id)
	generate, err := query.Default(m.tx.Catalog(), def, slot)
	if err != nil {
		return err
	}
	s := &step{env: env.Fork(), column: def.Columns[slot].Name, writes: []int{slot}, volatile: true, numbers: def.Columns[slot].Sequence != 0}
	m.draws = true
	s.bind = func(r *stepRun) rowFunc {
		return func(row []value.Datum) (_ bool, err error) {
			row[slot], err = generate.Eval(r.env, nil)
			return true, err
		}
	}
	return m.add(id, work{step: s, bytes: m.size(def) * (tapeBytes + cellBytes(def.Columns[slot].Type))})
}

// Compact copies a table's rows as they are, and builds its indexes again.
func (m *Migration) Compact(id catalog.ID) error {
	def := m.tx.Table(id)
	// Memory is short when this is wanted, so only what the rows that are left take is set aside. Deleted
	// ones count until they have been cleaned.
	m.tx.DB().Store.Clean()
	live := m.size(def) * (int64(m.sampleOf(def).width(len(def.Columns))) + rowBytes)
	return m.add(id, work{copies: true, rebuilds: true, bytes: min(live-m.heapBytes(def), 0)})
}

// verify adds a step that only checks.
func (m *Migration) verify(id catalog.ID, s *step, check func(r *stepRun, row []value.Datum) error) error {
	s.bind = func(r *stepRun) rowFunc {
		return func(row []value.Datum) (bool, error) { return true, check(r, row) }
	}
	w := work{step: s}
	if len(s.lookups) > 0 {
		w.bytes = m.size(m.tx.Table(id))*needBytes + s.lookups[0].Heap.Rows().Count()*seenBytes
	}
	return m.add(id, w)
}

// VerifyNotNull checks that no row has NULL in a slot.
func (m *Migration) VerifyNotNull(id catalog.ID, slot int) error {
	if m.Vacant(id) {
		return nil
	}
	c, def := m.tx.Catalog(), m.tx.Table(id)
	name := def.Columns[slot].Name
	inTable := sqlerr.New(pgerrcode.NotNullViolation, "column %q of relation %q contains null values", name, def.Name)
	enforced := func(final *catalog.Table) bool { return final.Columns[slot].NotNull }
	return m.verify(id, &step{column: name, enforced: enforced}, func(r *stepRun, row []value.Datum) error {
		switch {
		case !row[slot].IsNull():
			return nil
		case r.migrating():
			return inTable
		}
		return table.NotNullViolation(c, def, slot, row)
	})
}

// VerifyCheck checks the rows against one of the table's CHECK constraints.
func (m *Migration) VerifyCheck(id catalog.ID, check *catalog.Check) error {
	if check.Lookup != nil {
		return m.VerifyLink(id, check.ID)
	}
	c, def, name := m.tx.Catalog(), m.tx.Table(id), check.Name
	predicate, err := table.CompileCheck(c, def, check)
	if err != nil || m.Vacant(id) {
		return err
	}
	inTable := sqlerr.New(pgerrcode.CheckViolation, "check constraint %q of relation %q is violated by some row", name, def.Name)
	return m.verify(id, &step{constraint: name, enforced: hasConstraint(check.ID)}, func(r *stepRun, row []value.Datum) error {
		switch ok, err := table.Passes(predicate, r.env, row); {
		case ok || err != nil:
			return err
		case r.migrating():
			return inTable
		}
		return table.CheckViolation(c, def, name, row)
	})
}

func hasConstraint(id catalog.ID) func(*catalog.Table) bool {
	return func(def *catalog.Table) bool {
		return slices.ContainsFunc(def.Checks, func(c catalog.Check) bool { return c.ID == id }) ||
			slices.ContainsFunc(def.ForeignKeys, func(k catalog.ForeignKey) bool { return k.ID == id })
	}
}

// VerifyLink checks the rows against a foreign key, or a check with a lookup. Both tables are
// captured, and cut together.
func (m *Migration) VerifyLink(id, constraint catalog.ID) error {
	if err := m.tx.LockObject(id); err != nil || m.tx.Table(id) == nil {
		return err
	}
	link, err := table.OpenLink(m.tx.Catalog(), id, constraint)
	if link == nil || m.Vacant(id) {
		return err
	}
	parents, err := m.lookupNow(link.Parent.Def.ID, link.ParentSlots, link.ParentReads)
	if err != nil {
		return err
	}
	if key := link.ForeignKey(); key != nil && key.Deferrable {
		m.addsDeferrable.Store(true)
	}
	s := &step{constraint: link.Name, enforced: hasConstraint(constraint), lookups: []*lookup{parents}}
	return m.verify(id, s, func(r *stepRun, row []value.Datum) error { return r.checkLink(r.env, link, 0, row) })
}

// BuildIndex fills an index that was just added to the table's definition.
func (m *Migration) BuildIndex(id, indexID catalog.ID) error {
	def := m.tx.Table(id).Clone()
	index := def.FindIndex(func(index catalog.Index) bool { return index.ID == indexID })
	keys, err := table.CompileIndex(m.tx.Catalog(), def, index)
	if err != nil {
		return err
	}
	if m.Vacant(id) {
		index.Tree = m.tx.NewIndex(def.Heap, m.tx.DB().Store.Budget(), keys.KeyOfStored)
		m.tx.Edit(catalog.Edits{id: def})
		return nil
	}
	w := work{bytes: m.size(def) * entryBytes}
	if p := m.openPass(id); p == nil || !p.copies {
		w.bytes += m.size(def) * keyNoteBytes
	}
	if err := m.add(id, w); err != nil {
		return err
	}
	m.openPass(id).indexedBy[indexID] = m.step.Statement
	m.leaveUnjudged(m.openPass(id), keys)
	m.classify(true, index.Unique)
	return nil
}
