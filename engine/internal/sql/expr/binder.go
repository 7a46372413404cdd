package expr

import (
	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// maxParams is what the protocol's Bind message can carry.
const maxParams = 65535

// Binder turns syntax trees into expressions. One serves a whole statement.
type Binder struct {
	Catalog    *catalog.Catalog
	SearchPath []string
	// Functions lists those that exist besides the built-in ones.
	Functions []*builtin.Function
	// Settings reads literals. If it has no Names, a regclass literal is resolved when it is evaluated.
	Settings *value.Settings
	// Params holds the parameters' types. With InferParams it grows, and unknown types are filled in.
	Params      []value.Type
	InferParams bool
	// Literals, if set, keeps the statement's literals replaceable.
	Literals *Literals
	// Settled, if set, is told of each string constant as it gets a type.
	Settled func(constant *Expr)
	// origins, if set, gets the syntax of each expression, and implied the type that each is implicitly converted to.
	origins map[*Expr]*pg.Node
	implied map[*pg.Node]value.Type

	Scope  Scope
	Clause Clause
	// Windows is the WINDOW clause of the query being bound.
	Windows []*pg.Node

	// Volatile names the function of each volatile call so far.
	Volatile []string
	// AsksCatalog is set by what may look a name or a definition up in the catalog, and Inspects by what shows one.
	AsksCatalog, Inspects bool
	// Size counts the expressions.
	Size int
	// Trace, if set, is added to.
	Trace *Trace
}

// Scope supplies what depends on the surrounding query.
type Scope interface {
	// Column resolves a name, perhaps qualified. A relation's name, or name.*, is its whole row.
	Column(names []string, location int32) (*Expr, error)
	Subquery(link *pg.SubLink) (*Expr, error)
	// Hoist hands an aggregate that reads only columns of an outer query to that query, and returns
	// what stands for its result. For any other aggregate it returns nil.
	Hoist(aggregate *Expr) (*Expr, error)
}

// Clause says where an expression stands, and so what it may contain.
type Clause struct {
	// Name completes "aggregate functions are not allowed in".
	Name                      string
	Aggregates, Windows, Sets bool
}

// ErrorAt returns an error that points at a location of the statement.
func ErrorAt(location int32, code, format string, args ...any) *sqlerr.Error {
	err := sqlerr.New(code, format, args...)
	err.Position = max(int(location)+1, 0)
	return err
}

// Locate gives err a position if it has none.
func Locate(err error, location int32) error {
	if err == nil {
		return nil
	}
	report := *sqlerr.From(err)
	if report.Position == 0 {
		report.Position = max(int(location)+1, 0)
	}
	return &report
}

// BindIn binds an expression of the given clause.
func (b *Binder) BindIn(clause Clause, node *pg.Node) (*Expr, error) {
	outer := b.Clause
	b.Clause = clause
	e, err := b.Bind(node)
	b.Clause = outer
	return e, err
}

// Bind binds an expression. A string literal, NULL or untyped parameter has type value.Unknown
// until it is coerced.
func (b *Binder) Bind(node *pg.Node) (*Expr, error) {
	b.Size++
	e, err := b.bind(node)
	if b.origins != nil && err == nil {
		b.origins[e] = node
	}
	return e, err
}

func (b *Binder) bind(node *pg.Node) (*Expr, error) {
	switch n := node.Node.(type) {
	case *pg.Node_AConst:
		return b.constant(n.AConst)
	case *pg.Node_ParamRef:
		return b.param(n.ParamRef)
	case *pg.Node_ColumnRef:
		return b.Scope.Column(parse.Names(n.ColumnRef.Fields), n.ColumnRef.Location)
	case *pg.Node_SubLink:
		return b.Scope.Subquery(n.SubLink)
	case *pg.Node_AExpr:
		return b.operation(n.AExpr)
	case *pg.Node_BoolExpr:
		return b.logic(n.BoolExpr)
	case *pg.Node_NullTest:
		return b.nullTest(n.NullTest)
	case *pg.Node_BooleanTest:
		return b.booleanTest(n.BooleanTest)
	case *pg.Node_FuncCall:
		return b.function(n.FuncCall)
	case *pg.Node_SqlvalueFunction:
		return b.keywordFunction(n.SqlvalueFunction)
	case *pg.Node_GroupingFunc:
		return b.grouping(n.GroupingFunc)
	case *pg.Node_TypeCast:
		return b.typeCast(n.TypeCast)
	case *pg.Node_CollateClause:
		return b.collate(n.CollateClause)
	case *pg.Node_CaseExpr:
		return b.caseExpr(n.CaseExpr)
	case *pg.Node_CoalesceExpr:
		return b.coalesce(n.CoalesceExpr)
	case *pg.Node_MinMaxExpr:
		return b.extreme(n.MinMaxExpr)
	case *pg.Node_AArrayExpr:
		return b.array(n.AArrayExpr, nil)
	case *pg.Node_AIndirection:
		return b.indirection(n.AIndirection)
	case *pg.Node_RowExpr:
		return b.row(n.RowExpr)
	case *pg.Node_SetToDefault:
		return nil, ErrorAt(n.SetToDefault.Location, pgerrcode.SyntaxError, "DEFAULT is not allowed in this context")
	case *pg.Node_CurrentOfExpr:
		return nil, sqlerr.Unsupported("WHERE CURRENT OF")
	}
	return nil, Locate(sqlerr.Unsupported("the expression syntax %s", parse.Kind(node)), parse.Location(node))
}

// BindAll binds a list of expressions.
func (b *Binder) BindAll(nodes []*pg.Node) (exprs []*Expr, err error) {
	exprs = make([]*Expr, len(nodes))
	for i, node := range nodes {
		if exprs[i], err = b.Bind(node); err != nil {
			return nil, err
		}
	}
	return exprs, nil
}

// BindAs binds the argument of a construct, such as WHERE or LIMIT, that needs a certain type.
func (b *Binder) BindAs(node *pg.Node, t value.Type, construct string) (*Expr, error) {
	e, err := b.Bind(node)
	if err != nil {
		return nil, err
	}
	return b.require(e, t, construct)
}

func (b *Binder) require(e *Expr, t value.Type, construct string) (*Expr, error) {
	coerced, err := b.Coerce(e, t, builtin.Assignment)
	if coerced == nil && err == nil {
		err = ErrorAt(e.Start(), pgerrcode.DatatypeMismatch, "argument of %s must be type %s, not type %s", construct, t, e.Type.Base())
	}
	return coerced, err
}

func (b *Binder) param(ref *pg.ParamRef) (*Expr, error) {
	index := int(ref.Number) - 1
	if index < 0 || index >= maxParams || index >= len(b.Params) && !b.InferParams {
		return nil, ErrorAt(ref.Location, pgerrcode.UndefinedParameter, "there is no parameter $%d", ref.Number)
	}
	for len(b.Params) <= index {
		b.Params = append(b.Params, value.Unknown)
	}
	if b.Params[index].OID == 0 {
		b.Params[index] = value.Unknown
	}
	return newParam(index, b.Params[index]).at(ref.Location), nil
}

func newParam(index int, t value.Type) *Expr {
	e := newExpr(Param, "", t, func(e *Expr, env *Env, _ []value.Datum) (value.Datum, error) { return env.Params[e.Index], nil })
	e.Index = index
	return e
}

// CheckParams fails if nothing has settled a parameter's type.
func (b *Binder) CheckParams() error {
	for i, t := range b.Params {
		if t.OID == 0 || t.OID == value.UnknownOID {
			return sqlerr.New(pgerrcode.IndeterminateDatatype, "could not determine data type of parameter $%d", i+1)
		}
	}
	return nil
}

// Types returns the type of each expression.
func Types(exprs []*Expr) []value.Type {
	types := make([]value.Type, len(exprs))
	for i, e := range exprs {
		types[i] = e.Type
	}
	return types
}
