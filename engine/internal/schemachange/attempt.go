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

// caught is about the errors that a DO block goes on after. Each is a decision, and has to hold at the cut.
type caught struct {
	// used has the tables that the statements so far have used, those that failed too.
	used []catalog.ID
	// expected is set once a block with handlers has used a table without an error.
	expected bool
	// blamed lists the tables of a decision that did not hold.
	blamed []catalog.ID
}

func (c *caught) blame(stale *check) {
	if stale.Node == nil {
		c.blamed = stale.tables
	}
}

// Attempt runs the body of a block that has handlers, and undoes it if it fails. It returns that failure
// as catchable, unless the change alone would not have met it.
func (m *Migration) Attempt(ctx context.Context, run func() error) (catchable, err error) {
	if err := m.steady(ctx); err != nil {
		return nil, err
	}
	start, used, found := m.tx.Savepoint(), len(m.caught.used), len(m.premises.found)
	decision := &check{Statement: Statement{Answer: Tested}, statement: m.step.Statement, committed: m.tx.Committed(), trueAt: m.settledAt(), before: start}
	failure := run()
	tables := m.caught.used[used:]
	if failure == nil {
		m.caught.expected = m.caught.expected || len(tables) > 0
		return nil, nil
	}
	m.tx.ReturnTo(start)
	switch code := sqlerr.Code(failure); {
	case m.Named && (pgerrcode.IsTransactionRollback(code) || code == pgerrcode.LockNotAvailable || pgerrcode.IsInsufficientResources(code)):
		return nil, failure
	case table.AboutRows(failure):
		if decision.tables, err = m.withRelatives(tables, code == pgerrcode.ForeignKeyViolation); len(decision.tables) > 0 {
			push(m, &m.checks, decision)
		}
	case len(m.premises.found) > found:
		m.relyOnFound(found)
	case pgerrcode.IsSyntaxErrororAccessRuleViolation(code):
		m.presumeUnchanged()
	}
	return failure, err
}

// steady pauses the writers of the tables on which an earlier attempt's decisions kept going stale.
func (m *Migration) steady(ctx context.Context) error {
	if !m.PausesReads || len(m.Unsteady) == 0 {
		return nil
	}
	for _, id := range m.Unsteady {
		m.involve(id, consulted)
	}
	m.tx.ReleaseSnapshot()
	if err := cmp.Or(m.pauseWriters(ctx, true), m.tx.RenewSnapshot()); err != nil {
		return err
	}
	return m.Flush(ctx)
}

// withRelatives returns the committed ones among the tables and, if linked, those at the other ends of their foreign keys.
func (m *Migration) withRelatives(tables []catalog.ID, linked bool) (all []catalog.ID, err error) {
	for _, id := range tables {
		def := m.tx.Table(id)
		if all = appendNew(all, id); def == nil || !linked {
			continue
		}
		relation, err := table.Open(m.tx.Catalog(), def)
		if err != nil {
			return nil, err
		}
		parents, children, err := relation.Links()
		if err != nil {
			return nil, err
		}
		for _, link := range slices.Concat(parents, children) {
			all = appendNew(appendNew(all, link.Parent.Def.ID), link.Child.Def.ID)
		}
	}
	return m.sourcesOf(all), nil
}

// sourcesOf returns the committed tables among ids and, if one of them is computed from others, all that the change reads.
func (m *Migration) sourcesOf(ids []catalog.ID) []catalog.ID {
	if slices.ContainsFunc(ids, m.dependsOnOthers) {
		for _, i := range m.involved {
			ids = appendNew(ids, i.table)
		}
	}
	return slices.DeleteFunc(ids, func(id catalog.ID) bool { return catalog.Get[*catalog.Table](m.tx.Committed(), id) == nil })
}
