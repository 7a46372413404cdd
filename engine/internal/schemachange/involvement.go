package schemachange

import (
	"maps"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
)

// role is what a statement does with a table's rows, in the order of how much that asks of others.
type role uint8

const (
	// verified rows are checked, indexed or encoded again, and keep their meaning.
	verified role = iota
	// consulted rows decide something.
	consulted
	// filled rows get values that depend on them, in columns that nobody else knows yet.
	filled
	// moved rows are changed, added or removed.
	moved
)

// involvement is one statement's role for one table.
type involvement struct {
	table     catalog.ID
	role      role
	statement int
	// atCut means that the statement takes the rows as they are at the cut, and not as they were when it ran.
	atCut bool
}

// involve enters a table in the plan.
func (m *Migration) involve(id catalog.ID, r role) { m.enter(involvement{table: id, role: r}) }

func (m *Migration) involveAtCut(id catalog.ID, r role) {
	m.enter(involvement{table: id, role: r, atCut: true})
}

func (m *Migration) enter(entry involvement) {
	id, r := entry.table, entry.role
	entry.statement = m.step.Statement
	m.noteUse(id)
	if def := m.tx.Table(id); def != nil && r >= filled {
		m.step.Writes = appendNew(m.step.Writes, m.nameOf(def))
	} else if def != nil && (r == consulted || !slices.Contains(m.step.Writes, m.nameOf(def))) {
		m.step.Reads = appendNew(m.step.Reads, m.nameOf(def))
	}
	if !slices.Contains(m.involved[m.since.involved:], entry) {
		push(m, &m.involved, entry)
	}
}

// involveColumns enters that values in these slots are computed anew or, with none, that rows go.
func (m *Migration) involveColumns(id catalog.ID, slots []int) {
	r := moved
	if old := catalog.Get[*catalog.Table](m.tx.Committed(), id); old != nil && slots != nil && slices.Min(slots) >= len(old.Columns) {
		r = filled
	}
	m.involveAtCut(id, r)
}

func (m *Migration) nameOf(def *catalog.Table) string {
	if schema := m.tx.Catalog().SchemaName(&def.Header); def.Schema != catalog.PublicSchema && schema != "" {
		return schema + "." + def.Name
	}
	return def.Name
}

func appendNew[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

// Addresses enters an object that a DDL statement is about.
func (m *Migration) Addresses(id catalog.ID) {
	if !slices.Contains(m.addressed, id) {
		push(m, &m.addressed, id)
	}
}

// touched reports whether the transaction's DDL has addressed a table, changed it, or read it into another.
func (m *Migration) touched(id catalog.ID) bool {
	return m.tx.Edited(id) || m.isInvolved(id) || slices.Contains(m.addressed, id)
}

// touchedObjects lists the objects that the DDL has edited or involved.
func (m *Migration) touchedObjects() []catalog.ID {
	ids := slices.Sorted(maps.Keys(m.tx.Edits()))
	for _, id := range m.involvedTables() {
		if !m.tx.Edited(id) {
			ids = append(ids, id)
		}
	}
	return ids
}

func (m *Migration) involvedTables() (ids []catalog.ID) {
	for _, i := range m.involved {
		ids = appendNew(ids, i.table)
	}
	return ids
}

// touchesCommitted reports whether PostgreSQL would by now have locked a table that others can use.
func (m *Migration) touchesCommitted() bool {
	return slices.ContainsFunc(m.touchedObjects(), func(id catalog.ID) bool { return catalog.Get[*catalog.Table](m.tx.Committed(), id) != nil })
}

func (m *Migration) isInvolved(id catalog.ID) bool {
	return slices.ContainsFunc(m.involved, func(i involvement) bool { return i.table == id })
}
