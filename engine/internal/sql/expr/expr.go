// Package expr binds scalar expressions, with PostgreSQL's coercions and parameter type inference,
// and evaluates them.
package expr

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Kind tells apart the expressions that a planner reasons about.
type Kind uint8

// The kinds of expression.
const (
	Const     Kind = iota
	Param          // env.Params[Index]
	Column         // row[Index]
	Call           // of Func, a function or operator
	Cast           // of Args[0] to Type
	And            // of Args
	Or             // of Args
	Not            // Args[0]
	IsNull         // Args[0]
	IsNotNull      // Args[0]
	In             // Func holds between Args[0] and one of the other Args
	Any            // Func holds between Args[0] and an element of Args[1]
	Row            // a record of Args
	Form           // any other syntax, told apart by Name
	Subquery       // evaluated by Query. Args are its operands, then the outer columns that it reads.

	// A planner computes the rest itself and replaces them with columns.
	Aggregate // see Parts
	Window    // see Parts
	Set       // a call of Func, which returns rows
	Grouping  // GROUPING(Args...)
)

// Expr is a typed expression over a row. Evaluating it does not change it.
type Expr struct {
	Kind Kind
	Type value.Type
	Args []*Expr
	// Name is the function, operator or syntax, or a column's name for messages.
	Name  string
	Index int
	Func  *builtin.Function
	Query Query
	// Volatility is the highest of the whole expression.
	Volatility builtin.Volatility
	// Location is in the statement's text; -1 for none.
	Location int32

	// repeats is how deeply the constructs of shared.go nest in it.
	repeats   uint8
	eval      evaluator
	value     value.Datum
	literal   *literal
	cast      builtin.Cast
	layout    *layout
	invariant *invariant
}

type evaluator func(e *Expr, env *Env, row []value.Datum) (value.Datum, error)

// Query evaluates a Subquery expression.
type Query interface {
	Eval(e *Expr, env *Env, row []value.Datum) (value.Datum, error)
}

// Eval computes the expression. The result may refer to memory of the row or of env.Params.
func (e *Expr) Eval(env *Env, row []value.Datum) (value.Datum, error) {
	if e.Kind == Column {
		return row[e.Index], nil
	}
	return e.eval(e, env, row)
}

func newExpr(kind Kind, name string, t value.Type, eval evaluator, args ...*Expr) *Expr {
	e := &Expr{Kind: kind, Name: name, Type: t, Args: args, eval: eval, Location: -1}
	for _, arg := range args {
		e.Volatility, e.repeats = max(e.Volatility, arg.Volatility), max(e.repeats, arg.repeats)
	}
	return e
}

func (e *Expr) at(location int32) *Expr {
	e.Location = location
	return e
}

// NewConst returns a constant.
func NewConst(t value.Type, d value.Datum) *Expr {
	e := newExpr(Const, "", t, func(e *Expr, _ *Env, _ []value.Datum) (value.Datum, error) { return e.value, nil })
	e.value = d
	return e
}

// NewColumn returns a reference to row[index].
func NewColumn(index int, name string, t value.Type, location int32) *Expr {
	return &Expr{Kind: Column, Index: index, Name: name, Type: t, Location: location}
}

// NewSubquery returns an expression that query evaluates.
func NewSubquery(query Query, name string, t value.Type, volatility builtin.Volatility, args []*Expr) *Expr {
	e := newExpr(Subquery, name, t, query.Eval, args...)
	e.Query, e.Volatility = query, max(e.Volatility, volatility, builtin.Stable)
	return e
}

// NewForm returns an expression that compute derives from the values of args, NULLs included.
func NewForm(name string, t value.Type, volatility builtin.Volatility, compute builtin.Eval, args ...*Expr) *Expr {
	e := newExpr(Form, name, t, evalCall, args...)
	e.Func, e.Volatility = &builtin.Function{Name: name, Eval: compute, Volatility: volatility}, max(e.Volatility, volatility)
	return e
}

