package schemachange

import (
	"context"
	"maps"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// Cut implements table.Migration.
func (m *Migration) Cut(ctx context.Context) error {
	if err := m.complete(); err != nil {
		return err
	}
	if len(m.lazy) > 0 && m.lazyPin == nil {
		pin, err := m.tx.DB().Store.NewTxn()
		if err != nil {
			return err
		}
		pin.Refresh()
		m.lazyPin = pin
	}
	m.tx.ReleaseSnapshot()
	began, err := m.change.Cut(ctx)
	if err == nil && m.AtCut != nil {
		m.AtCut(began)
	}
	return err
}

// Check is a dry run's commit: it scans and judges the rows, and leaves the transaction to be rolled back.
func (m *Migration) Check(ctx context.Context) error {
	if err := m.tx.CheckDeferred(); err != nil {
		return err
	}
	if err := m.complete(); err != nil {
		return err
	}
	m.tx.ReleaseSnapshot()
	return m.change.Finish(ctx)
}

func (m *Migration) complete() error {
	if !m.verified {
		m.verified = true
		for _, id := range slices.Sorted(maps.Keys(m.written)) {
			if err := m.verifyOwnWrites(id); err != nil {
				return err
			}
		}
	}
	return m.sealAll(true)
}

// verifyOwnWrites covers the rows that ordinary statements wrote. Those were checked against the rows
// of the time, but other transactions neither see them nor know the new constraints.
func (m *Migration) verifyOwnWrites(id catalog.ID) error {
	def := m.tx.Table(id)
	if def == nil {
		return nil
	}
	if m.Follows(id) && def.FindIndex(func(index catalog.Index) bool { return index.Unique }) != nil {
		if err := m.add(id, work{rechecksKeys: true}); err != nil {
			return err
		}
	}
	relation, err := table.Open(m.tx.Catalog(), def)
	if err != nil {
		return err
	}
	parents, children, err := relation.Links()
	if err != nil {
		return err
	}
	for _, link := range slices.Concat(parents, children) {
		child, parent := link.Child.Def.ID, link.Parent.Def.ID
		known, err := table.OpenLink(m.tx.Committed(), child, link.ID())
		if err != nil {
			return err
		}
		unguarded := known == nil && (m.Shared(child) || m.Shared(parent)) || m.Follows(child) || m.Follows(parent)
		if unguarded && link.Validated() {
			if err := m.VerifyLink(child, link.ID()); err != nil {
				return err
			}
		}
	}
	return nil
}

// Resume implements table.Migration.
func (m *Migration) Resume() { m.change.Resume() }

// Intact implements table.Migration.
func (m *Migration) Intact() bool { return m.change.Intact() }

// Lazy implements table.Migration.
func (m *Migration) Lazy(id catalog.ID) bool { return slices.Contains(m.lazy, id) }

// Carrier implements table.Migration.
func (m *Migration) Carrier(id catalog.ID) func(*mvcc.Txn, mvcc.RID, []byte) ([]byte, error) {
	var through []int
	for n, p := range m.sealed {
		if p.table == id && p.copies && p.derive == nil {
			through = append(through, n)
		}
	}
	if through == nil {
		return nil
	}
	change := m.change
	return func(writer *mvcc.Txn, rid mvcc.RID, row []byte) ([]byte, error) {
		return change.Carry(writer, through, rid, row)
	}
}

// End implements table.Migration.
func (m *Migration) End(ts uint64) {
	for _, cleanup := range m.cleanup {
		cleanup()
	}
	m.change.End(ts)
	reservations := m.reservations
	release := func() {
		for _, release := range reservations {
			release()
		}
	}
	switch {
	case m.lazyPin != nil && ts != 0:
		var heaps []*mvcc.Heap
		for _, id := range m.lazy {
			heaps = append(heaps, m.tx.Table(id).Heap)
		}
		m.change.MigrateLazily(m.lazyPin, heaps, release)
		return
	case m.lazyPin != nil:
		m.lazyPin.Close()
	}
	release()
}
