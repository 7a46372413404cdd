package expr

import (
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// OperatorName drops the pg_catalog of OPERATOR(pg_catalog.=). Any other schema stays, and matches nothing.
func OperatorName(name []*pg.Node) string {
	return strings.TrimPrefix(strings.Join(parse.Names(name), "."), SystemSchema+".")
}

func (b *Binder) operation(op *pg.A_Expr) (*Expr, error) {
	e, err := b.bindOperation(op)
	return e, Locate(err, op.Location)
}

func (b *Binder) bindOperation(op *pg.A_Expr) (*Expr, error) {
	name := OperatorName(op.Name)
	if op.Lexpr == nil {
		operand, err := b.Bind(op.Rexpr)
		if err != nil {
			return nil, err
		}
		return b.Operator(name, op.Location, operand)
	}
	if link := op.Rexpr.GetSubLink(); link.GetSubLinkType() == pg.SubLinkType_EXPR_SUBLINK && op.Lexpr.GetRowExpr() != nil && op.Kind == pg.A_Expr_Kind_AEXPR_OP {
		return b.Scope.Subquery(&pg.SubLink{
			SubLinkType: pg.SubLinkType_ROWCOMPARE_SUBLINK, Testexpr: op.Lexpr, OperName: op.Name, Subselect: link.Subselect, Location: op.Location,
		})
	}
	rights := []*pg.Node{op.Rexpr}
	if list := op.Rexpr.GetList(); list != nil {
		rights = list.Items
	}
	operands, err := b.BindAll(append([]*pg.Node{op.Lexpr}, rights...))
	if err != nil {
		return nil, err
	}
	if op.Rexpr.GetList() != nil || operands[0].Kind == Row {
		return sharing(operands, func(operands []*Expr) (*Expr, error) { return b.applyOperation(op, name, operands) })
	}
	return b.applyOperation(op, name, operands)
}

func (b *Binder) applyOperation(op *pg.A_Expr, name string, operands []*Expr) (*Expr, error) {
	left, right := operands[0], operands[1]
	switch op.Kind {
	case pg.A_Expr_Kind_AEXPR_OP, pg.A_Expr_Kind_AEXPR_LIKE, pg.A_Expr_Kind_AEXPR_ILIKE, pg.A_Expr_Kind_AEXPR_SIMILAR:
		return b.Infix(name, op.Location, left, right)
	case pg.A_Expr_Kind_AEXPR_OP_ANY, pg.A_Expr_Kind_AEXPR_OP_ALL:
		return b.quantified(name, op.Kind == pg.A_Expr_Kind_AEXPR_OP_ALL, left, right)
	case pg.A_Expr_Kind_AEXPR_DISTINCT:
		return b.distinct(left, right)
	case pg.A_Expr_Kind_AEXPR_NOT_DISTINCT:
		return negate(b.distinct(left, right))
	case pg.A_Expr_Kind_AEXPR_NULLIF:
		return b.nullIf(left, right)
	case pg.A_Expr_Kind_AEXPR_IN:
		if name == "<>" {
			return negate(b.in(operands))
		}
		return b.in(operands)
	case pg.A_Expr_Kind_AEXPR_BETWEEN:
		return b.between(left, right, operands[2])
	case pg.A_Expr_Kind_AEXPR_NOT_BETWEEN:
		return negate(b.between(left, right, operands[2]))
	case pg.A_Expr_Kind_AEXPR_BETWEEN_SYM:
		return b.betweenSymmetric(left, right, operands[2])
	case pg.A_Expr_Kind_AEXPR_NOT_BETWEEN_SYM:
		return negate(b.betweenSymmetric(left, right, operands[2]))
	}
	return nil, sqlerr.Unsupported("the operation %s", op.Kind)
}

// Operator applies a prefix or infix operator.
func (b *Binder) Operator(name string, location int32, operands ...*Expr) (*Expr, error) {
	call, err := b.OperatorCall(name, operands...)
	if err != nil {
		return nil, err
	}
	return fold(call.at(location)), nil
}

// OperatorCall is Operator, but returns a Call even for constants.
func (b *Binder) OperatorCall(name string, operands ...*Expr) (*Expr, error) {
	f, err := builtin.ResolveOperator(name, Types(operands)...)
	if err != nil {
		return nil, err
	}
	if operands, err = b.convertArguments(f, operands); err != nil {
		return nil, err
	}
	return b.newCall(f, operands), nil
}

// Infix is Operator, but compares two row constructors field by field.
func (b *Binder) Infix(name string, location int32, left, right *Expr) (*Expr, error) {
	if left.Kind == Row && right.Kind == Row {
		return b.compareRows(name, location, left.Fields(), right.Fields())
	}
	return b.Operator(name, location, left, right)
}

func (b *Binder) between(operand, low, high *Expr) (*Expr, error) {
	above, err := b.Infix(">=", -1, operand, low)
	if err != nil {
		return nil, err
	}
	below, err := b.Infix("<=", -1, b.current(operand), high)
	if err != nil {
		return nil, err
	}
	return AllOf(above, below), nil
}

// current returns a parameter that is used again with the type that its first use gave it.
func (b *Binder) current(e *Expr) *Expr {
	if e.Kind == Param {
		return newParam(e.Index, b.Params[e.Index]).at(e.Location)
	}
	return e
}

func (b *Binder) betweenSymmetric(operand, low, high *Expr) (*Expr, error) {
	ascending, err := b.between(operand, low, high)
	if err != nil {
		return nil, err
	}
	descending, err := b.between(b.current(operand), b.current(high), b.current(low))
	if err != nil {
		return nil, err
	}
	return AnyOf(ascending, descending), nil
}

func (b *Binder) distinct(left, right *Expr) (*Expr, error) {
	isNull := func(e *Expr) bool { return e.Kind == Const && e.Type.OID == value.UnknownOID && e.value.IsNull() }
	switch {
	case isNull(right):
		return NotNull(left), nil
	case isNull(left):
		return NotNull(right), nil
	case left.Kind == Row && right.Kind == Row:
		differences, err := pairwise(left.Fields(), right.Fields(), b.distinct)
		return AnyOf(differences...), err
	}
	equality, err := b.OperatorCall("=", left, right)
	if err != nil {
		return nil, err
	}
	return fold(NewForm("IS DISTINCT FROM", value.Boolean, equality.Volatility, func(env *builtin.Env, args []value.Datum) (value.Datum, error) {
		if args[0].IsNull() || args[1].IsNull() {
			return value.Bool(args[0].IsNull() != args[1].IsNull()), nil
		}
		equal, err := equality.Func.Eval(env, args)
		return value.Bool(!equal.Bool()), err
	}, equality.Args...)), nil
}

func (b *Binder) nullIf(left, right *Expr) (*Expr, error) {
	equality, err := b.OperatorCall("=", left, right)
	if err != nil {
		return nil, err
	}
	return fold(NewForm("NULLIF", equality.Args[0].Type, equality.Volatility, func(env *builtin.Env, args []value.Datum) (value.Datum, error) {
		if args[0].IsNull() || args[1].IsNull() {
			return args[0], nil
		}
		if equal, err := equality.Func.Eval(env, args); err != nil || equal.Bool() {
			return value.Null, err
		}
		return args[0], nil
	}, equality.Args...)), nil
}

func pairwise(left, right []*Expr, combine func(left, right *Expr) (*Expr, error)) (combined []*Expr, err error) {
	if len(left) != len(right) {
		return nil, sqlerr.New(pgerrcode.SyntaxError, "unequal number of entries in row expressions")
	}
	combined = make([]*Expr, len(left))
	for i := range left {
		if combined[i], err = combine(left[i], right[i]); err != nil {
			return nil, err
		}
	}
	return combined, nil
}

func (b *Binder) compareRows(name string, location int32, left, right []*Expr) (*Expr, error) {
	each := func(name string) ([]*Expr, error) {
		return pairwise(left, right, func(l, r *Expr) (*Expr, error) { return b.Operator(name, location, l, r) })
	}
	wanted, err := each(name)
	switch {
	case err != nil:
		return nil, err
	case len(wanted) == 0:
		return nil, sqlerr.New(pgerrcode.FeatureNotSupported, "cannot compare rows of zero length")
	case name == "=":
		return AllOf(wanted...), nil
	case name == "<>":
		return AnyOf(wanted...), nil
	case name != "<" && name != "<=" && name != ">" && name != ">=":
		return nil, sqlerr.New(pgerrcode.FeatureNotSupported, "could not determine interpretation of row comparison operator %s", name)
	}
	strict, err := each(name[:1])
	if err != nil {
		return nil, err
	}
	loose, err := each(name[:1] + "=")
	if err != nil {
		return nil, err
	}
	// In this form an index can use the first comparison: a <= x AND (a < x OR b < y).
	result := wanted[len(wanted)-1]
	for i := len(wanted) - 2; i >= 0; i-- {
		result = AllOf(loose[i], AnyOf(strict[i], result))
	}
	return result, nil
}
