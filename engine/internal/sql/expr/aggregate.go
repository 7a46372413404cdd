package expr

import (
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Direction is how one key sorts.
type Direction struct{ Descending, NullsFirst bool }

// SortKey is an item of ORDER BY.
type SortKey struct {
	*Expr
	Direction
}

// Parts is an aggregate or window function call, taken apart.
type Parts struct {
	Args      []*Expr
	Distinct  bool
	Filter    *Expr // the constant true if there is none
	Partition []*Expr
	Order     []SortKey
	Frame     Frame
}

// layout says how Parts are spread over an expression's Args, where walks and comparisons find them.
type layout struct {
	args, partition int
	distinct        bool
	order           []Direction
	frame           FrameOptions
}

func (l *layout) equal(other *layout) bool {
	if l == nil || other == nil {
		return l == other
	}
	return l.args == other.args && l.partition == other.partition && l.distinct == other.distinct &&
		l.frame == other.frame && slices.Equal(l.order, other.order)
}

func (p *Parts) assemble(kind Kind, f *builtin.Function) *Expr {
	l := &layout{args: len(p.Args), partition: len(p.Partition), distinct: p.Distinct, frame: p.Frame.Options}
	args := slices.Concat(p.Args, []*Expr{p.Filter}, p.Partition)
	for _, key := range p.Order {
		args, l.order = append(args, key.Expr), append(l.order, key.Direction)
	}
	if kind == Window {
		args = append(args, p.Frame.Start.Offset, p.Frame.Start.Limit, p.Frame.End.Offset, p.Frame.End.Limit, p.Frame.Key)
	}
	e := newExpr(kind, f.Name, f.Result, nil, args...)
	e.Func, e.layout = f, l
	return e
}

// Parts takes an Aggregate or Window apart.
func (e *Expr) Parts() Parts {
	l, rest := e.layout, e.Args
	take := func(n int) (taken []*Expr) {
		taken, rest = rest[:n:n], rest[n:]
		return taken
	}
	p := Parts{Args: take(l.args), Distinct: l.distinct, Filter: take(1)[0], Partition: take(l.partition)}
	for _, direction := range l.order {
		p.Order = append(p.Order, SortKey{take(1)[0], direction})
	}
	if e.Kind == Window {
		p.Frame = Frame{Options: l.frame, Start: FrameEdge{rest[0], rest[1]}, End: FrameEdge{rest[2], rest[3]}, Key: rest[4]}
	}
	return p
}

// aggregateModifier names the syntax of a call that only an aggregate allows.
func aggregateModifier(call *pg.FuncCall, name string) string {
	switch {
	case call.AggStar:
		return name + "(*)"
	case call.AggDistinct:
		return "DISTINCT"
	case len(call.AggOrder) > 0:
		return "ORDER BY"
	case call.AggFilter != nil:
		return "FILTER"
	}
	return ""
}

func (b *Binder) aggregate(call *pg.FuncCall, f *builtin.Function, args []*Expr) (e *Expr, err error) {
	parts := Parts{Args: args, Distinct: call.AggDistinct, Filter: NewConst(value.Boolean, value.Bool(true))}
	if f.NewAccumulator != nil && len(args) == 0 && !call.AggStar {
		return nil, sqlerr.New(pgerrcode.WrongObjectType, "%s(*) must be used to call a parameterless aggregate function", f.Name)
	}
	if call.AggFilter != nil {
		if parts.Filter, err = b.BindIn(Clause{Name: "FILTER"}, call.AggFilter); err != nil {
			return nil, err
		}
		if parts.Filter, err = b.require(parts.Filter, value.Boolean, "FILTER"); err != nil {
			return nil, err
		}
	}
	if call.Over != nil {
		return b.window(call, f, parts)
	}
	if f.NewAccumulator == nil {
		return nil, sqlerr.New(pgerrcode.WrongObjectType, "window function %s requires an OVER clause", f.Name)
	}
	if parts.Order, err = b.sortKeys(call.AggOrder); err != nil {
		return nil, err
	}
	e = parts.assemble(Aggregate, f).at(call.Location)
	if err := checkAggregated(e.Args); err != nil {
		return nil, err
	}
	if hoisted, err := b.Scope.Hoist(e); hoisted != nil || err != nil {
		return hoisted, err
	}
	if !b.Clause.Aggregates {
		return nil, sqlerr.New(pgerrcode.GroupingError, "aggregate functions are not allowed in %s", b.Clause.Name)
	}
	return e, checkDistinct(parts)
}

func checkAggregated(args []*Expr) error {
	for _, arg := range args {
		switch inner := arg.Find(Aggregate, Grouping, Window, Set); {
		case inner == nil:
		case inner.Kind == Window:
			return ErrorAt(inner.Location, pgerrcode.GroupingError, "aggregate function calls cannot contain window function calls")
		case inner.Kind == Set:
			return ErrorAt(inner.Location, pgerrcode.FeatureNotSupported, "aggregate function calls cannot contain set-returning function calls")
		default:
			return ErrorAt(inner.Location, pgerrcode.GroupingError, "aggregate function calls cannot be nested")
		}
	}
	return nil
}

func checkDistinct(parts Parts) error {
	if !parts.Distinct {
		return nil
	}
	for _, key := range parts.Order {
		if !slices.ContainsFunc(parts.Args, func(arg *Expr) bool { return arg.Equal(key.Expr) || arg.Uncast().Equal(key.Expr) }) {
			return ErrorAt(key.Start(), pgerrcode.InvalidColumnReference, "in an aggregate with DISTINCT, ORDER BY expressions must appear in argument list")
		}
	}
	for _, arg := range parts.Args {
		if err := RequireEquality(arg); err != nil {
			return err
		}
	}
	return nil
}

// RequireEquality fails unless values of e can be grouped.
func RequireEquality(e *Expr) error {
	if !value.Orderable(e.Type) {
		return ErrorAt(e.Start(), pgerrcode.UndefinedFunction, "could not identify an equality operator for type %s", e.Type)
	}
	return nil
}

// NewSortKey orders by e as an ORDER BY item says.
func NewSortKey(e *Expr, by *pg.SortBy) (SortKey, error) {
	key := SortKey{Expr: e}
	key.Descending = by.SortbyDir == pg.SortByDir_SORTBY_DESC
	if by.SortbyDir == pg.SortByDir_SORTBY_USING {
		operator := OperatorName(by.UseOp)
		if key.Descending = operator == ">"; operator != "<" && operator != ">" {
			return key, ErrorAt(by.Location, pgerrcode.WrongObjectType, "operator %s is not a valid ordering operator", operator)
		}
	}
	key.NullsFirst = by.SortbyNulls == pg.SortByNulls_SORTBY_NULLS_FIRST || key.Descending && by.SortbyNulls != pg.SortByNulls_SORTBY_NULLS_LAST
	if !value.Orderable(e.Type) {
		return key, ErrorAt(parse.Location(by.Node), pgerrcode.UndefinedFunction, "could not identify an ordering operator for type %s", e.Type).
			WithHint("Use an explicit ordering operator or modify the query.")
	}
	return key, nil
}

func (b *Binder) bindResolved(node *pg.Node) (*Expr, error) {
	e, err := b.Bind(node)
	if err != nil {
		return nil, err
	}
	return b.Resolved(e)
}

func (b *Binder) sortKeys(nodes []*pg.Node) ([]SortKey, error) {
	keys := make([]SortKey, len(nodes))
	for i, node := range nodes {
		e, err := b.bindResolved(node.GetSortBy().Node)
		if err != nil {
			return nil, err
		}
		if keys[i], err = NewSortKey(e, node.GetSortBy()); err != nil {
			return nil, err
		}
	}
	return keys, nil
}

func (b *Binder) grouping(g *pg.GroupingFunc) (*Expr, error) {
	switch {
	case !b.Clause.Aggregates:
		return nil, ErrorAt(g.Location, pgerrcode.GroupingError, "grouping operations are not allowed in %s", b.Clause.Name)
	case len(g.Args) > 31:
		return nil, ErrorAt(g.Location, pgerrcode.TooManyArguments, "GROUPING must have fewer than 32 arguments")
	}
	args, err := b.BindAll(g.Args)
	if err != nil {
		return nil, err
	}
	return newExpr(Grouping, "GROUPING", value.Int4, nil, args...).at(g.Location), nil
}
