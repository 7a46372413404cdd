package exec

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Totals are a group's aggregates, kept from one run to the next. The zero value knows nothing yet.
type Totals struct {
	states []builtin.Reversible
	// distinct counts, for count(DISTINCT), the rows that have each value.
	distinct []map[string]int
}

// Difference is a row that has joined a group, or left it.
type Difference struct {
	Row     []value.Datum
	Removed bool
}

// Reversible reports whether a Tally can keep all of a grouping's aggregates.
func Reversible(g *bind.Grouping) bool {
	return !slices.ContainsFunc(g.Aggregates, func(c bind.Computed) bool {
		parts := c.Parts()
		return c.Func.NewReversible() == nil || c.Find(expr.Subquery) != nil || c.Volatility == builtin.Volatile ||
			len(parts.Order) > 0 || parts.Distinct && c.Name != "count"
	})
}

// Tally is Aggregate over the one group that drives a flow. A large group costs only its differences.
type Tally struct {
	*Aggregate
	members *Driven
	totals  *Totals
	done    bool
}

// NewTally aggregates the members. The grouping must be Reversible, and its keys plain registers.
func NewTally(members *Driven, g *bind.Grouping) *Tally {
	return &Tally{Aggregate: NewAggregate(members, g), members: members}
}

func (t *Tally) Open(r *Run) (err error) {
	var differences []Difference
	if t.totals, differences = r.Feed.Totals(); t.totals == nil {
		return t.Aggregate.Open(r)
	}
	t.done = false
	known := t.totals.states != nil
	for i := 0; known && i < len(differences); i++ {
		t.members.load(r, differences[i].Row)
		// A row that fails may have left again, so only the group as it is now can tell.
		known, err = t.count(r, differences[i].Removed)
		known = known && err == nil
	}
	if known {
		return nil
	}
	t.totals.states, t.totals.distinct = make([]builtin.Reversible, len(t.calls)), make([]map[string]int, len(t.calls))
	for i := range t.calls {
		t.totals.states[i], t.totals.distinct[i] = t.calls[i].Func.NewReversible(), map[string]int{}
	}
	err = r.Drain(t.members, func() error {
		_, err := t.count(r, false)
		return err
	})
	if err != nil {
		*t.totals = Totals{}
	}
	return err
}

// count enters the row in the registers. It reports whether the totals are still known.
func (t *Tally) count(r *Run, removed bool) (known bool, err error) {
	for i := range t.calls {
		call, state := &t.calls[i], t.totals.states[i]
		if wanted, err := r.eval(call.Filter); err != nil {
			return false, err
		} else if !wanted.Bool() {
			continue
		}
		if err := expr.EvalAll(r.Env, r.Row, call.Args, call.args); err != nil {
			return false, err
		}
		switch {
		case call.Distinct && !t.countDistinct(i, removed):
		case removed && !state.Remove(call.args):
			return false, nil
		case !removed:
			if err := state.Add(&r.Env.Env, call.args); err != nil {
				return false, err
			}
		}
	}
	return true, nil
}

// countDistinct reports whether the row is the first to come with its value, or the last to leave.
func (t *Tally) countDistinct(i int, removed bool) bool {
	call, rows := &t.calls[i], t.totals.distinct[i]
	t.key = value.AppendKey(t.key[:0], call.Args[0].Type, call.args[0], false, false)
	if !removed {
		rows[string(t.key)]++
		return rows[string(t.key)] == 1
	}
	if rows[string(t.key)]--; rows[string(t.key)] > 0 {
		return false
	}
	delete(rows, string(t.key))
	return true
}

func (t *Tally) Next(r *Run) (bool, error) {
	switch {
	case t.totals == nil:
		return t.Aggregate.Next(r)
	case t.done:
		return false, nil
	}
	t.done = true
	// The first member has the keys. A large group has one.
	_, err := exists(r, t.members)
	for _, mask := range t.grouping.Masks {
		r.Row[mask.Register] = value.Int(mask.BySet[0])
	}
	for i := 0; err == nil && i < len(t.calls); i++ {
		r.Row[t.calls[i].Register], err = t.totals.states[i].Result(&r.Env.Env)
	}
	return err == nil, err
}
