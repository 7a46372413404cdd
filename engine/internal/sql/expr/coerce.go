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

// Coerce converts e to a type and applies its modifier. It returns nil, and no error, if the
// context allows no such cast.
func (b *Binder) Coerce(e *Expr, to value.Type, context builtin.CastContext) (*Expr, error) {
	b.AsksCatalog = b.AsksCatalog || to.IsObjectName()
	if node := b.origins[e]; node != nil && context == builtin.Implicit && e.Type.OID != to.OID && to.Storable() {
		b.implied[node] = to.Base()
	}
	if e.Type.OID == value.UnknownOID && to.OID != value.UnknownOID {
		var err error
		if e, err = b.settle(e, to); err != nil {
			return nil, err
		}
	}
	if e.Type.OID == to.OID && (to.Mod == e.Type.Mod || to.Mod < 0 && context == builtin.Implicit) {
		return e, nil
	}
	cast, ok := builtin.FindCast(e.Type, to, context)
	if !ok {
		return nil, nil
	}
	converted := newExpr(Cast, "", to, evalCast, e)
	converted.cast, converted.Volatility = cast, max(e.Volatility, cast.Volatility)
	return fold(converted), nil
}

func evalCast(e *Expr, env *Env, row []value.Datum) (value.Datum, error) {
	d, err := e.Args[0].Eval(env, row)
	if err != nil {
		return value.Null, err
	}
	return e.cast.Apply(&env.Env, d)
}

// settle gives a literal or an untyped parameter the type that its context wants.
func (b *Binder) settle(e *Expr, to value.Type) (*Expr, error) {
	if to.OID != value.IntervalOID || e.Kind == Param { // An interval's fields say how to read a bare number.
		to = to.Base()
	}
	switch {
	case e.Kind == Param:
		if known := b.Params[e.Index]; known.OID != value.UnknownOID && known.OID != to.OID {
			return nil, ErrorAt(e.Location, pgerrcode.AmbiguousParameter, "inconsistent types deduced for parameter $%d", e.Index+1).
				WithDetail("%s versus %s", known, to)
		}
		b.Params[e.Index] = to
		return newParam(e.Index, to).at(e.Location), nil
	case e.Kind != Const:
		return e, nil
	case e.value.IsNull():
		return NewConst(to, value.Null).at(e.Location), nil
	case to.IsObjectName() && (b.Settings == nil || b.Settings.Names == nil):
		return e, nil
	}
	d, err := value.ParseText(to, e.value.Text(), b.Settings)
	if err != nil {
		return nil, Locate(err, e.Location)
	}
	typed := NewConst(to, d).at(e.Location)
	if e.literal != nil {
		e.literal.track(typed)
	} else if reading, _ := builtin.FindCast(value.Unknown, to, builtin.Implicit); b.Literals != nil && reading.Volatility != builtin.Immutable {
		b.Literals.perishable = true
	}
	if b.Settled != nil {
		b.Settled(typed)
	}
	return typed, nil
}

// Convert is Coerce for a cast that has to exist.
func (b *Binder) Convert(e *Expr, to value.Type, context builtin.CastContext) (*Expr, error) {
	converted, err := b.Coerce(e, to, context)
	if converted == nil && err == nil {
		err = Locate(builtin.ErrCannotCast(e.Type, to), e.Start())
	}
	return converted, err
}

// Assign converts a value for a column. what is "expression" or "default expression".
func (b *Binder) Assign(e *Expr, column string, t value.Type, what string) (*Expr, error) {
	switch {
	case b.Trace == nil, e.Kind == Const && e.value.IsNull():
	case e.Kind == Param:
		// Its type may have been inferred from the column's.
		b.Trace.Note(Stores, "", 0, 0, []*Expr{newParam(e.Index, value.Unknown)}, t)
	default:
		b.Trace.Note(Stores, "", 0, 0, []*Expr{e}, t)
	}
	converted, err := b.Coerce(e, t, builtin.Assignment)
	if converted == nil && err == nil {
		err = ErrorAt(e.Start(), pgerrcode.DatatypeMismatch, `column "%s" is of type %s but %s is of type %s`, column, t.Base(), what, e.Type.Base()).
			WithHint("You will need to rewrite or cast the expression.")
	}
	return converted, err
}

// Resolved returns e with a type: text, if nothing has given it one.
func (b *Binder) Resolved(e *Expr) (*Expr, error) {
	if e.Type.OID != value.UnknownOID {
		return e, nil
	}
	return b.Convert(e, value.TextType, builtin.Implicit)
}

// Unify converts the branches of a construct such as "CASE" to their common type, in place.
func (b *Binder) Unify(construct string, exprs []*Expr) (value.Type, error) {
	types := Types(exprs)
	common, err := builtin.CommonType(construct, types)
	if err != nil {
		culprit := 1
		for ; culprit < len(types)-1; culprit++ {
			if _, err := builtin.CommonType(construct, types[:culprit+1]); err != nil {
				break
			}
		}
		return common, Locate(err, exprs[culprit].Start())
	}
	b.Trace.Note(Calls, construct, 0, 0, exprs, common)
	for i, e := range exprs {
		if exprs[i], err = b.Convert(e, common, builtin.Implicit); err != nil {
			return common, err
		}
	}
	return common, nil
}

func (b *Binder) typeCast(cast *pg.TypeCast) (*Expr, error) {
	to, err := ResolveType(b.Catalog, b.SearchPath, cast.TypeName)
	if err != nil {
		return nil, err
	}
	var e *Expr
	if array := cast.Arg.GetAArrayExpr(); array != nil && to.IsArray() {
		e, err = b.array(array, &to)
	} else {
		e, err = b.Bind(cast.Arg)
	}
	if err != nil {
		return nil, err
	}
	b.Trace.Note(Casts, "", 0, 0, []*Expr{e}, to)
	converted, err := b.Coerce(e, to, builtin.Explicit)
	if converted == nil && err == nil {
		err = Locate(builtin.ErrCannotCast(e.Type, to), max(cast.Location, e.Start()))
	}
	return converted, err
}

// CheckCollation accepts the collations that order strings by code point, as Tesseract always does.
func CheckCollation(name []*pg.Node) error {
	names := parse.Names(name)
	last := names[len(names)-1]
	if !slices.Contains([]string{"default", "C", "POSIX", "ucs_basic", "C.utf8", "C.UTF-8"}, last) {
		return sqlerr.Unsupported(`collation "%s"`, last).WithHint(`Strings are ordered by code point, as with COLLATE "C".`)
	}
	return nil
}

func (b *Binder) collate(clause *pg.CollateClause) (*Expr, error) {
	e, err := b.Bind(clause.Arg)
	if err != nil {
		return nil, err
	}
	if !e.Type.Collatable() && e.Type.OID != value.UnknownOID {
		return nil, ErrorAt(clause.Location, pgerrcode.DatatypeMismatch, "collations are not supported by type %s", e.Type.Base())
	}
	return e, Locate(CheckCollation(clause.Collname), clause.Location)
}
