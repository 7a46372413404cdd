// Package exec holds the operators that run a plan.
//
// Operators pull rows from each other one at a time. A row is never passed: each operator leaves its
// columns in their registers (see package bind), and one that must hold rows back saves and restores
// the registers that are read later. An operator keeps its buffers from run to run, so a small
// statement allocates nothing; for the same reason a tree serves one run at a time.
package exec

import (
	"context"
	"unsafe"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Operator is a source of rows.
type Operator interface {
	// Open starts from the first row. It may be called again at any point, and needs no Close.
	Open(r *Run) error
	// Next leaves a row in the registers. It is not called again after it reports the end or fails.
	Next(r *Run) (bool, error)
}

const (
	// cancelCheckEvery is how many rows pass between looks at the statement's context.
	cancelCheckEvery = 1024
	// reserveStep is the unit in which working memory is charged to the engine's limit.
	reserveStep = 1 << 20
	datumSize   = int(unsafe.Sizeof(value.Datum{}))
)

// Run is the state that the operators of one tree share.
type Run struct {
	Tx      *table.Tx
	Env     *expr.Env
	Catalog *catalog.Catalog
	// Feed and Source are set in a backfill.
	Feed   Feed
	Source LookupSource
	// Row is the registers.
	Row []value.Datum

	// epoch numbers the runs, so that nothing remembered outlives its own.
	epoch uint64
	ticks uint
	// held is the size of all buffers, of which reserved is charged to the engine.
	held, reserved int
	releases       []func()
}

// Begin starts a run.
func (r *Run) Begin(tx *table.Tx, env *expr.Env) {
	r.Tx, r.Env = tx, env
	r.epoch++
}

// End finishes a run, and reports whether the tree's buffers are small enough to be worth keeping.
func (r *Run) End() (reusable bool) {
	for _, release := range r.releases {
		release()
	}
	r.releases, r.reserved = nil, 0
	return r.held < reserveStep/8
}

func (r *Run) tick() error {
	if r.ticks++; r.ticks%cancelCheckEvery != 0 || r.Env.Context == nil {
		return nil
	}
	return context.Cause(r.Env.Context)
}

func (r *Run) eval(e *expr.Expr) (value.Datum, error) { return e.Eval(r.Env, r.Row) }

func (r *Run) holds(conditions []*expr.Expr) (bool, error) {
	return expr.Holds(r.Env, r.Row, conditions)
}

// compute evaluates each expression into its register.
func (r *Run) compute(list []bind.Computed) (err error) {
	for _, c := range list {
		if r.Row[c.Register], err = r.eval(c.Expr); err != nil {
			return err
		}
	}
	return nil
}

func (r *Run) setNull(registers []int) {
	for _, register := range registers {
		r.Row[register] = value.Null
	}
}

// columns returns the registers of a span's columns.
func (r *Run) columns(s *bind.Span) []value.Datum { return r.Row[s.First:s.Marker()] }

// present is the marker of a row that has no record ID.
var present = value.Int(0)

// appendKey appends the hash key of the expressions' values, and reports whether one is NULL.
func (r *Run) appendKey(key []byte, exprs []*expr.Expr) (_ []byte, hasNull bool, _ error) {
	for _, e := range exprs {
		d, err := r.eval(e)
		if err != nil {
			return key, false, err
		}
		key, hasNull = value.AppendKey(key, e.Type, d, false, false), hasNull || d.IsNull()
	}
	return key, hasNull, nil
}

func (r *Run) appendSortKey(key []byte, order []expr.SortKey) ([]byte, error) {
	for _, by := range order {
		d, err := r.eval(by.Expr)
		if err != nil {
			return key, err
		}
		key = value.AppendKey(key, by.Type, d, by.Descending, by.NullsFirst)
	}
	return key, nil
}

// Drain opens input and calls visit for each of its rows.
func (r *Run) Drain(input Operator, visit func() error) error {
	if err := input.Open(r); err != nil {
		return err
	}
	for {
		if ok, err := input.Next(r); !ok {
			return err
		}
		if err := visit(); err != nil {
			return err
		}
	}
}

// meter accounts for one buffer, which keeps its memory when it is emptied.
type meter struct{ used, peak int }

func (m *meter) add(r *Run, size int) error {
	if m.used += size; m.used <= m.peak {
		return nil
	}
	r.held, m.peak = r.held+m.used-m.peak, m.used
	if r.held-r.reserved < reserveStep {
		return nil
	}
	// A buffer that grows is for a moment there twice, and a quarter larger.
	release, err := r.Tx.DB().Store.Budget().ReserveOverLimit(int64(r.held-r.reserved) * 5 / 2)
	if err == nil {
		r.releases, r.reserved = append(r.releases, release), r.held
	}
	return err
}

// memo tells whether a result is still good: whether it is from this run, and the outer registers
// that it depends on are as they were.
type memo struct {
	epoch  uint64
	values []value.Datum
}

func (m *memo) holds(r *Run, outer []int) bool {
	if m.epoch != r.epoch {
		return false
	}
	for i, register := range outer {
		if r.Row[register] != m.values[i] {
			return false
		}
	}
	return true
}

func (m *memo) remember(r *Run, outer []int) {
	m.epoch, m.values = r.epoch, m.values[:0]
	for _, register := range outer {
		m.values = append(m.values, r.Row[register])
	}
}
