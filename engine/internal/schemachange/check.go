package schemachange

import (
	"cmp"
	"context"
	"encoding/binary"
	"slices"
	"sync/atomic"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// cheapRead is how many rows a query may visit and still be run again while the writers wait.
const cheapRead = 2000

// check is a query that must give at the cut what it gave when it ran. A cheap one is run again; any
// other is maintained like a backfill.
type check struct {
	// Statement has the catalog and the environment of that time, and view the transaction's writes until then.
	Statement
	view      mvcc.View
	statement int
	tables    []catalog.ID
	committed *catalog.Catalog

	// digest stands for its rows, and for their order if it asks for one. It is unknown if the query is volatile: then any write
	// to its tables counts.
	digest       uint64
	known, cheap bool
	sets         []setval
	// trueAt is a snapshot at which it holds.
	trueAt uint64

	// A client's query decided nothing if the transaction did nothing after it.
	before table.Savepoint
	// unlessWritten is the view of a statement whose row lock, if it finds its row, makes the check void.
	unlessWritten mvcc.View
	void          bool

	maintained *maintainedCheck
}

// maintainedCheck is what a check's last flow gives.
type maintainedCheck struct {
	digest atomic.Uint64
	sets   atomic.Pointer[[]setval]
	// baseline is the digest at a snapshot at which the check held. It need not be the query's own, since
	// sums of floats round otherwise.
	baseline  uint64
	baselined bool
}

func errStale(detail string) error {
	return sqlerr.New(pgerrcode.SerializationFailure, "could not serialize access because what the schema change read has changed").
		WithDetail("%s", detail).
		WithHint("Run the transaction again, begin it with LOCK TABLE, or submit it as a named change.")
}

func (m *Migration) newCheck(s Statement, tables []catalog.ID) *check {
	s.Context.Catalog, s.Env, s.Plan = m.tx.Catalog(), s.Env.Fork(), nil
	m.tx.NextCommand()
	c := &check{
		Statement: s, view: m.tx.View, statement: m.step.Statement, tables: tables, committed: m.tx.Committed(),
		trueAt: m.tx.View.Snapshot, before: m.tx.Savepoint(),
	}
	if m.pipeline.Len() > 0 {
		c.trueAt = min(c.trueAt, m.pipeline.SyncedAt())
	}
	return c
}

// watch makes a check of a query that the caller is about to run.
func (m *Migration) watch(ctx context.Context, s Statement, p placement) error {
	if m.Named {
		for _, id := range p.sources {
			m.involve(id, consulted)
		}
	}
	if err := m.Flush(ctx); err != nil {
		return err
	}
	if m.tx.Rehearsal {
		// A query that turns out to be cheap takes less.
		if b, err := m.planBackfill(s); err == nil {
			m.step.ExtraBytes += int64(m.estimate(b, s.Env).bytes)
		}
		return nil
	}
	c := m.newCheck(s, p.sources)
	for _, access := range s.Plan.Access {
		if catalog.Get[*catalog.Sequence](m.tx.Committed(), access.Object.ID) != nil {
			c.tables = append(c.tables, access.Object.ID)
		}
	}
	locks := s.Plan.Writes
	if locks {
		// Its locks hold the rows that it finds. The check is for those that it does not.
		c.Node = proto.CloneOf(s.Node)
		parse.Walk(c.Node, func(node *pg.Node) bool {
			if selection := node.GetSelectStmt(); selection != nil {
				selection.LockingClause = nil
			}
			return true
		})
		plan, err := query.Prepare(c.Context, c.Env, c.Node)
		locks = err != nil || plan.Writes
	}
	switch {
	case setsSequence(s):
		c.Answer, m.ownsSetval = Discarded, m.tx.View
	case len(s.Plan.Volatile) > 0 || locks:
		push(m, &m.checks, c)
		return nil
	}
	visited := m.tx.Visited()
	var err error
	if c.digest, _, err = c.evaluate(ctx, m.tx); err != nil {
		return err
	}
	c.known, c.cheap = true, m.tx.Visited()-visited <= cheapRead
	push(m, &m.checks, c)
	return nil
}

// watchAbsence checks that a keyed UPDATE or DELETE, if it finds no row, would find none at the cut.
func (m *Migration) watchAbsence(s Statement) {
	relation, where := targetOf(s.Node)
	target := s.Plan.Target
	s.Answer, s.Node = Tested, &pg.Node{Node: &pg.Node_SelectStmt{SelectStmt: &pg.SelectStmt{
		FromClause: []*pg.Node{{Node: &pg.Node_RangeVar{RangeVar: relation}}}, WhereClause: where,
		Op: pg.SetOperation_SETOP_NONE, LimitOption: pg.LimitOption_LIMIT_OPTION_DEFAULT,
	}}}
	c := m.newCheck(s, []catalog.ID{target})
	c.known, c.cheap, c.unlessWritten = true, true, c.view
	push(m, &m.checks, c)
}

// evaluate runs the query with no effect.
func (c *check) evaluate(ctx context.Context, tx *table.Tx) (digest uint64, sets []setval, err error) {
	env := c.recording(&sets)
	env.Context = ctx
	plan, err := query.Prepare(c.Context, env, c.Node)
	if err != nil {
		return 0, nil, err
	}
	rows, err := plan.Start(tx, env)
	if err != nil {
		return 0, nil, err
	}
	defer rows.Close()
	var encoded []byte
	for {
		row, err := rows.Next()
		if row == nil {
			return digest, sets, err
		}
		encoded = encodeResult(encoded[:0], row)
		if c.Node.GetSelectStmt().GetSortClause() != nil {
			encoded = binary.LittleEndian.AppendUint64(encoded, digest)
		}
		digest += ddam.Hash(encoded)
	}
}

// encodeResult is never empty, since that would be no row.
func encodeResult(dst []byte, row []value.Datum) []byte {
	return value.AppendCells(value.AppendCells(dst, row), []value.Datum{value.Null})
}

// recording returns an environment in which setval only notes what it was asked.
func (c *check) recording(sets *[]setval) *expr.Env {
	env := c.Env.Fork()
	env.Host = recorder{env.Host, sets}
	return env
}

// ReturnTo implements table.Migration.
func (m *Migration) ReturnTo(mark int, s table.Savepoint) {
	checks := slices.Clone(m.checks)
	var involved []catalog.ID
	for _, i := range m.involved {
		involved = appendNew(involved, i.table)
	}
	m.RollbackTo(mark)
	for _, c := range checks[len(m.checks):] {
		if c.Answer == Discarded || c.void {
			continue
		}
		if c.before.Follows(s) {
			// It saw what is now undone, so it cannot be run again.
			c.known, c.before, c.tables = false, s, slices.DeleteFunc(slices.Concat(c.tables, involved), func(id catalog.ID) bool {
				return catalog.Get[*catalog.Table](m.tx.Committed(), id) == nil
			})
		}
		push(m, &m.checks, c)
	}
}

// armChecks keeps the checks that decided something, and sets up what the cut needs for them.
func (m *Migration) armChecks(final table.Savepoint) error {
	m.checks = slices.DeleteFunc(slices.Clone(m.checks), func(c *check) bool { return c.void || c.Answer == Sent && !final.Follows(c.before) })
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
	last := b.Flows[len(b.Flows)-1]
	if runsOnce := last.Table == nil && (last.From == nil || last.From.Single); len(c.sets) > 0 && !runsOnce {
		return nil
	}
	m.asOf, c.maintained = &c.view, &maintainedCheck{}
	defer func() { m.asOf = nil }()
	f, err := m.newFlows(b, c.Env, m.coarseness(b) != "")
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
	for _, c := range m.checks {
		if err := m.recheckOne(ctx, c, snapshot, lastWritten > c.trueAt || m.readsSequence(c)); err != nil {
			return &StatementError{c.statement, sqlerr.From(err)}
		}
		c.trueAt = snapshot
	}
	return cmp.Or(m.recheckClaims(), m.recheckBulkReads())
}

func (m *Migration) recheckOne(ctx context.Context, c *check, snapshot uint64, written bool) error {
	kept := c.maintained
	switch {
	case !c.known:
		if written && slices.ContainsFunc(c.tables, func(id catalog.ID) bool { return m.writtenSince(id, c.trueAt) }) {
			return c.stale()
		}
	case kept != nil && len(c.sets) > 0:
		return c.repeat(*kept.sets.Load())
	case kept != nil && (kept.baselined || c.Answer == Discarded):
		if c.Answer != Discarded && kept.digest.Load() != kept.baseline {
			return c.stale()
		}
	case written:
		view := c.view
		view.Snapshot = snapshot
		digest, sets, err := c.evaluate(ctx, m.tx.DB().NewReader(ctx, view))
		switch {
		case err != nil:
			return err
		case c.Answer == Discarded:
			return c.repeat(sets)
		case digest != c.digest:
			return c.stale()
		}
	}
	if kept != nil {
		kept.baseline, kept.baselined = kept.digest.Load(), true
	}
	return nil
}

// writtenSince reports whether a table may have changed. One that depends on others may have with any of them.
func (m *Migration) writtenSince(id catalog.ID, snapshot uint64) bool {
	def := catalog.Get[*catalog.Table](m.tx.Committed(), id)
	return def == nil || m.dependsOnOthers(id) || def.Heap.Rows().LastWritten() > snapshot
}

func (c *check) stale() error {
	return errStale("A query that it decided by would now give another answer.")
}
