package expr

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Invariants computes, once in each run of a statement, the parts of its expressions that depend on
// no row. Literals and parameters change between runs, so binding cannot fold those parts away.
type Invariants struct {
	run uint64
	// eager are computed at the start of a run. PostgreSQL computes them while it plans, so their errors
	// come before any effect: a value that is too long for its column takes no number from a sequence.
	eager  []*Expr
	arrays []*hashedArray
}

type invariant struct {
	owner   *Invariants
	compute evaluator
	run     uint64
	value   value.Datum
}

// Mark makes the invariant parts of e, which no other statement may share, remember their values.
// certain tells that e is sure to be evaluated if there is any row.
func (v *Invariants) Mark(e *Expr, certain bool) {
	if v == nil || len(e.Args) == 0 || e.invariant != nil {
		return
	}
	if !e.isInvariant() {
		conditional := e.Kind == And || e.Kind == Or || e.Kind == Form && (e.Name == "CASE" || e.Name == "COALESCE")
		for _, arg := range e.Args {
			v.Mark(arg, certain && !conditional)
		}
		if e.searchesArray() && e.Args[1].isInvariant() {
			array := &hashedArray{array: e.Args[1]}
			e.eval, v.arrays = array.eval, append(v.arrays, array)
		}
		return
	}
	e.invariant, e.eval = &invariant{owner: v, compute: e.eval}, evalInvariant
	if certain && e.Volatility == builtin.Immutable {
		v.eager = append(v.eager, e)
	}
}

func (e *Expr) isInvariant() bool {
	// set_config can change a setting in the middle of a statement.
	return e.Kind != Column && e.Kind < Subquery && e.Volatility != builtin.Volatile && e.Name != caseSubject && e.Name != "current_setting" &&
		!slices.ContainsFunc(e.Args, func(arg *Expr) bool { return !arg.isInvariant() })
}

func evalInvariant(e *Expr, env *Env, row []value.Datum) (value.Datum, error) {
	known := e.invariant
	if known.run != known.owner.run || known.run == 0 {
		d, err := known.compute(e, env, row)
		if err != nil {
			return value.Null, err
		}
		known.value, known.run = d, known.owner.run
	}
	return known.value, nil
}

// Begin starts a run.
func (v *Invariants) Begin(env *Env) error {
	v.run++
	v.Release()
	for _, e := range v.eager {
		if _, err := e.Eval(env, nil); err != nil {
			return err
		}
	}
	return nil
}

// Release frees what a run has hashed.
func (v *Invariants) Release() {
	for _, array := range v.arrays {
		array.set, array.walks = nil, 0
	}
}
