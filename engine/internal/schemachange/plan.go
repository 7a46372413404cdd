package schemachange

import (
	"maps"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// Record runs one statement of a named change, and enters it in the plan.
func (m *Migration) Record(sql string, run func() error) error {
	m.step = changeapi.Step{Statement: len(m.steps) + 1, SQL: sql, Class: changeapi.Metadata, Upkeep: changeapi.NotNeeded}
	before := m.tx.Edits()
	if err := run(); err != nil {
		return err
	}
	var tables []catalog.ID
	for _, i := range m.involved {
		if i.statement == m.step.Statement {
			tables = append(tables, i.table)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(m.tx.Edits())) {
		if was, edited := before[id]; (!edited || was != m.tx.Edits()[id]) && !m.resealed(was, id) {
			tables = append(tables, id)
		}
	}
	m.steps, m.stepTables = append(m.steps, m.step), append(m.stepTables, tables)
	return nil
}

// resealed reports whether a table has only been given the storage that an earlier statement asked for.
func (m *Migration) resealed(was catalog.Object, id catalog.ID) bool {
	old, _ := was.(*catalog.Table)
	def := m.tx.Table(id)
	return old != nil && def != nil && old.Name == def.Name && len(old.Columns) == len(def.Columns) &&
		(old.Heap == nil && def.Heap != nil || slices.ContainsFunc(old.Indexes, func(i catalog.Index) bool { return i.Tree == nil }) && m.openPass(id) == nil)
}

// LosesData enters in the plan that the statement gives up committed rows or values.
func (m *Migration) LosesData() { m.step.LosesData = true }

// Plan returns the steps so far, each with what the whole change does about its tables' open writers.
func (m *Migration) Plan() []changeapi.Step {
	steps, crossings := slices.Clone(m.steps), m.crossings()
	for i := range steps {
		step := &steps[i]
		for _, id := range m.stepTables[i] {
			old := catalog.Get[*catalog.Table](m.tx.Committed(), id)
			switch {
			case old == nil || crossings[id] == nil:
			case crossings[id].awaited&mvcc.Writes != 0 || m.options.Strategy == changeapi.Blocking && m.isInvolved(id):
				step.Awaits = appendNew(step.Awaits, m.nameOf(old))
			default:
				step.Carries = appendNew(step.Carries, m.nameOf(old))
			}
		}
	}
	return steps
}
