package expr

import (
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// BETWEEN, IN and comparisons of rows are written out with an operand in several places, which a planner
// can reason about. Nested, that would double the expression at each level.

// maxRepeats is how deeply such constructs nest before their operands are computed once instead.
const maxRepeats = 2

// sharing calls build, which may use each operand more than once.
func sharing(operands []*Expr, build func(operands []*Expr) (*Expr, error)) (*Expr, error) {
	var shared []*Expr
	for i, operand := range operands {
		operands[i] = operand.Replace(func(part *Expr) *Expr {
			switch {
			case part.Kind == Row:
				return nil
			case part.repeats < maxRepeats:
				return part
			}
			shared = append(shared, part)
			standIn := newExpr(Form, caseSubject, part.Type, evalShared).at(part.Location)
			standIn.Index = len(shared)
			return standIn
		})
	}
	e, err := build(operands)
	if err != nil {
		return nil, err
	}
	if shared != nil {
		e = newExpr(Form, "LET", e.Type, evalLet, append(shared, e)...)
	}
	if len(e.Args) > 0 {
		e.repeats = min(e.repeats+1, maxRepeats)
	}
	return e, nil
}

func evalShared(e *Expr, env *Env, _ []value.Datum) (value.Datum, error) {
	return env.shared[e.Index-1], nil
}

func evalLet(e *Expr, env *Env, row []value.Datum) (value.Datum, error) {
	last := len(e.Args) - 1
	values := make([]value.Datum, last)
	if err := EvalAll(env, row, e.Args[:last], values); err != nil {
		return value.Null, err
	}
	outer := env.shared
	env.shared = values
	result, err := e.Args[last].Eval(env, row)
	env.shared = outer
	return result, err
}
