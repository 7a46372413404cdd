package exec

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// accumulatorSize is about what an aggregate's state takes, apart from values that it collects.
const accumulatorSize = 64

// Aggregate is GROUP BY, by hashing. Groups come out in the order of their first rows.
type Aggregate struct {
	input    Operator
	grouping *bind.Grouping
	calls    []aggregateCall
	// saved lists the registers that a group keeps from its first row.
	saved []int

	groups keySet
	firsts Buffer
	// sets has each group's grouping set, and states its accumulator for each call.
	sets   []int
	states []builtin.Accumulator
	meter
	key  []byte
	next int
}

type aggregateCall struct {
	bind.Computed
	expr.Parts
	// collects is set for an aggregate whose result holds its inputs, in their order.
	collects bool
	args     []value.Datum
	// seen has the arguments that each group has had, for DISTINCT.
	seen keySet
	// An ordered call holds its inputs back: their groups, arguments and sort keys.
	heldGroups []int
	heldArgs   Buffer
	heldKeys   sorter
}

// NewAggregate groups the rows of input.
func NewAggregate(input Operator, g *bind.Grouping) *Aggregate {
	a := &Aggregate{input: input, grouping: g}
	for _, key := range g.Keys {
		a.saved = append(a.saved, key.Register)
	}
	a.saved = append(a.saved, g.Dependents...)
	for _, c := range g.Aggregates {
		call := aggregateCall{Computed: c, Parts: c.Parts(), collects: strings.HasSuffix(c.Name, "_agg")}
		call.args = make([]value.Datum, len(call.Args))
		if call.Distinct && call.collects { // PostgreSQL finds duplicates by sorting, and that shows.
			for _, arg := range call.Args {
				call.Order = append(call.Order, expr.SortKey{Expr: arg})
			}
		}
		a.calls = append(a.calls, call)
	}
	return a
}

func (a *Aggregate) Open(r *Run) error {
	a.groups.reset()
	a.firsts.Reset()
	a.sets, a.states, a.used, a.next = a.sets[:0], a.states[:0], 0, 0
	for i := range a.calls {
		call := &a.calls[i]
		call.seen.reset()
		call.heldArgs.Reset()
		call.heldKeys.reset()
		call.heldGroups = call.heldGroups[:0]
	}
	if err := r.Drain(a.input, func() error { return a.addRow(r) }); err != nil {
		return err
	}
	// A set with no keys has its one group even if there were no rows.
	r.setNull(a.saved)
	for set, keys := range a.grouping.Sets {
		if len(keys) == 0 {
			if _, err := a.findGroup(r, set); err != nil {
				return err
			}
		}
	}
	for i := range a.calls {
		if err := a.addHeld(r, i); err != nil {
			return err
		}
	}
	return nil
}

func (a *Aggregate) addRow(r *Run) error {
	if err := r.compute(a.grouping.Keys); err != nil {
		return err
	}
	for set := range a.grouping.Sets {
		group, err := a.findGroup(r, set)
		for i := 0; i < len(a.calls) && err == nil; i++ {
			err = a.addToCall(r, group, i)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *Aggregate) findGroup(r *Run, set int) (int, error) {
	g := a.grouping
	if len(g.Keys) == 0 && set < len(a.sets) {
		return set, nil
	}
	a.key = binary.AppendUvarint(a.key[:0], uint64(set))
	for _, position := range g.Sets[set] {
		key := g.Keys[position]
		a.key = value.AppendKey(a.key, key.Type, r.Row[key.Register], false, false)
	}
	group, added, err := a.groups.insert(r, a.key)
	if !added || err != nil {
		return group, err
	}
	a.sets = append(withRoom(a.sets, 1), set)
	for i := range a.calls {
		a.states = append(withRoom(a.states, 1), a.calls[i].Func.NewAccumulator())
	}
	return group, cmp.Or(a.firsts.save(r, a.saved), a.add(r, len(a.calls)*accumulatorSize))
}

func (a *Aggregate) addToCall(r *Run, group, i int) error {
	call := &a.calls[i]
	if wanted, err := r.eval(call.Filter); err != nil || !wanted.Bool() {
		return err
	}
	if err := expr.EvalAll(r.Env, r.Row, call.Args, call.args); err != nil {
		return err
	}
	if call.Distinct {
		a.key = binary.AppendUvarint(a.key[:0], uint64(group))
		for n, arg := range call.Args {
			a.key = value.AppendKey(a.key, arg.Type, call.args[n], false, false)
		}
		if _, added, err := call.seen.insert(r, a.key); !added || err != nil {
			return err
		}
	}
	if len(call.Order) == 0 {
		return a.accumulate(r, group, i, call.args)
	}
	var err error
	if a.key, err = r.appendSortKey(a.key[:0], call.Order); err != nil {
		return err
	}
	call.heldGroups = append(call.heldGroups, group)
	copy(call.heldArgs.grow(len(call.args)), call.args)
	return cmp.Or(call.heldArgs.charge(r), call.heldKeys.append(r, a.key))
}

func (a *Aggregate) accumulate(r *Run, group, i int, args []value.Datum) error {
	if a.calls[i].collects {
		if err := a.add(r, 2*rowSize(args)); err != nil { // as collected, and again in the result
			return err
		}
	}
	return a.states[group*len(a.calls)+i].Add(&r.Env.Env, args)
}

func (a *Aggregate) addHeld(r *Run, i int) error {
	call := &a.calls[i]
	if err := call.heldKeys.sort(r); err != nil {
		return err
	}
	for _, e := range call.heldKeys.entries {
		if err := a.accumulate(r, call.heldGroups[e.row], i, call.heldArgs.Row(int(e.row))); err != nil {
			return err
		}
	}
	return nil
}

func (a *Aggregate) Next(r *Run) (_ bool, err error) {
	if a.next == len(a.sets) {
		return false, nil
	}
	g, group, set := a.grouping, a.next, a.sets[a.next]
	a.next++
	a.firsts.restore(r, group, a.saved)
	for position, key := range g.Keys {
		if len(g.Sets) > 1 && !slices.Contains(g.Sets[set], position) {
			r.Row[key.Register] = value.Null
		}
	}
	for _, mask := range g.Masks {
		r.Row[mask.Register] = value.Int(mask.BySet[set])
	}
	for i := range a.calls {
		if r.Row[a.calls[i].Register], err = a.states[group*len(a.calls)+i].Result(&r.Env.Env); err != nil {
			return false, err
		}
	}
	return ticked(r)
}
