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
// then to rename it or to compute something from it counts too.
func (m *Migration) movesLater(old *catalog.Table, read table.BulkRead) bool {
	wrote := read.Into != table.ToClient
	if slices.ContainsFunc(m.atCut, func(i involvement) bool { return i.table == old.ID && (wrote || i.role == moved) }) {
		return true
	}
	def := m.tx.Table(old.ID)
	if def == nil || def.Heap != nil && def.Heap.Rows() != old.Heap.Rows() {
		return read.Into != table.InPlace
	}
	gone := func(slot int) bool {
		return slot < len(old.Columns) && (def.Columns[slot].Dropped || wrote && def.Columns[slot].Name != old.Columns[slot].Name)
	}
	return slices.ContainsFunc(read.Slots, gone) || wrote && def.Names()[0] != old.Names()[0] || m.tx.Catalog().Heir(m.tx.Committed(), old.ID) != nil
}

func (m *Migration) recheckBulkReads() error {
	for read := range m.exposedReads {
		if old := catalog.Get[*catalog.Table](m.tx.Committed(), read.Table); old.Heap.Rows().LastWritten() > read.Snapshot {
			return errStale(fmt.Sprintf("Table %q has been written since a statement read from it what the transaction goes on to move.", old.Name))
		}
	}
	return nil
}
