package schemachange

import (
	"context"
	"maps"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// BeforeWrite implements table.Migration. CDC would overwrite an update made directly to its output,
// so such a statement starts again with the writers held.
func (m *Migration) BeforeWrite(_ context.Context, id catalog.ID, inPlace bool) error {
	m.written[id] = true
	if !inPlace || m.modified[id] || !m.Follows(id) {
		return nil
	}
	m.WillModify(id)
	return table.ErrRestart
}

// WillModify announces an ordinary UPDATE or DELETE of a locked table, for the next Flush to prepare.
// It will work on a copy and take no row locks, so that it neither waits for open transactions nor
// holds a writer for longer than the limit. One that wrote the same row gets 40001 after the cut.
func (m *Migration) WillModify(id catalog.ID) { m.modified[id] = true }

// HoldWriters stops other transactions' commits to these locked tables, and to all that the change
// reads, until it ends. The statement then sees the last of them. What can be done before the hold is.
func (m *Migration) HoldWriters(ctx context.Context, ids []catalog.ID) error {
	for _, id := range slices.Sorted(maps.Keys(m.modified)) {
		if def := m.tx.Table(id); def != nil && def.Heap != nil && def.Heap.Public() {
			if err := m.add(id, work{copies: true}); err != nil {
				return err
			}
		}
	}
	if err := m.flush(ctx); err != nil {
		return err
	}
	if m.Step.HoldsWriters = true; m.tx.Rehearsal || m.HoldsWriters() && len(ids) == 0 {
		return nil
	}
	var tables []*mvcc.Rows
	for _, id := range ids {
		if heap := m.tx.Table(id).Heap; heap != nil {
			tables = append(tables, heap.Rows())
		}
	}
	if err := m.tx.DB().Store.WaitVisible(m.change.HoldWriters(tables...)); err != nil {
		return err
	}
	if err := m.tx.RenewSnapshot(); err != nil {
		return err
	}
	return m.flush(ctx)
}

// HoldsWriters reports whether HoldWriters is in force.
func (m *Migration) HoldsWriters() bool { return m.change.HoldsWriters() }
