package query

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/exec"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/plan"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// What a Backfill is made of, and what runs it is asked for.
type (
	NotMaintainable = plan.NotMaintainable
	Flow            = plan.Flow
	Result          = plan.Result
	Shape           = plan.Shape
	Feed            = exec.Feed
	LookupSource    = exec.LookupSource
	Totals          = exec.Totals
	Difference      = exec.Difference
)

// Backfill is a statement whose result a schema change keeps up to date: see plan.Backfill.
type Backfill struct {
	// Flows describes the steps. To run one takes a Runner.
	Flows []*Flow
	// Target is the table that it writes, if any, and Assigned has the slots that an UPDATE sets.
	Target   *catalog.Table
	Assigned []int
	// Tested has the slots of Target that WHERE reads.
	Tested []int
	// Volatile names the function of each volatile call.
	Volatile []string
	// Arbiters lists the IDs of the indexes of ON CONFLICT DO NOTHING.
	Arbiters []catalog.ID
	// Positioned is as for a plan.Backfill.
	Positioned bool

	rewrites bool
	ctx      Context
	settings value.Settings
	node     *pg.Node
}

// PlanBackfill plans a statement as a Backfill, or fails with *NotMaintainable. It keeps node.
func PlanBackfill(ctx Context, env *expr.Env, node *pg.Node) (*Backfill, error) {
	ctx.SearchPath = slices.Clone(ctx.SearchPath)
	b := &Backfill{ctx: ctx, settings: env.Fork().Settings, node: node}
	planned, err := b.plan()
	if err != nil {
		return nil, err
	}
	switch b.Flows, b.Volatile, b.Positioned = planned.Flows, planned.Volatile, planned.Positioned; {
	case planned.Change != nil:
		b.rewrites = true
		if b.Target = planned.Change.Target.Def; planned.Change.Update != nil {
			b.Assigned = planned.Change.Update.Slots
		}
		for _, register := range bind.Reads(planned.Change.Where...).Intersect(planned.Change.Target.Provides()).List() {
			b.Tested = append(b.Tested, register-planned.Change.Target.First)
		}
	case planned.Insert != nil:
		b.Target = planned.Insert.Def
		for _, arbiter := range cmp.Or(planned.Insert.OnConflict, &bind.OnConflict{}).Arbiters {
			b.Arbiters = append(b.Arbiters, arbiter.Def.ID)
		}
	}
	return b, nil
}

// plan gives the same flows and lookups each time.
func (b *Backfill) plan() (*plan.Backfill, error) {
	s, err := bind.Bind(b.ctx, &b.settings, b.node, nil)
	if err != nil {
		return nil, err
	}
	return plan.BuildBackfill(b.ctx.Catalog, s)
}

// Rewrites reports whether it is an UPDATE or DELETE.
func (b *Backfill) Rewrites() bool { return b.rewrites }

// Catalog returns the schema that the statement was planned against.
func (b *Backfill) Catalog() *catalog.Catalog { return b.ctx.Catalog }

// Runner evaluates one flow on one goroutine. It keeps no row from one call to the next.
type Runner struct {
	planned *plan.Backfill
	flow    *Flow
	err     error
	env     *expr.Env
	reader  *table.Tx
	row     []value.Datum
}

// NewRunner returns a runner with operators of its own. reader serves the tables that have no key.
func (b *Backfill) NewRunner(flow int, env *expr.Env, reader *table.Tx, feed Feed, source LookupSource) *Runner {
	r := &Runner{env: env, reader: reader}
	if r.planned, r.err = b.plan(); r.err != nil {
		return r
	}
	r.flow, r.planned.Run.Feed, r.planned.Run.Source = r.planned.Flows[flow], feed, source
	for number, lookup := range r.flow.Lookups {
		*lookup.Number = number
	}
	r.row = make([]value.Datum, 1+len(r.flow.Outputs))
	return r
}

// Apply evaluates an UPDATE, which assigns to row in place, or a DELETE, for which matched means
// deleted. The feed must give that row.
func (r *Runner) Apply(row []value.Datum) (matched bool, err error) {
	if r.err != nil {
		return false, r.err
	}
	run := &r.planned.Run
	run.Begin(r.reader, r.env)
	defer run.End()
	return exec.Apply(run, r.flow.Root.Operator, r.planned.Change, row)
}

// Select evaluates any other flow for what the feed gives. Each row starts with its key if it goes into
// a result. The slice given to emit is reused.
func (r *Runner) Select(emit func(row []value.Datum) error) error {
	if r.err != nil {
		return r.err
	}
	run := &r.planned.Run
	run.Begin(r.reader, r.env)
	defer run.End()
	return run.Drain(r.flow.Root.Operator, func() (err error) {
		if err := expr.EvalAll(r.env, run.Row, r.flow.Outputs, r.row[1:]); err != nil {
			return err
		}
		if r.flow.Into == nil {
			return emit(r.row[1:])
		}
		if r.row[0], err = r.flow.Key.Eval(run); err != nil {
			return err
		}
		return emit(r.row)
	})
}

// Default returns the expression that gives a column its default.
func Default(c *catalog.Catalog, def *catalog.Table, slot int) (*expr.Expr, error) {
	return bind.Default(c, def, slot)
}
