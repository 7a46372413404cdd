package exec

import (
	"bytes"
	"math"
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// Filter passes the rows for which all conditions hold.
type Filter struct {
	Operator
	Conditions []*expr.Expr
}

func (f *Filter) Next(r *Run) (bool, error) {
	for {
		if ok, err := f.Operator.Next(r); !ok {
			return false, err
		}
		if ok, err := r.holds(f.Conditions); ok || err != nil {
			return ok, err
		}
	}
}

// Gate is Filter for conditions that read nothing of the rows.
type Gate struct {
	Input      Operator
	Conditions []*expr.Expr
	open       bool
}

func (g *Gate) Open(r *Run) (err error) {
	if g.open, err = r.holds(g.Conditions); !g.open {
		return err
	}
	return g.Input.Open(r)
}

func (g *Gate) Next(r *Run) (bool, error) {
	if !g.open {
		return false, nil
	}
	return g.Input.Next(r)
}

// Project computes registers for each row.
type Project struct {
	Operator
	Computed []bind.Computed
}

func (p *Project) Next(r *Run) (bool, error) {
	if ok, err := p.Operator.Next(r); !ok {
		return false, err
	}
	err := r.compute(p.Computed)
	return err == nil, err
}

// Distinct passes the first row for each value of Keys.
type Distinct struct {
	Input Operator
	Keys  []*expr.Expr
	seen  keySet
	key   []byte
}

func (d *Distinct) Open(r *Run) error {
	d.seen.reset()
	return d.Input.Open(r)
}

func (d *Distinct) Next(r *Run) (ok bool, err error) {
	for {
		if ok, err = d.Input.Next(r); !ok {
			return false, err
		}
		if d.key, _, err = r.appendKey(d.key[:0], d.Keys); err != nil {
			return false, err
		}
		if _, added, err := d.seen.insert(r, d.key); added || err != nil {
			return err == nil, err
		}
	}
}

// Limit is LIMIT and OFFSET. Either may be nil.
type Limit struct {
	Input         Operator
	Count, Offset *expr.Expr
	// Ties is the order under which rows equal to the last one are passed too.
	Ties []expr.SortKey

	skip, left int64
	last, key  []byte
}

func (l *Limit) Open(r *Run) (err error) {
	if l.skip, err = rowCount(r, l.Offset, 0); err != nil {
		return err
	} else if l.skip < 0 {
		return sqlerr.New(pgerrcode.InvalidRowCountInResultOffsetClause, "OFFSET must not be negative")
	}
	l.last = l.last[:0]
	switch l.left, err = rowCount(r, l.Count, math.MaxInt64); {
	case err != nil || l.left == 0:
		return err
	case l.left < 0:
		return sqlerr.New(pgerrcode.InvalidRowCountInLimitClause, "LIMIT must not be negative")
	}
	return l.Input.Open(r)
}

func rowCount(r *Run, e *expr.Expr, absent int64) (int64, error) {
	if e == nil {
		return absent, nil
	}
	d, err := r.eval(e)
	if d.IsNull() {
		return absent, err
	}
	return d.Int(), err
}

func (l *Limit) Next(r *Run) (ok bool, err error) {
	if l.left == 0 && len(l.last) == 0 {
		return false, nil
	}
	for ; ; l.skip-- {
		if ok, err = l.Input.Next(r); !ok {
			return false, err
		}
		if l.skip == 0 {
			break
		}
	}
	if l.left == 0 {
		l.key, err = r.appendSortKey(l.key[:0], l.Ties)
		return err == nil && bytes.Equal(l.key, l.last), err
	}
	if l.left--; l.left == 0 {
		l.last, err = r.appendSortKey(l.last, l.Ties)
	}
	return err == nil, err
}

// Counted measures its operator for EXPLAIN ANALYZE.
type Counted struct {
	Input       Operator
	Rows, Loops int64
	// Startup is the part of Total that passed before each loop's first row.
	Startup, Total time.Duration
	started        bool
}

func (c *Counted) Open(r *Run) error {
	c.Loops++
	c.started = false
	defer c.measure(time.Now())
	return c.Input.Open(r)
}

func (c *Counted) Next(r *Run) (bool, error) {
	start := time.Now()
	ok, err := c.Input.Next(r)
	c.measure(start)
	if c.started = true; ok {
		c.Rows++
	}
	return ok, err
}

func (c *Counted) measure(start time.Time) {
	elapsed := time.Since(start)
	if c.Total += elapsed; !c.started {
		c.Startup += elapsed
	}
}
