package schemachange

import (
	"context"
	"encoding/binary"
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
	// setsSeen means that a later statement may have read what it set.
	setsSeen bool
	// edits are the transaction's at the time, if it asks the catalog, and askedIn the committed one that it last held in.
	edits   catalog.Edits
	askedIn *catalog.Catalog
	// trueAt is a snapshot at which it holds.
	trueAt uint64

	// A client's query decided nothing if the transaction did nothing after it, not even setval.
	before        table.Savepoint
	setvalFollows bool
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
	m.decided = true
	return &check{
		Statement: s, view: m.tx.View, statement: m.step.Statement, tables: tables, committed: m.tx.Committed(),
		trueAt: m.settledAt(), before: m.tx.Savepoint(),
	}
}

// settledAt returns the oldest snapshot that what the transaction sees may reflect.
func (m *Migration) settledAt() uint64 {
	if m.pipeline.Len() > 0 {
		return min(m.tx.View.Snapshot, m.pipeline.SyncedAt())
	}
	return m.tx.View.Snapshot
}

// watch makes a check of a query that the caller is about to run.
func (m *Migration) watch(ctx context.Context, s Statement, p placement) error {
	if m.Named {
		for _, id := range p.sources {
			m.involve(id, consulted)
		}
	}
	// A named change puts its scans off past a query of the catalog alone.
	if len(s.Plan.Access) > 0 {
		if err := m.Flush(ctx); err != nil {
			return err
		}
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
	if s.Answer == Tested && s.Plan.AsksCatalog {
		c.edits, c.askedIn = m.tx.Edits(), m.tx.Committed()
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
	c.known, c.cheap = true, len(c.tables) == 0 || m.tx.Visited()-visited <= cheapRead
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
		if c.ordered() {
			encoded = binary.LittleEndian.AppendUint64(encoded, digest)
		}
		digest += ddam.Hash(encoded)
	}
}

func (c *check) ordered() bool { return c.Node.GetSelectStmt().GetSortClause() != nil }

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
