package query

import (
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/exec"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Rows is a run of a Plan. It is valid until Close.
type Rows struct {
	plan   *Plan
	env    *expr.Env
	params []value.Datum
	open   bool
	// A statement that writes has run to its end by the time it is read, and its rows are held.
	streams bool
	held    exec.Buffer
	next    int
	row     []value.Datum
	count   int64
}

// Start runs the plan with env.Params, whose list it copies. A statement that writes or locks does all
// of that here; any other streams. A plan may be started again while earlier Rows are open.
func (p *Plan) Start(tx *table.Tx, env *expr.Env) (*Rows, error) {
	if len(env.Params) < len(p.Params) {
		return nil, sqlerr.New(pgerrcode.UndefinedParameter, "there is no parameter $%d", len(env.Params)+1)
	}
	if p.rows.open {
		twin, err := Prepare(p.ctx, env, p.node)
		if err != nil {
			return nil, err
		}
		p = twin
	}
	if err := p.enter(tx, false); err != nil {
		return nil, err
	}
	tx.Observe()
	if err := p.statement.Invariants.Begin(env); err != nil {
		return nil, err
	}
	if p.tree == nil || p.explain != nil || slices.ContainsFunc(p.sizes, tableSize.outgrown) {
		if err := p.build(env); err != nil {
			return nil, err
		}
	}
	r := &p.rows
	r.plan, r.env, r.params, r.open = p, env, append(r.params[:0], env.Params...), true
	r.streams, r.next, r.count = !p.Writes && p.explain == nil, 0, 0
	r.row = slices.Grow(r.row[:0], len(p.Columns)+1)[:len(p.Columns)]
	r.held.Reset()
	p.tree.Run.Begin(tx, env)
	var err error
	switch {
	case r.streams:
		err = p.tree.Root.Operator.Open(&p.tree.Run)
	case p.explain != nil:
		err = r.runExplain()
	default:
		err = r.runToEnd(p.ReturnsRows)
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	if tx.Continues {
		p.noteBulkReads(tx, r.count)
	}
	return r, nil
}

func (p *Plan) noteBulkReads(tx *table.Tx, written int64) {
	for _, u := range p.uses {
		into := table.ToClient
		for _, other := range p.uses {
			if other.use&mvcc.Writes != 0 && other.def != u.def {
				into = table.Elsewhere
			} else if other.use&mvcc.Writes != 0 {
				into = max(into, table.InPlace)
			}
		}
		switch {
		case u.use&(mvcc.Reads|mvcc.LocksRows) == 0:
		case into != table.Elsewhere && tx.Edited(u.def.ID):
			// The schema change has placed the statement, and keeps it true.
		case into == table.InPlace && u.use&mvcc.Writes != 0 && tx.LocksAllItRead(written):
		case into == table.InPlace && p.ReturnsRows:
			tx.NoteBulkRead(u.def, u.access.Slots, table.Elsewhere)
		default:
			tx.NoteBulkRead(u.def, u.access.Slots, into)
		}
	}
}

func (r *Rows) runToEnd(hold bool) error {
	tree := r.plan.tree
	run := &tree.Run
	err := run.Drain(tree.Root.Operator, func() error {
		if r.count++; hold {
			return r.held.Add(run, tree.Outputs)
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, effect := range slices.Backward(tree.Effects) {
		if err := effect.Finish(run); err != nil {
			return err
		}
	}
	return nil
}

// Next returns the next row, which is valid until the next call, or nil at the end.
func (r *Rows) Next() ([]value.Datum, error) {
	if !r.streams {
		if r.next == r.held.Len() {
			return nil, nil
		}
		r.next++
		copy(r.row, r.held.Row(r.next-1))
		return r.row, nil
	}
	// Other statements of the session may have run since Start.
	others := r.env.Params
	r.env.Params = r.params
	tree := r.plan.tree
	ok, err := tree.Root.Operator.Next(&tree.Run)
	if ok {
		err = expr.EvalAll(r.env, tree.Run.Row, tree.Outputs, r.row)
	}
	r.env.Params = others
	if !ok || err != nil {
		r.streams = false
		return nil, err
	}
	r.count++
	return r.row, nil
}

// Count returns the number for the command tag: the rows written, or those returned so far.
func (r *Rows) Count() int64 { return r.count }

// Close ends the run. Count still works, until the plan is started again.
func (r *Rows) Close() {
	if !r.open {
		return
	}
	r.open, r.streams = false, false
	r.plan.statement.Invariants.Release()
	r.held.Reset()
	if r.next = 0; !r.plan.tree.Run.End() {
		r.plan.tree, r.held = nil, exec.Buffer{}
	}
}
