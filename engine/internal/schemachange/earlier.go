package schemachange

import (
	"fmt"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// A typed transaction's ordinary statements apply to the rows of their moment, and the rest of it to
// those at the cut. Where the two are halves of one move, a write in between would get only the second.

// exposedReads yields the ordinary statements' reads that such a write would miss.
func (m *Migration) exposedReads(yield func(table.BulkRead) bool) {
	for _, read := range m.tx.BulkReads() {
		old := catalog.Get[*catalog.Table](m.tx.Committed(), read.Table)
		if !m.Named && old != nil && old.Heap.Rows() == read.Rows && m.movesLater(old, read) && !yield(read) {
			return
		}
	}
}

// movesLater reports whether the transaction destroys what a statement read. If the statement also wrote,
// whatever gives the table's values or names another meaning counts too.
func (m *Migration) movesLater(old *catalog.Table, read table.BulkRead) bool {
	wrote := read.Into != table.ToClient
	if slices.ContainsFunc(m.involved, func(i involvement) bool { return i.atCut && i.table == old.ID && (wrote || i.role == moved) }) {
		return true
	}
	def := m.tx.Table(old.ID)
	if def == nil || emptied(old, def) {
		return read.Into != table.InPlace
	}
	before, after := m.tx.Committed(), m.tx.Catalog()
	if after.Heir(before, old.ID) != nil || after.Redefines(before, old.ID) || wrote && def.Names()[0] != old.Names()[0] {
		return true
	}
	for slot, was := range old.Columns {
		switch now := def.Columns[slot]; {
		case was.Dropped:
		case now.Dropped:
			if slices.Contains(read.Slots, slot) {
				return true
			}
		case wrote && (now.Name != was.Name || now.Default != was.Default || was.Type.Enum != nil && m.tx.Edited(catalog.ID(was.Type.Enum.OID))):
			return true
		}
	}
	return false
}

func (m *Migration) recheckBulkReads() error {
	for read := range m.exposedReads {
		if old := catalog.Get[*catalog.Table](m.tx.Committed(), read.Table); old.Heap.Rows().LastWritten() > read.Snapshot {
			return errStale(fmt.Sprintf("Table %q has been written since a statement read from it what the transaction goes on to move.", old.Name))
		}
	}
	return nil
}
