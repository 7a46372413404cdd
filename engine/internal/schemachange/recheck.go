package schemachange

import (
	"cmp"
	"context"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// armChecks keeps the checks that decided something, and sets up what the cut needs for them.
func (m *Migration) armChecks(final table.Savepoint) error {
	m.checks = slices.DeleteFunc(slices.Clone(m.checks), func(c *check) bool { return c.void || c.Answer == Sent && !c.setvalFollows && !final.Follows(c.before) })
	for _, c := range m.checks {
		for _, id := range c.tables {
			if err := m.tx.LockObject(id); err != nil {
				return err
			}
			m.involve(id, consulted)
			old, def := catalog.Get[*catalog.Table](c.committed, id), catalog.Get[*catalog.Table](m.tx.Committed(), id)
			if old != nil && (def == nil || def.Version != old.Version) {
				return c.stale()
			}
		}
		if c.known && !c.cheap && !m.readsSequence(c) {
			if err := m.maintainCheck(c); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *Migration) readsSequence(c *check) bool {
	return slices.ContainsFunc(c.tables, func(id catalog.ID) bool { return catalog.Get[*catalog.Sequence](c.committed, id) != nil })
}

func (m *Migration) maintainCheck(c *check) error {
	b, err := query.PlanBackfill(c.Context, c.Env, c.Node)
	if err != nil {
		return err
	}
	coarse := m.coarseness(b) != ""
	if coarse && c.ordered() {
		// Its rows would carry no positions, and computing it again costs no more.
		return nil
	}
	last := b.Flows[len(b.Flows)-1]
	if runsOnce := last.Table == nil && (last.From == nil || last.From.Single); len(c.sets) > 0 && !runsOnce {
		return nil
	}
	m.asOf, c.maintained = &c.view, &maintainedCheck{}
	defer func() { m.asOf = nil }()
	f, err := m.newFlows(b, c.Env, coarse)
	if err != nil {
		return err
	}
	f.statement, f.volatile = c.statement, false
	stage, lookups, err := f.prepare()
	if err != nil {
		return err
	}
	stage.Output = f.newScratch()
	stage.Replacing = func(_ mvcc.RID, old, row []byte) error {
		if old != nil {
			c.maintained.digest.Add(-ddam.Hash(old))
		}
		if row != nil {
			c.maintained.digest.Add(ddam.Hash(row))
		}
		return nil
	}
	stage.NewTransform = func(reader *ddam.Reader) ddam.Transform {
		var sets []setval
		var encoded []byte
		run := f.newRun(len(b.Flows)-1, reader, c.recording(&sets), lookups)
		return func(input []byte, emit ddam.Emit) error {
			err := run.each(input, func(row []value.Datum) error {
				encoded = encodeResult(encoded[:0], row)
				return emit(encoded, nil)
			})
			if len(c.sets) > 0 && reader.Purpose == ddam.Migrating {
				c.maintained.sets.Store(new(sets))
			}
			sets = nil
			return err
		}
	}
	m.addStage(stage, lookups)
	return nil
}

// recheck is the pipeline's: the stages' results are those of the snapshot.
func (m *Migration) recheck(ctx context.Context, snapshot uint64) error {
	var lastWritten uint64
	for id := range m.crossed {
		if def := catalog.Get[*catalog.Table](m.tx.Committed(), id); def != nil {
			lastWritten = max(lastWritten, def.Heap.Rows().LastWritten())
		}
	}
	newest := m.tx.DB().Newest()
	for _, c := range m.checks {
		err := m.recheckOne(ctx, c, snapshot, len(c.tables) > 0 && lastWritten > c.trueAt || m.readsSequence(c))
		if err == nil && c.askedIn != nil {
			err = m.askAgain(ctx, c, snapshot, newest)
		}
		if err != nil {
			return &StatementError{c.statement, sqlerr.From(err)}
		}
		c.trueAt = snapshot
	}
	return cmp.Or(m.recheckClaims(), m.recheckExposures(), m.recheckDrawn(), m.recheckPremises(newest))
}

func (m *Migration) recheckOne(ctx context.Context, c *check, snapshot uint64, written bool) error {
	kept := c.maintained
	switch {
	case !c.known:
		if written && slices.ContainsFunc(c.tables, func(id catalog.ID) bool { return m.writtenSince(id, c.trueAt) }) {
			m.caught.blame(c)
			return c.stale()
		}
	case kept != nil && len(c.sets) > 0:
		return m.repeat(c, *kept.sets.Load())
	case kept != nil && (kept.baselined || c.Answer == Discarded):
		if c.Answer != Discarded && kept.digest.Load() != kept.baseline {
			return c.stale()
		}
	case written:
		digest, sets, err := m.evaluateAt(ctx, c, snapshot)
		switch {
		case err != nil:
			return err
		case c.Answer == Discarded:
			return m.repeat(c, sets)
		case digest != c.digest:
			return c.stale()
		}
	}
	if kept != nil {
		kept.baseline, kept.baselined = kept.digest.Load(), true
	}
	return nil
}

func (m *Migration) evaluateAt(ctx context.Context, c *check, snapshot uint64) (digest uint64, sets []setval, err error) {
	view := c.view
	view.Snapshot = snapshot
	return c.evaluate(ctx, m.tx.DB().NewReader(ctx, view))
}

// writtenSince reports whether a table may have changed. One that depends on others may have with any of them.
func (m *Migration) writtenSince(id catalog.ID, snapshot uint64) bool {
	def := catalog.Get[*catalog.Table](m.tx.Committed(), id)
	return def == nil || m.dependsOnOthers(id) || def.Heap.Rows().LastWritten() > snapshot
}

func (c *check) stale() error {
	return errStale("A query that it decided by would now give another answer.")
}
