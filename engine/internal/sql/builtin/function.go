// Package builtin holds SQL's functions, operators, aggregates and casts, and PostgreSQL's rules
// for choosing among them.
package builtin

import (
	"maps"
	"slices"
	"sync"
	"unicode"

	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Volatility says how long a result may be reused for the same arguments.
type Volatility uint8

// The volatilities, from the most to the least predictable.
const (
	Immutable Volatility = iota // for ever
	Stable                      // within a statement
	Volatile                    // never
)

// Function is one overload of a function, operator or aggregate. Resolve returns a copy for one
// call, with concrete types and exactly one of Eval, Rows and NewAccumulator set.
// All three are safe for concurrent use, and none keeps the args slice.
type Function struct {
	Schema, Name string
	Args         []value.Type
	// Result is a record type with Fields if the function returns several columns.
	Result     value.Type
	Volatility Volatility
	// Strict tells the caller not to call Eval or Rows with a NULL argument: the result is then
	// NULL, or no rows.
	Strict bool
	// Hosted means that it asks the session, and perhaps its catalog. Inspects means that it describes the schema.
	Hosted, Inspects bool

	Eval Eval
	// Unary or Binary, where set, do the same as Eval more cheaply.
	Unary  func(a value.Datum) (value.Datum, error)
	Binary func(a, b value.Datum) (value.Datum, error)
	// Comparison marks the operators = <> < <= > >= whose arguments value.Compare and
	// value.AppendKey treat alike, so that an index or a hash table can stand in for them.
	Comparison bool

	// Rows starts a set-returning function.
	Rows func(env *Env, args []value.Datum) (Rows, error)
	// Columns describes those rows. A lone column without a name takes the function's name or alias.
	Columns []Column

	// NewAccumulator starts an aggregate over one group.
	NewAccumulator func() Accumulator

	// Bind, if set, completes the copy that Resolve returns, for code that depends on the types.
	Bind func(f *Function) error

	argNames  []string
	defaults  []value.Datum // of the last arguments
	variadic  bool          // the last argument repeats
	aggregate bool
}

// Eval computes a scalar function.
type Eval func(env *Env, args []value.Datum) (value.Datum, error)

// Rows returns the next row, valid until the next call, or nil at the end.
type Rows func() ([]value.Datum, error)

// Column is a column of a set-returning function.
type Column struct {
	Name string
	Type value.Type
}

// Accumulator is an aggregate's state.
type Accumulator interface {
	// Add takes one row's arguments, NULLs included.
	Add(env *Env, args []value.Datum) error
	// Result may be called between Adds, as a window does.
	Result(env *Env) (value.Datum, error)
}

// registry holds the overloads of each function and operator name.
var registry = sync.OnceValue(func() map[string][]*Function {
	byName := map[string][]*Function{}
	for _, f := range slices.Concat(
		comparisonOperators(), integerFunctions(), floatFunctions(), numericFunctions(),
		aggregates(), seriesFunctions(), sessionFunctions(),
		dateTimeFunctions(), dateTimeOperators(), intervalFunctions(), extractFunctions(),
		stringFunctions(), formattingFunctions(), byteaFunctions(), cryptoFunctions(), likeFunctions(), regexpFunctions(),
		arrayFunctions(), enumFunctions(), jsonFunctions(), templateFunctions(),
	) {
		byName[f.Name] = append(byName[f.Name], f)
	}
	return byName
})

// Functions returns the built-in overloads of a function or aggregate. Appending to them is safe.
func Functions(name string) []*Function { return slices.Clip(registry()[name]) }

// All lists every built-in function and aggregate, by name. Operators are left out.
func All() []*Function {
	var functions []*Function
	for _, name := range slices.Sorted(maps.Keys(registry())) {
		if unicode.IsLetter(rune(name[0])) {
			functions = append(functions, registry()[name]...)
		}
	}
	return functions
}

// IsAggregate reports whether f, resolved or not, is an aggregate.
func (f *Function) IsAggregate() bool { return f.aggregate }

// RowsOf serves rows that are already computed.
func RowsOf(rows [][]value.Datum) Rows {
	return func() (row []value.Datum, err error) {
		if len(rows) > 0 {
			row, rows = rows[0], rows[1:]
		}
		return row, nil
	}
}

// column serves one row for each cell.
func column(cells []value.Datum) Rows {
	return func() (row []value.Datum, err error) {
		if len(cells) > 0 {
			row, cells = cells[:1], cells[1:]
		}
		return row, nil
	}
}
