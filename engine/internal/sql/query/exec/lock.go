package exec

import (
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// Recheck decides whether a joined row still qualifies after a locked table's row has turned out to
// be newer than the snapshot. As in PostgreSQL, the other tables' rows stay those that were found.
type Recheck struct {
	Optional   []OptionalSide
	Conditions []*expr.Expr
}

// OptionalSide is the right side of a left join, which becomes NULL if On no longer holds.
type OptionalSide struct {
	On        []*expr.Expr
	Registers []int
}

func (c *Recheck) holds(r *Run) (bool, error) {
	for _, side := range c.Optional {
		if ok, err := r.holds(side.On); err != nil {
			return false, err
		} else if !ok {
			r.setNull(side.Registers)
		}
	}
	return r.holds(c.Conditions)
}

// lockRow locks the current row of t, and puts its latest version in the registers.
func lockRow(r *Run, t *bind.Table, mode mvcc.LockMode, policy table.WaitPolicy) (table.LockResult, error) {
	return t.Lock(r.Tx, rid(r, t), mode, policy, r.columns(&t.Span))
}

func rid(r *Run, t *bind.Table) mvcc.RID { return mvcc.RID(r.Row[t.Marker()].Int()) }

// LockRows is FOR UPDATE and its relatives.
type LockRows struct {
	Input   Operator
	Locks   []bind.Lock
	Recheck Recheck
	// Saved lists the registers of Input. A join goes on from them, so they are put back as it left them.
	Saved []int

	found Buffer
}

func (l *LockRows) Open(r *Run) error {
	l.found.Reset()
	return l.Input.Open(r)
}

func (l *LockRows) Next(r *Run) (bool, error) {
	for {
		if l.found.Len() > 0 {
			l.found.restore(r, 0, l.Saved)
			l.found.Reset()
		}
		if ok, err := l.Input.Next(r); !ok {
			return false, err
		}
		if err := l.found.save(r, l.Saved); err != nil {
			return false, err
		}
		if ok, err := l.lock(r); ok || err != nil {
			return ok, err
		}
	}
}

func (l *LockRows) lock(r *Run) (bool, error) {
	changed := false
	for _, lock := range l.Locks {
		result, err := lockRow(r, lock.Table, lock.Mode, lock.Policy)
		if err != nil || result == table.Gone || result == table.Rewritten {
			return false, err
		}
		changed = changed || result == table.Changed
	}
	if changed {
		return l.Recheck.holds(r)
	}
	return true, nil
}