// Constant returns the value of a constant, on which the plan then depends.
func (e *Expr) Constant() (value.Datum, bool) {
	if e.literal != nil {
		e.literal.pinned = true
	}
	return e.value, e.Kind == Const
}

// Sample returns the value of a constant as a hint: a later run of the plan may have another.
func (e *Expr) Sample() (value.Datum, bool) { return e.value, e.Kind == Const }

// Uncast strips the casts that change neither a value nor its key, such as varchar to text.
func (e *Expr) Uncast() *Expr {
	for e.Kind == Cast && e.cast.Convert == nil && (e.Type.OID == value.BPCharOID) == (e.Args[0].Type.OID == value.BPCharOID) {
		e = e.Args[0]
	}
	return e
}

// Start returns the location of the expression's first token, or -1.
func (e *Expr) Start() int32 {
	start := e.Location
	for _, arg := range e.Args {
		if at := arg.Start(); e.Kind != Subquery && at >= 0 && (start < 0 || at < start) {
			start = at
		}
	}
	return start
}

// Walk calls visit for e and its parts, skipping those of an expression for which visit returns false.
func (e *Expr) Walk(visit func(*Expr) bool) {
	if visit(e) {
		for _, arg := range e.Args {
			arg.Walk(visit)
		}
	}
}

// Find returns the first part of e that is of one of the kinds, or nil.
func (e *Expr) Find(kinds ...Kind) *Expr {
	if slices.Contains(kinds, e.Kind) {
		return e
	}
	for _, arg := range e.Args {
		if found := arg.Find(kinds...); found != nil {
			return found
		}
	}
	return nil
}

// Replace returns e with each outermost part for which replacement is not nil replaced. It copies
// what it changes.
func (e *Expr) Replace(replacement func(*Expr) *Expr) *Expr {
	if other := replacement(e); other != nil {
		return other
	}
	result := e
	for i, arg := range e.Args {
		if changed := arg.Replace(replacement); changed != arg {
			if result == e {
				clone := *e
				clone.Args = slices.Clone(e.Args)
				if result = &clone; e.invariant != nil {
					clone.eval, clone.invariant = e.invariant.compute, nil
				}
			}
			result.Args[i], result.Volatility = changed, max(result.Volatility, changed.Volatility)
		}
	}
	return result
}

// Equal reports whether two expressions are the same computation.
func (e *Expr) Equal(other *Expr) bool {
	switch {
	case e == other:
		return true
	case e.Kind != other.Kind:
		return false
	case e.Kind == Column || e.Kind == Param:
		return e.Index == other.Index
	case e.Type.OID != other.Type.OID || e.Type.Mod != other.Type.Mod || e.Name != other.Name || e.Index != other.Index:
		return false
	case e.Kind == Const:
		a, _ := e.Constant()
		b, _ := other.Constant()
		return a == b
	}
	return e.Query == other.Query && e.layout.equal(other.layout) && slices.EqualFunc(e.Args, other.Args, (*Expr).Equal)
}

// Conjuncts splits a condition at its ANDs. A nil condition has none.
func Conjuncts(condition *Expr) []*Expr {
	switch {
	case condition == nil:
		return nil
	case condition.Kind != And:
		return []*Expr{condition}
	}
	var all []*Expr
	for _, arg := range condition.Args {
		all = append(all, Conjuncts(arg)...)
	}
	return all
}

// fold evaluates an immutable expression of constants once. An error is left for run time, which
// may never reach the expression, and so is trimming, which the transaction has to hear of.
func fold(e *Expr) *Expr {
	if e.Volatility != builtin.Immutable || slices.ContainsFunc(e.Args, func(arg *Expr) bool { return arg.Kind != Const || arg.literal != nil }) {
		return e
	}
	env := NewEnv()
	d, err := e.Eval(env, nil)
	if err != nil || env.Trimmed {
		return e
	}
	return NewConst(e.Type, d).at(e.Start())
}
