package exec

import (
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// cursor moves a table's rows into its registers.
type cursor struct{ table.Cursor }

func (c *cursor) next(r *Run, t *bind.Table) (bool, error) {
	if !c.Next() {
		return false, c.Err()
	}
	copy(r.columns(&t.Span), c.Row())
	r.Row[t.Marker()] = value.Int(int64(c.RID()))
	return true, nil
}

// Scan reads a whole table.
type Scan struct {
	Table *bind.Table
	rows  cursor
}

func (s *Scan) Open(r *Run) error {
	s.rows.Scan(r.Tx, s.Table.Relation)
	return nil
}

func (s *Scan) Next(r *Run) (bool, error) { return s.rows.next(r, s.Table) }

// Either reads the rows of a table that any of its inputs finds, once each.
type Either struct {
	Table *bind.Table
	Append
	seen keySet
	key  []byte
}

func (e *Either) Open(r *Run) error {
	e.seen.reset()
	return e.Append.Open(r)
}

func (e *Either) Next(r *Run) (bool, error) {
	for {
		if ok, err := e.Append.Next(r); !ok {
			return false, err
		}
		e.key = value.AppendKey(e.key[:0], value.Int8, r.Row[e.Table.Marker()], false, false)
		if _, added, err := e.seen.insert(r, e.key); added || err != nil {
			return err == nil, err
		}
	}
}

// Single is one row with no columns.
type Single struct{ done bool }

func (s *Single) Open(*Run) error {
	s.done = false
	return nil
}

func (s *Single) Next(*Run) (bool, error) {
	done := s.done
	s.done = true
	return !done, nil
}

// Values evaluates a list of rows.
type Values struct {
	*bind.Values
	next int
}

func (v *Values) Open(*Run) error {
	v.next = 0
	return nil
}

func (v *Values) Next(r *Run) (bool, error) {
	if v.next == len(v.Rows) {
		return false, nil
	}
	v.next++
	r.Row[v.Marker()] = present
	if err := expr.EvalAll(r.Env, r.Row, v.Rows[v.next-1], r.columns(&v.Span)); err != nil {
		return false, err
	}
	return ticked(r)
}

// ticked ends a Next that found a row without reading a table, which would check for cancellation.
func ticked(r *Run) (bool, error) {
	err := r.tick()
	return err == nil, err
}

// Given serves rows that are already in memory.
type Given struct {
	Span *bind.Span
	// Rows is called at each Open.
	Rows func(r *Run) ([][]value.Datum, error)
	rest [][]value.Datum
}

func (g *Given) Open(r *Run) (err error) {
	g.rest, err = g.Rows(r)
	return err
}

func (g *Given) Next(r *Run) (bool, error) {
	if len(g.rest) == 0 {
		return false, nil
	}
	copy(r.columns(g.Span), g.rest[0])
	r.Row[g.Span.Marker()], g.rest = present, g.rest[1:]
	return ticked(r)
}

// VirtualRows returns Given.Rows for a virtual table. It computes them once in a run.
func VirtualRows(t *bind.VirtualTable) func(r *Run) ([][]value.Datum, error) {
	var rows [][]value.Datum
	var loaded memo
	var size meter
	return func(r *Run) (_ [][]value.Datum, err error) {
		if loaded.holds(r, nil) {
			return rows, nil
		}
		if rows, err = t.Rows(r.Env, r.Catalog); err != nil {
			return nil, err
		}
		loaded.remember(r, nil)
		size.used = 0
		return rows, size.add(r, len(rows)*len(t.Columns)*datumSize)
	}
}
