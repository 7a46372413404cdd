package builtin

import (
	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// CastContext is where a conversion happens. Each allows the casts of those before it.
type CastContext uint8

// The contexts.
const (
	Implicit   CastContext = iota // a function's or operator's argument
	Assignment                    // a value for a column
	Explicit                      // CAST or ::
)

// Cast converts between two types, and applies the target's modifier.
type Cast struct {
	// Convert is never given NULL. It is nil if the datum needs no change.
	Convert    func(env *Env, d value.Datum) (value.Datum, error)
	Volatility Volatility
	// Infallible says that Convert never fails.
	Infallible bool
	// SameBytes says that it changes neither a value's stored bytes nor its index key.
	SameBytes bool
}

// Apply converts any datum, NULL too.
func (c Cast) Apply(env *Env, d value.Datum) (value.Datum, error) {
	if c.Convert == nil || d.IsNull() {
		return d, nil
	}
	return c.Convert(env, d)
}

// FindCast returns the cast that the context allows between two types, if there is one.
// From value.Unknown it reads a literal.
func FindCast(from, to value.Type, context CastContext) (Cast, bool) {
	if from.IsArray() && to.IsArray() && from != to {
		return arrayCast(from, to, context)
	}
	cast, ok := typeCast(from, to, context)
	if !ok || holds(to, from) {
		return cast, ok
	}
	convert := cast
	cast.Infallible = cast.Infallible && fitsAlways(from, to, context)
	cast.SameBytes = false
	cast.Convert = func(env *Env, d value.Datum) (value.Datum, error) {
		d, err := convert.Apply(env, d)
		if err != nil {
			return value.Null, err
		}
		fitted, err := value.Fit(to, d, context == Explicit)
		if env != nil && context != Explicit && to.OID == value.VarcharOID && len(fitted.Text()) < len(d.Text()) {
			env.Trimmed = true
		}
		return fitted, err
	}
	return cast, true
}

// ErrCannotCast is the error for an explicit cast that FindCast does not find.
func ErrCannotCast(from, to value.Type) *sqlerr.Error {
	return sqlerr.New(pgerrcode.CannotCoerce, "cannot cast type %s to %s", from.Base(), to.Base())
}

func castsImplicitly(from, to value.Type) bool {
	switch {
	case from.OID == to.OID || isUnknown(from):
		return true
	case from.IsArray() && to.IsArray():
		_, ok := arrayCast(from, to, Implicit)
		return ok
	}
	rule, ok := castRules()[typePair{from.OID, to.OID}]
	return ok && rule.context == Implicit
}

// typeCast finds the cast that ignores modifiers.
func typeCast(from, to value.Type, context CastContext) (Cast, bool) {
	if from.OID == to.OID {
		return Cast{Infallible: true, SameBytes: true}, true
	}
	if rule, ok := castRules()[typePair{from.OID, to.OID}]; ok {
		return rule.Cast, rule.context <= context
	}
	switch {
	case isUnknown(from), from.Category() == value.StringCategory && context == Explicit:
		return Cast{Convert: readAs(to, from.OID == value.BPCharOID), Volatility: textVolatility(to)}, true
	case to.Category() == value.StringCategory && context >= Assignment:
		return Cast{Convert: printAs(from, to), Volatility: textVolatility(from), Infallible: true}, true
	}
	return Cast{}, false
}

func readAs(t value.Type, padded bool) func(*Env, value.Datum) (value.Datum, error) {
	if t.OID != value.IntervalOID { // whose fields say how to read a bare number
		t = t.Base()
	}
	return func(env *Env, d value.Datum) (value.Datum, error) {
		if padded && t.IsObjectName() {
			d = value.Text(value.TrimPadding(d.Text()))
		}
		return value.ParseText(t, d.Text(), &env.Settings)
	}
}

func printAs(from, to value.Type) func(*Env, value.Datum) (value.Datum, error) {
	return func(env *Env, d value.Datum) (value.Datum, error) {
		text := value.Format(from, d, &env.Settings)
		if to.OID == value.NameOID {
			text = value.TruncateName(text)
		}
		return value.Text(text), nil
	}
}

// textVolatility says whether t's text form depends on the session or the schema.
func textVolatility(t value.Type) Volatility {
	switch t.Category() {
	case value.DateTimeCategory, value.TimespanCategory, value.EnumCategory, value.ArrayCategory, value.PseudoCategory:
		return Stable
	}
	if t.IsObjectName() {
		return Stable
	}
	return Immutable
}

func arrayCast(from, to value.Type, context CastContext) (Cast, bool) {
	if from.OID != to.OID && (to.OID == value.Int2VectorOID || to.OID == value.OidVectorOID) {
		return Cast{}, false
	}
	elem := to.Elem()
	cast, ok := FindCast(from.Elem(), elem, context)
	if !ok || cast.SameBytes {
		return cast, ok
	}
	each := cast
	cast.Convert = func(env *Env, d value.Datum) (value.Datum, error) {
		return d.Array().Map(elem, func(e value.Datum) (value.Datum, error) { return each.Apply(env, e) })
	}
	return cast, true
}

// holds reports whether to's modifier leaves every value of from as it is.
func holds(to, from value.Type) bool {
	switch {
	case to.Mod < 0 || to == from:
		return true
	case to.OID != from.OID:
		return false
	}
	switch to.OID {
	case value.TimeOID, value.TimestampOID, value.TimestampTZOID:
		return to.TimePrecision() >= from.TimePrecision()
	case value.VarcharOID:
		return from.Mod >= 0 && to.Mod >= from.Mod
	case value.NumericOID:
		toPrecision, toScale := to.PrecisionAndScale()
		fromPrecision, fromScale := from.PrecisionAndScale()
		return from.Mod >= 0 && toScale == fromScale && toPrecision >= fromPrecision
	}
	return false
}

var integerDigits = map[uint32]int{value.Int2OID: 5, value.Int4OID: 10, value.Int8OID: 19}

// fitsAlways reports whether to's modifier refuses no value of from.
func fitsAlways(from, to value.Type, context CastContext) bool {
	switch to.OID {
	case value.VarcharOID, value.BPCharOID:
		bounded := (from.OID == value.VarcharOID || from.OID == value.BPCharOID) && from.Mod >= 0
		return context == Explicit || bounded && from.Mod <= to.Mod
	case value.NumericOID:
		precision, scale := to.PrecisionAndScale()
		digits, bounded := integerDigits[from.OID]
		fromScale := 0
		if from.OID == value.NumericOID && from.Mod >= 0 {
			digits, fromScale = from.PrecisionAndScale()
			digits, bounded = digits-fromScale, true
		}
		return bounded && digits+count(scale < fromScale) <= precision-scale // rounding may carry
	}
	return !to.IsArray()
}
