package schemachange

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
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
	if err := m.block(ctx); err != nil {
		return err
	}
	if err := m.scan(ctx); err != nil {
		return explain(err)
	}
	if err := m.pinDrawn(); err != nil {
		return err
	}
	m.tx.ReleaseSnapshot()
	began, err := m.pipeline.Cut(ctx, m.awaitedBy(m.crossed), m.tx.Txn().Prepare)
	if err == nil && m.AtCut != nil {
		m.AtCut(began)
	}
	return explain(err)
}

// Check is a dry run's commit: it scans and judges the rows, and leaves the transaction to be rolled back.
func (m *Migration) Check(ctx context.Context) error {
	if err := m.tx.PrepareWrites(ctx); err != nil {
		return err
	}
	if err := m.complete(); err != nil {
		return err
	}
	m.tx.ReleaseSnapshot()
	return explain(m.pipeline.Finish(ctx))
}

// complete adds the last stages, and settles the crossings.
func (m *Migration) complete() error {
	if m.crossed != nil {
		return nil
	}
	if m.undidSetval {
		return sqlerr.Unsupported("undoing a part of a schema change that has called setval").
			WithHint("Call it outside the savepoint, or the block with EXCEPTION.")
	}
	m.tx.Txn().Pin()
	if err := m.armChecks(m.tx.Savepoint()); err != nil {
		return err
	}
	if err := m.tx.MayAlter(m.touchedObjects()...); err != nil {
		return err
	}
	m.exposures = m.findExposures()
	for _, e := range m.exposures {
		m.involve(e.Table, consulted)
	}
	if err := m.verifyOwnWrites(); err != nil {
		return err
	}
	for _, link := range m.deferredLinks {
		if err := m.VerifyLink(link.child, link.constraint); err != nil {
			return err
		}
	}
	if err := m.sealAll(true); err != nil {
		return err
	}
	// A table that is awaited gets a new version, by which older snapshots learn of the cut.
	crossings := m.crossings()
	if !m.Named && !m.altersCommitted() {
		// A client's CREATE TABLE AS waits for nobody: every open transaction can come after it.
		clear(crossings)
	}
	for _, id := range slices.Sorted(maps.Keys(crossings)) {
		if crossings[id].awaited == 0 || m.tx.Edited(id) {
			continue
		}
		if err := m.tx.LockObject(id); err != nil {
			return err
		}
		if m.tx.Table(id) != nil {
			m.tx.Alter(id, func(*catalog.Table) {})
		}
	}
	m.crossed = crossings
	m.judgeBy(m.tx.Edits(), m.altersOutcomes(crossings))
	return nil
}

// Retry returns the mode in which a named change that has failed should run again, if it should.
func (m *Migration) Retry(err error, attempts int) (next Mode, worthwhile bool) {
	next = m.Mode
	switch sqlerr.Code(err) {
	case pgerrcode.SerializationFailure:
		next.PausesReads, next.Lockless = attempts >= 2, m.Lockless || m.gambled
		next.Unsteady = slices.Concat(m.Unsteady, m.caught.blamed)
	case pgerrcode.DeadlockDetected:
		next.Lockless = true
	default:
		// It may find the row earlier next time, and go round it or catch the error.
		duplicate := sqlerr.Code(err) == pgerrcode.UniqueViolation
		gambled := duplicate && m.gambled && !m.Lockless
		next.Lockless = m.Lockless || gambled
		return next, gambled || duplicate && m.decided && attempts < 3 || m.caught.expected && m.crossed != nil && table.AboutRows(err)
	}
	return next, true
}

// Resume implements table.Migration.
func (m *Migration) Resume() { m.pipeline.Resume() }

// Intact implements table.Migration.
func (m *Migration) Intact() bool {
	return m.pipeline.Intact() && m.unpinned() == nil && (m.premises.heldIn == nil || m.premises.heldIn == m.tx.DB().Newest())
}

// Lazy implements table.Migration.
func (m *Migration) Lazy(id catalog.ID) bool { return slices.Contains(m.lazy, id) }

// Publish implements table.Migration.
func (m *Migration) Publish() {
	var changed []mvcc.Object
	for _, ids := range []iter.Seq[catalog.ID]{maps.Keys(m.tx.Edits()), maps.Keys(m.crossed), slices.Values(m.tx.WrittenTables())} {
		for id := range ids {
			changed = append(changed, mvcc.Object(id))
		}
	}
	m.pipeline.Overtake(changed)
}

// Succession implements table.Migration.
func (m *Migration) Succession(id catalog.ID) catalog.Succession {
	c := cmp.Or(m.crossed[id], &crossing{})
	succession := catalog.Succession{Awaited: c.awaited, Refused: c.refused}
	var through []int
	for _, p := range m.sealed {
		if p.table == id && p.copies {
			through = append(through, p.stage)
		}
	}
	if pipeline := m.pipeline; through != nil && c.refused&mvcc.Writes == 0 {
		succession.Convert = func(rid mvcc.RID, row []byte) ([]byte, error) { return pipeline.Carry(through, rid, row) }
	}
	return succession
}

// End implements table.Migration.
func (m *Migration) End(ts uint64) {
	m.pipeline.End(ts)
	m.tx.Txn().Lockless = false
	m.tx.Txn().Judge(nil)
	m.tx.Txn().ChangesSchema.Store(false)
	for _, cleanup := range m.cleanup {
		cleanup()
	}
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
		m.pipeline.MigrateLazily(m.lazyPin, heaps, release)
		return
	case m.lazyPin != nil:
		m.lazyPin.Close()
	}
	release()
}
