package expr

import (
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

func (b *Binder) function(call *pg.FuncCall) (*Expr, error) {
	e, err := b.bindFunction(call)
	return e, Locate(err, call.Location)
}

func (b *Binder) bindFunction(call *pg.FuncCall) (*Expr, error) {
	names := parse.Names(call.Funcname)
	schema, name, err := splitName(names)
	switch {
	case err != nil:
		return nil, err
	case call.FuncVariadic:
		return nil, sqlerr.Unsupported("VARIADIC in a function call")
	case call.AggWithinGroup:
		return b.orderedSet(call, name)
	}
	args, argNames, err := b.arguments(call.Args)
	if err != nil {
		return nil, err
	}
	overloads := b.overloads(schema, name)
	if len(overloads) == 0 && schema != "" && schema != SystemSchema && b.Catalog.Schema(schema) == nil && !b.hasFunctionsIn(schema) {
		return nil, errNoSchema(schema)
	}
	f, err := builtin.Resolve(strings.Join(names, "."), overloads, Types(args), argNames)
	if err != nil {
		if t, unknown := findType(b.Catalog, b.SearchPath, names); unknown == nil && len(args) == 1 && call.Over == nil {
			if cast, err := b.Coerce(args[0], t, builtin.Explicit); cast != nil || err != nil {
				return cast, err
			}
		}
		return nil, err
	}
	if name == "pg_typeof" && args[0].Kind == Const && args[0].Type.OID == value.UnknownOID {
		return NewConst(f.Result, value.Int(value.UnknownOID)), nil
	}
	if args, err = b.convertArguments(f, args); err != nil {
		return nil, err
	}
	if call.Over != nil || f.NewAccumulator != nil || isWindowFunction(f) {
		return b.aggregate(call, f, args)
	}
	if modifier := aggregateModifier(call, name); modifier != "" {
		return nil, sqlerr.New(pgerrcode.WrongObjectType, "%s specified, but %s is not an aggregate function", modifier, name)
	}
	e := b.newCall(f, args).at(call.Location)
	e.Name = strings.Join(append([]string{name}, argNames...), " ")
	if f.Rows == nil {
		return fold(e), nil
	}
	if !b.Clause.Sets {
		return nil, sqlerr.New(pgerrcode.FeatureNotSupported, "set-returning functions are not allowed in %s", b.Clause.Name)
	}
	e.Kind, e.eval, e.Volatility = Set, nil, max(e.Volatility, builtin.Stable)
	return e, nil
}

// arguments returns no names unless an argument has one.
func (b *Binder) arguments(nodes []*pg.Node) (args []*Expr, names []string, err error) {
	args = make([]*Expr, len(nodes))
	for i, node := range nodes {
		if named := node.GetNamedArgExpr(); named != nil {
			names = append(append(names, make([]string, i-len(names))...), named.Name)
			node = named.Arg
		} else if names != nil {
			return nil, nil, ErrorAt(parse.Location(node), pgerrcode.SyntaxError, "positional argument cannot follow named argument")
		}
		if args[i], err = b.Bind(node); err != nil {
			return nil, nil, err
		}
	}
	return args, names, nil
}

func (b *Binder) hasFunctionsIn(schema string) bool {
	return slices.ContainsFunc(b.Functions, func(f *builtin.Function) bool { return f.Schema == schema })
}

func (b *Binder) overloads(schema, name string) []*builtin.Function {
	var found []*builtin.Function
	// PostgreSQL has these in extensions, whose functions live in the schema that they were created in.
	fromExtension := name == "gen_random_uuid" || strings.HasPrefix(name, "uuid_")
	if schema == "" || schema == SystemSchema || fromExtension && b.Catalog.Schema(schema) != nil {
		found = append(builtin.Functions(name), windowFunctions[name]...)
	}
	for _, f := range b.Functions {
		if f.Name == name && (f.Schema == schema || schema == "" && (f.Schema == SystemSchema || slices.Contains(b.SearchPath, f.Schema))) {
			found = append(found, f)
		}
	}
	return found
}

func (b *Binder) convertArguments(f *builtin.Function, args []*Expr) (converted []*Expr, err error) {
	b.Trace.Note(Calls, f.Name, 0, 0, args, f.Args...)
	converted = make([]*Expr, len(args))
	for i, arg := range args {
		if converted[i], err = b.Convert(arg, f.Args[i], builtin.Implicit); err != nil {
			return nil, err
		}
	}
	return converted, nil
}

func (b *Binder) newCall(f *builtin.Function, args []*Expr) *Expr {
	e := newExpr(Call, f.Name, f.Result, evalCall, args...)
	e.Func, e.Volatility = f, max(e.Volatility, f.Volatility)
	if f.Binary != nil && f.Strict && len(args) == 2 {
		e.eval = evalBinary
	}
	if f.Volatility == builtin.Volatile {
		b.Volatile = append(b.Volatile, f.Name)
	}
	b.AsksCatalog, b.Inspects = b.AsksCatalog || f.Hosted, b.Inspects || f.Inspects
	return e
}

func evalBinary(e *Expr, env *Env, row []value.Datum) (value.Datum, error) {
	left, err := e.Args[0].Eval(env, row)
	if err != nil {
		return value.Null, err
	}
	right, err := e.Args[1].Eval(env, row)
	if err != nil || left.IsNull() || right.IsNull() {
		return value.Null, err
	}
	return e.Func.Binary(left, right)
}

func evalCall(e *Expr, env *Env, row []value.Datum) (result value.Datum, err error) {
	base, skip := len(env.stack), false
	for _, arg := range e.Args {
		d, err := arg.Eval(env, row)
		if err != nil {
			env.stack = env.stack[:base]
			return value.Null, err
		}
		skip = skip || d.IsNull() && e.Func.Strict
		env.stack = append(env.stack, d)
	}
	switch {
	case skip:
	case env.Tape != nil && e.Func.Volatility == builtin.Volatile:
		result, err = env.Tape.play(e, env, env.stack[base:])
	default:
		result, err = e.Func.Eval(&env.Env, env.stack[base:])
	}
	env.stack = env.stack[:base]
	return result, err
}

// Apply calls an infix operator on values that are already computed.
func Apply(env *Env, operator *builtin.Function, left, right value.Datum) (value.Datum, error) {
	switch {
	case operator.Strict && (left.IsNull() || right.IsNull()):
		return value.Null, nil
	case operator.Binary != nil:
		return operator.Binary(left, right)
	}
	base := len(env.stack)
	env.stack = append(env.stack, left, right)
	result, err := operator.Eval(&env.Env, env.stack[base:])
	env.stack = env.stack[:base]
	return result, err
}

// keyword returns the SQL spelling, in lower case, of a function that is written without parentheses.
func keyword(f *pg.SQLValueFunction) string {
	return strings.ToLower(strings.TrimSuffix(strings.TrimPrefix(f.Op.String(), "SVFOP_"), "_N"))
}

func (b *Binder) keywordFunction(call *pg.SQLValueFunction) (*Expr, error) {
	name := keyword(call)
	switch name {
	case "current_time":
		return nil, Locate(sqlerr.Unsupported("CURRENT_TIME").WithHint("Use LOCALTIME or CURRENT_TIMESTAMP."), call.Location)
	case "current_timestamp":
		name = "now"
	}
	f, err := builtin.Resolve(name, builtin.Functions(name), nil, nil)
	if err != nil {
		return nil, Locate(err, call.Location)
	}
	e := b.newCall(f, nil).at(call.Location)
	if call.Typmod < 0 {
		return e, nil
	}
	precise, err := e.Type.WithModifiers(call.Typmod)
	if err != nil {
		return nil, Locate(err, call.Location)
	}
	return b.Convert(e, precise, builtin.Explicit)
}
