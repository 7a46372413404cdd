package schemachange

import (
	"fmt"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// A typed transaction's ordinary statements apply to the rows of their moment, and the rest of it to
// those at the cut. Where the two are halves of one move, a write in between would get only the second.

// exposure is such a statement's read. It does not hold if its table has been written since and, if there are any,
// a writer has used one of the others too: such a client would come after the statement, and before the rest.
type exposure struct {
	table.BulkRead
	others []catalog.ID
}

// findExposures comes before their own tables enter the crossings.
func (m *Migration) findExposures() (found []exposure) {
	if m.Named || len(m.tx.BulkReads()) == 0 {
		return nil
	}
	ordering := slices.Clone(m.revised)
	crossings := m.crossings()
	for id, c := range crossings {
		if c.orders() {
			ordering = append(ordering, id)
		}
	}
	for _, read := range m.tx.BulkReads() {
		old := catalog.Get[*catalog.Table](m.tx.Committed(), read.Table)
		others := slices.DeleteFunc(slices.Clone(ordering), func(id catalog.ID) bool { return id == read.Table })
		switch {
		case old == nil || old.Heap.Rows() != read.Rows:
		case m.movesLater(old, read, crossings[old.ID]):
			found = append(found, exposure{BulkRead: read})
		case read.Into != table.ToClient && len(others) > 0:
			found = append(found, exposure{read, others})
		}
	}
	return found
}

// movesLater reports whether the transaction destroys what a statement read. If the statement also wrote,
// whatever puts the table's writers before the change counts too.
func (m *Migration) movesLater(old *catalog.Table, read table.BulkRead, c *crossing) bool {
	wrote := read.Into != table.ToClient
	if slices.ContainsFunc(m.involved, func(i involvement) bool { return i.atCut && i.table == old.ID && (wrote || i.role == moved) }) {
		return true
	}
	def := m.tx.Table(old.ID)
	if def == nil || emptied(old, def) {
		return read.Into != table.InPlace
	}
	before, after := m.tx.Committed(), m.tx.Catalog()
	relabeled := func(was catalog.Column) bool {
		return was.Type.Enum != nil && m.tx.Edited(catalog.ID(was.Type.Enum.OID))
	}
	return wrote && (c.orders() || slices.ContainsFunc(old.Columns, relabeled)) || after.Heir(before, old.ID) != nil || after.Redefines(before, old.ID) ||
		slices.ContainsFunc(read.Slots, func(slot int) bool { return slot < len(old.Columns) && def.Columns[slot].Dropped })
}

func (m *Migration) recheckExposures() error {
	for _, e := range m.exposures {
		used := func(id catalog.ID) bool {
			// Uses of a view or a sequence leave no trace.
			def := catalog.Get[*catalog.Table](m.tx.Committed(), id)
			return def == nil || def.Heap.Rows().LastUsed() > e.Snapshot
		}
		if e.Rows.LastWritten() > e.Snapshot && (e.others == nil || slices.ContainsFunc(e.others, used)) {
			return errStale(fmt.Sprintf("Table %q has been written since an ordinary statement read it, and that write would get only a part of the change.",
				m.tx.Committed().Object(e.Table).Head().Name))
		}
	}
	return nil
}
