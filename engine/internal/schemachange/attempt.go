package schemachange

import (
	"cmp"
	"context"
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// What a named change or a DO block undoes has still decided what it does next, by failing or by not failing.
// It cannot be kept up to date, so at the cut any write to its tables counts.

type caught struct {
	// undone has the tables that undone statements have used, and since is the oldest snapshot that they saw.
	undone []catalog.ID
	since  uint64
	// attempts counts the open blocks with handlers, and expected is set once one has used a table.
	attempts int
	expected bool
	// reported is 1 more than the number of the last stage to report a violation.
	reported int
	// blamed lists the tables of a decision that did not hold.
	blamed []catalog.ID
}

// noteUse has a table enter undone if the statement is undone.
func (m *Migration) noteUse(id catalog.ID) {
	c, at := &m.caught, m.settledAt()
	c.expected = c.expected || c.attempts > 0
	m.undo = append(m.undo, func() {
		if c.undone == nil || at < c.since {
			c.since = at
		}
		c.undone = appendNew(c.undone, id)
	})
}

// checkUndone follows a return to a savepoint.
func (m *Migration) checkUndone(s table.Savepoint) {
	c := &m.caught
	if m.Named || c.attempts > 0 {
		m.checkUnwritten(c.undone, c.since, s)
	}
	c.undone = nil
}

// checkUnwritten adds a check that holds only if nobody writes the tables after a snapshot.
func (m *Migration) checkUnwritten(tables []catalog.ID, since uint64, s table.Savepoint) {
	if tables = m.withRelatives(tables); len(tables) > 0 {
		push(m, &m.checks, &check{
			Statement: Statement{Answer: Tested}, statement: m.step.Statement, tables: tables, committed: m.tx.Committed(), trueAt: since, before: s,
		})
	}
}

func (c *caught) blame(stale *check) {
	if stale.Node == nil {
		c.blamed = stale.tables
	}
}

// Attempt runs the body of a block that has handlers, and undoes it if it fails. It returns that failure
// as catchable, unless the block alone would not have met it.
func (m *Migration) Attempt(ctx context.Context, run func() error) (catchable, err error) {
	// The handlers get all the errors of this block's statements, and none of earlier ones.
	if err := m.Flush(ctx); err != nil {
		return nil, err
	}
	if err := m.Steady(ctx); err != nil {
		return nil, err
	}
	start, stages, found := m.tx.Savepoint(), m.pipeline.Len(), len(m.premises.found)
	m.caught.attempts, m.caught.undone, m.caught.reported = m.caught.attempts+1, nil, 0
	defer func() { m.caught.attempts-- }()
	failure := run()
	if m.caught.reported == 0 {
		// A scan that has been put off belongs to a statement before the one that failed.
		failure = cmp.Or(m.Flush(ctx), failure)
	}
	if failure == nil {
		return nil, nil
	}
	m.tx.ReturnTo(start)
	switch code := sqlerr.Code(failure); {
	case m.caught.reported > 0 && m.caught.reported <= stages,
		m.Named && (pgerrcode.IsTransactionRollback(code) || code == pgerrcode.LockNotAvailable || pgerrcode.IsInsufficientResources(code)):
		return nil, failure
	case len(m.premises.found) > found:
		m.relyOnFound(found)
	case pgerrcode.IsSyntaxErrororAccessRuleViolation(code):
		m.presumeUnchanged()
	}
	m.caught.reported = 0
	return failure, nil
}

// Steady comes before a savepoint, or currval. It pauses the writers of the tables on which such decisions kept going stale.
func (m *Migration) Steady(ctx context.Context) error {
	if !m.PausesReads || len(m.Unsteady) == 0 {
		return nil
	}
	for _, id := range m.Unsteady {
		m.involve(id, consulted)
	}
	if err := m.holdStill(ctx); err != nil {
		return err
	}
	return m.Flush(ctx)
}

// withRelatives returns the committed tables among these, those at the other ends of their foreign keys and, if one
// is computed from others, all that the change reads.
func (m *Migration) withRelatives(tables []catalog.ID) []catalog.ID {
	if len(tables) == 0 {
		return nil
	}
	all := slices.Clone(tables)
	for _, child := range catalog.All[*catalog.Table](m.tx.Catalog()) {
		for _, key := range child.ForeignKeys {
			if slices.Contains(tables, child.ID) || slices.Contains(tables, key.Parent) {
				all = appendNew(appendNew(all, child.ID), key.Parent)
			}
		}
	}
	if slices.ContainsFunc(all, m.dependsOnOthers) {
		for _, i := range m.involved {
			all = appendNew(all, i.table)
		}
	}
	return slices.DeleteFunc(all, func(id catalog.ID) bool { return catalog.Get[*catalog.Table](m.tx.Committed(), id) == nil })
}
