package expr

import (
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// hashedListLength is where a list of constants becomes faster to hash than to walk.
const hashedListLength = 32

// in binds operands[0] IN (operands[1:]). As in PostgreSQL, the items that read no column are brought
// to one type if they have one, and the rest are compared one by one.
func (b *Binder) in(operands []*Expr) (*Expr, error) {
	left, items := operands[0], operands[1:]
	readsColumn := func(e *Expr) bool { return e.Find(Column) != nil }
	listed := slices.DeleteFunc(slices.Clone(items), readsColumn)
	var alternatives []*Expr
	if common, err := builtin.CommonType("IN", append(Types(listed), left.Type)); err == nil && len(listed) > 1 && common.OID != value.RecordOID {
		list, err := b.inList(left, listed, common.Base())
		if err != nil {
			return nil, err
		}
		alternatives = append(alternatives, list)
		items = slices.DeleteFunc(slices.Clone(items), func(e *Expr) bool { return !readsColumn(e) })
	}
	for _, item := range items {
		equal, err := b.Infix("=", -1, left, item)
		if err != nil {
			return nil, err
		}
		alternatives = append(alternatives, equal)
	}
	return AnyOf(alternatives...), nil
}

func (b *Binder) inList(left *Expr, items []*Expr, common value.Type) (*Expr, error) {
	equality, err := b.OperatorCall("=", left, NewConst(common, value.Null))
	if err != nil {
		return nil, err
	}
	f := equality.Func
	args := append(make([]*Expr, 0, 1+len(items)), equality.Args[0])
	for _, item := range items {
		if item, err = b.Convert(item, common, builtin.Implicit); err != nil {
			return nil, err
		}
		if item, err = b.Convert(item, f.Args[1], builtin.Implicit); err != nil {
			return nil, err
		}
		args = append(args, item)
	}
	e := newExpr(In, "IN", value.Boolean, evalIn, args...)
	e.Func, e.Volatility = f, max(e.Volatility, f.Volatility)
	if f.Comparison && len(items) >= hashedListLength && !slices.ContainsFunc(args[1:], func(e *Expr) bool { return e.Kind != Const }) {
		e.eval = hashedIn(args[1:])
	}
	return fold(e), nil
}

func evalIn(e *Expr, env *Env, row []value.Datum) (value.Datum, error) {
	left, err := e.Args[0].Eval(env, row)
	if err != nil {
		return value.Null, err
	}
	result := value.Bool(false)
	for _, item := range e.Args[1:] {
		right, err := item.Eval(env, row)
		if err != nil {
			return value.Null, err
		}
		equal, err := Apply(env, e.Func, left, right)
		if err != nil || equal.Bool() {
			return equal, err
		}
		if equal.IsNull() {
			result = value.Null
		}
	}
	return result, nil
}

func hashedIn(constants []*Expr) evaluator {
	set := &keySet{keys: make(map[string]struct{}, len(constants))}
	for _, item := range constants {
		d, _ := item.Constant()
		set.add(item.Type, d)
	}
	return set.eval
}

// keySet is a list of values, hashed.
type keySet struct {
	keys    map[string]struct{}
	hasNull bool
}

func (s *keySet) add(t value.Type, d value.Datum) {
	if d.IsNull() {
		s.hasNull = true
	} else {
		s.keys[string(value.AppendKey(nil, t, d, false, false))] = struct{}{}
	}
}

// eval computes IN, = ANY or <> ALL.
func (s *keySet) eval(e *Expr, env *Env, row []value.Datum) (value.Datum, error) {
	left, err := e.Args[0].Eval(env, row)
	if err != nil || left.IsNull() {
		return value.Null, err
	}
	env.key = value.AppendKey(env.key[:0], e.Args[0].Type, left, false, false)
	_, found := s.keys[string(env.key)]
	if !found && s.hasNull {
		return value.Null, nil
	}
	return value.Bool(found == (e.Kind != Form)), nil
}

// searchesArray reports whether e only asks if an array has a value.
func (e *Expr) searchesArray() bool {
	return (e.Name == "= ANY" || e.Name == "<> ALL") && e.Func != nil && e.Func.Comparison
}

// hashedArray evaluates such an expression whose array stays the same throughout a run.
type hashedArray struct {
	array *Expr
	set   *keySet
	// walks counts the run's searches so far. A few cost less than hashing.
	walks int
}

const walksBeforeHashing = 8

func (h *hashedArray) eval(e *Expr, env *Env, row []value.Datum) (value.Datum, error) {
	if e.Args[1] != h.array {
		// A planner has replaced it.
		return evalQuantified(e, env, row)
	}
	if h.walks++; h.walks == walksBeforeHashing {
		if array, err := h.array.Eval(env, row); err == nil && !array.IsNull() && array.Array().Len() >= hashedListLength {
			h.set = &keySet{keys: make(map[string]struct{}, array.Array().Len())}
			elem := h.array.Type.Elem()
			for element := range array.Array().All() {
				h.set.add(elem, element)
			}
		}
	}
	if h.set == nil {
		return evalQuantified(e, env, row)
	}
	return h.set.eval(e, env, row)
}

// quantified binds left op ANY (array), or ALL.
func (b *Binder) quantified(name string, all bool, left, array *Expr) (*Expr, error) {
	elem := value.Unknown
	if array.Type.IsArray() {
		elem = array.Type.Elem()
	} else if array.Type.OID != value.UnknownOID {
		return nil, sqlerr.New(pgerrcode.WrongObjectType, "op ANY/ALL (array) requires array on right side")
	}
	comparison, err := b.OperatorCall(name, left, NewConst(elem, value.Null))
	if err != nil {
		return nil, err
	}
	f := comparison.Func
	if f.Result.OID != value.BoolOID {
		return nil, sqlerr.New(pgerrcode.WrongObjectType, "op ANY/ALL (array) requires operator to yield boolean")
	}
	if f.Args[1].OID != elem.OID {
		wanted, err := ArrayType(f.Args[1])
		if err != nil {
			return nil, err
		}
		if array, err = b.Convert(array, wanted, builtin.Implicit); err != nil {
			return nil, err
		}
	}
	e := newExpr(Any, name+" ANY", value.Boolean, evalQuantified, comparison.Args[0], array)
	if all {
		e.Kind, e.Name = Form, name+" ALL"
	}
	e.Func, e.Volatility = f, max(e.Volatility, f.Volatility)
	return fold(e), nil
}

func evalQuantified(e *Expr, env *Env, row []value.Datum) (value.Datum, error) {
	left, err := e.Args[0].Eval(env, row)
	if err != nil {
		return value.Null, err
	}
	array, err := e.Args[1].Eval(env, row)
	if err != nil || array.IsNull() {
		return value.Null, err
	}
	decisive, result := value.Bool(e.Kind == Any), value.Bool(e.Kind != Any)
	for element := range array.Array().All() {
		outcome, err := Apply(env, e.Func, left, element)
		if err != nil || outcome == decisive {
			return outcome, err
		}
		if outcome.IsNull() {
			result = value.Null
		}
	}
	return result, nil
}
