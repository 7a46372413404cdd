package exec

import (
	"bytes"
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// assign computes the new version of t's current row into row.
func assign(r *Run, t *bind.Table, a *bind.Assignments, row []value.Datum) (err error) {
	if err := r.compute(a.Shared); err != nil {
		return err
	}
	copy(row, r.columns(&t.Span))
	for i, slot := range a.Slots {
		if row[slot], err = r.eval(a.Values[i]); err != nil {
			return err
		}
	}
	return nil
}

// update rewrites t's current row, which is locked, and leaves the new version in the registers.
func update(r *Run, t *bind.Table, a *bind.Assignments, row []value.Datum) error {
	if err := assign(r, t, a, row); err != nil {
		return err
	}
	current := r.columns(&t.Span)
	if err := t.Update(r.Tx, rid(r, t), current, row); err != nil {
		return err
	}
	copy(current, row)
	return nil
}

// Change is UPDATE or DELETE. It gives a row for each one that it writes.
type Change struct {
	Operator
	*bind.Change
	Recheck Recheck
	row     []value.Datum
}

// NewChange writes the rows of c's target that input finds.
func NewChange(input Operator, c *bind.Change, recheck Recheck) *Change {
	return &Change{Operator: input, Change: c, Recheck: recheck, row: c.Target.NewRow()}
}

func (c *Change) Next(r *Run) (bool, error) {
	mode := mvcc.NoKeyUpdate
	if c.Update == nil {
		mode = mvcc.Update
	}
	for {
		if ok, err := c.Operator.Next(r); !ok {
			return false, err
		}
		result, err := lockRow(r, c.Target, mode, table.Wait)
		qualifies := result == table.Unchanged
		if result == table.Changed {
			qualifies, err = c.Recheck.holds(r)
		}
		switch {
		case err != nil:
			return false, err
		case !qualifies:
			continue
		case c.Update == nil:
			err = c.Target.Delete(r.Tx, rid(r, c.Target), r.columns(&c.Target.Span))
		default:
			err = update(r, c.Target, c.Update, c.row)
		}
		return err == nil, err
	}
}

// Insert gives a row for each one that it inserts or, on a conflict, updates.
type Insert struct {
	Operator
	*bind.Insert
	updated []value.Datum
}

// NewInsert inserts a row for each of source.
func NewInsert(source Operator, in *bind.Insert) *Insert {
	return &Insert{Operator: source, Insert: in, updated: in.NewRow()}
}

func (in *Insert) Next(r *Run) (written bool, err error) {
	row := r.columns(&in.Span)
	for !written {
		if ok, err := in.Operator.Next(r); !ok {
			return false, err
		}
		if err := expr.EvalAll(r.Env, r.Row, in.Row, row); err != nil {
			return false, err
		}
		r.Row[in.Marker()] = present
		if in.OnConflict == nil {
			written, err = true, in.Relation.Insert(r.Tx, row)
		} else {
			written, err = in.upsert(r, row)
		}
		if err != nil {
			return false, err
		}
	}
	return true, nil
}

func (in *Insert) upsert(r *Run, row []value.Datum) (written bool, err error) {
	c := in.OnConflict
	for {
		rival, taken, err := in.InsertUnlessTaken(r.Tx, row, c.Arbiters)
		if !taken || err != nil || c.Update == nil {
			return !taken, err
		}
		excluded := r.columns(&c.Excluded)
		copy(excluded, row)
		r.Row[c.Excluded.Marker()], r.Row[in.Marker()] = present, value.Int(int64(rival))
		result, err := lockRow(r, in.Table, mvcc.NoKeyUpdate, table.Wait)
		switch {
		case err != nil:
			return false, err
		case result == table.Rewritten:
			return false, sqlerr.New(pgerrcode.CardinalityViolation, "ON CONFLICT DO UPDATE command cannot affect row a second time").
				WithHint("Ensure that no rows proposed for insertion within the same command have duplicate constrained values.")
		case result == table.Gone || result == table.Changed && !in.collide(r, row, excluded):
			copy(row, excluded)
			continue
		}
		if ok, err := r.holds(c.Where); !ok {
			return false, err
		}
		return true, update(r, in.Table, c.Update, in.updated)
	}
}

// collide reports whether two rows have the same key in an arbiter.
func (in *Insert) collide(r *Run, a, b []value.Datum) bool {
	return slices.ContainsFunc(in.OnConflict.Arbiters, func(ix *table.Index) bool {
		// Both keys have been computed before, so neither fails.
		keyA, kindA, _ := ix.AppendKey(nil, r.Env, a)
		keyB, kindB, _ := ix.AppendKey(nil, r.Env, b)
		return kindA == table.UniqueKey && kindB == table.UniqueKey && bytes.Equal(keyA, keyB)
	})
}
