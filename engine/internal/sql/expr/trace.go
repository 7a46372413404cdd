package expr

import (
	"slices"
	"strings"

	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Trace lists what binding a statement decided, in order. A statement means the same under two schemas
// if its two traces are Alike. Whatever is not known to be alike is taken not to be.
type Trace []Term

// Term is one such decision.
type Term struct {
	Kind TermKind
	// Name is a function's or a construct's. Source and Index identify an object, or a column of one.
	Name          string
	Source, Index int
	// Given has the types of the values that go in, and Takes those that they are converted to.
	Given, Takes []value.Type
}

// TermKind says how a term depends on its types.
type TermKind uint8

// A name is resolved; a column's value is used, or only shown to the client; values go to a function, a cast or a column.
const (
	Resolves TermKind = iota
	Uses
	Shows
	Calls
	Casts
	Stores
)

// Note adds a term, unless no trace is being kept.
func (t *Trace) Note(kind TermKind, name string, source, index int, given []*Expr, takes ...value.Type) {
	if t != nil {
		*t = append(*t, Term{kind, name, source, index, Types(given), slices.Clone(takes)})
	}
}

// Alike reports whether a statement that ran as t, and whose rows were then cast without loss, did what it
// would have done as other.
func (t Trace) Alike(other Trace) bool {
	shows := func(term Term) bool { return term.Kind == Shows }
	// A star may show more columns, or fewer.
	for _, was := range t {
		differs := func(now Term) bool {
			return shows(now) && now.Source == was.Source && now.Index == was.Index && !staysEqual(was.Given[0], now.Given[0])
		}
		if shows(was) && slices.ContainsFunc(other, differs) {
			return false
		}
	}
	return slices.EqualFunc(slices.DeleteFunc(slices.Clone(t), shows), slices.DeleteFunc(slices.Clone(other), shows), Term.alike)
}

func (t Term) alike(o Term) bool {
	if t.Kind != o.Kind || t.Name != o.Name || t.Source != o.Source || t.Index != o.Index || len(t.Given) != len(o.Given) {
		return false
	}
	switch t.Kind {
	case Uses:
		return sameValues(t.Given[0], o.Given[0]) || becomesNumeric(t.Given[0], o.Given[0])
	case Calls:
		return t.callsAlike(o)
	case Casts:
		return sameType(t.Takes[0], o.Takes[0]) && keepsLabels(t.Takes[0], o.Takes[0]) && convertsAlike(t.Given[0], o.Given[0], o.Takes[0])
	case Stores:
		return convertsAlike(t.Given[0], o.Given[0], o.Takes[0]) && StoresAlike(t.Given[0], t.Takes[0], o.Takes[0])
	}
	return true
}

var (
	comparisons = []string{"=", "<>", "<", "<=", ">", ">="}
	// exact gives for integers what it would for the same numbers as numeric.
	exact = []string{"+", "-", "*", "abs", "count", "sum", "min", "max", "CASE", "COALESCE", "GREATEST", "LEAST", "VALUES", "UNION", "JOIN/USING"}
	// widthBlind gives the same for integers of any width.
	widthBlind = slices.Concat(comparisons, exact, []string{
		"/", "%", "&", "|", "||", "mod", "avg", "concat", "format", "generate_series", "array_agg", "lag", "lead", "ARRAY",
		"to_json", "to_jsonb", "json_build_object", "jsonb_build_object",
	})
)

// KnowsWidth reports whether an expression may give something else if its integers are wider.
func (e *Expr) KnowsWidth() (knows bool) {
	e.Walk(func(part *Expr) bool {
		takesInteger := slices.ContainsFunc(part.Args, func(arg *Expr) bool { return arg.Type.IsInteger() })
		knows = knows || part.Kind == Call && takesInteger && !slices.Contains(widthBlind, part.Name)
		return !knows
	})
	return knows
}

// Pads reports whether an expression has a part of type char(n).
func (e *Expr) Pads() (pads bool) {
	e.Walk(func(part *Expr) bool {
		pads = pads || padded(part.Type)
		return !pads
	})
	return pads
}

func padded(t value.Type) bool { return t.OID == value.BPCharOID || t.IsArray() && padded(t.Elem()) }

func (t Term) callsAlike(o Term) bool {
	whole := !slices.ContainsFunc(t.Given, func(given value.Type) bool { return !given.IsInteger() && given.OID != value.UnknownOID })
	return slices.EqualFunc(t.Given, o.Given, func(was, now value.Type) bool {
		switch {
		case was.Enum != nil && now.Enum != nil && strings.HasPrefix(t.Name, "enum_"):
			return slices.Equal(was.Enum.Labels, now.Enum.Labels)
		case sameType(was, now):
			return true
		case was.IsText() && now.IsText():
			// Beside char(n), varchar is taken for that and text is not.
			return slices.ContainsFunc(t.Takes, padded) == slices.ContainsFunc(o.Takes, padded)
		case was.IsInteger() && now.IsInteger():
			return slices.Contains(widthBlind, t.Name) || slices.EqualFunc(t.Takes, o.Takes, sameType)
		}
		return becomesNumeric(was, now) && (slices.Contains(comparisons, t.Name) || whole && slices.Contains(exact, t.Name))
	})
}

// sameType leaves modifiers aside: the terms of the columns have dealt with those.
func sameType(a, b value.Type) bool {
	if a.Fields != nil && b.Fields != nil {
		return slices.Equal(a.Fields.Names, b.Fields.Names) && slices.EqualFunc(a.Fields.Types, b.Fields.Types, sameType)
	}
	return a.OID == b.OID
}

func keepsLabels(was, now value.Type) bool {
	return was.Enum == nil || !value.Relabels(was.Enum.Labels, now.Enum.Labels)
}

func becomesNumeric(was, now value.Type) bool { return was.IsInteger() && now.OID == value.NumericOID }

// sameValues reports whether a cast leaves every value that it takes as it was, down to how it is spelled.
func sameValues(was, now value.Type) bool {
	switch {
	case was.IsArray() && now.IsArray():
		return sameValues(was.Elem(), now.Elem())
	case was.IsInteger():
		return now.IsInteger()
	case was.IsText():
		// A narrower one cuts trailing spaces.
		return now.IsText() && (now.Mod < 0 || was.Mod >= 0 && now.Mod >= was.Mod)
	}
	return sameType(was, now) && (was.Mod == now.Mod || now.Mod < 0 || sameScale(was, now))
}

// staysEqual reports whether a value that a client was shown, and sends back, equals what a cast has made of it.
func staysEqual(was, now value.Type) bool {
	switch {
	case was.IsArray() && now.IsArray():
		return staysEqual(was.Elem(), now.Elem())
	case was.IsText() && now.IsText():
		return sameValues(was, now)
	case now.IsText():
		return was.IsInteger() || was.OID == value.NumericOID || was.OID == value.UUID.OID || was.Enum != nil
	}
	return was.OID == now.OID || was.IsInteger() || was.IsText() || was.OID == value.Date.OID
}

func hasScale(t value.Type) bool { return t.OID == value.NumericOID && t.Mod >= 0 }

func scale(t value.Type) int {
	_, scale := t.PrecisionAndScale()
	return scale
}

func sameScale(a, b value.Type) bool { return hasScale(a) && hasScale(b) && scale(a) == scale(b) }

// convertsAlike reports whether a value that was of one type and now is of another gives the same as a third.
func convertsAlike(was, now, to value.Type) bool {
	return sameType(was, now) || was.IsText() && now.IsText() || was.IsInteger() && now.IsInteger() ||
		becomesNumeric(was, now) && (to.IsInteger() || hasScale(to))
}

// StoresAlike reports whether a value that went into a column, which has been cast without loss since, is
// what it would be had it gone in afterwards. Cutting trailing spaces is left to Env.Trimmed.
func StoresAlike(given, was, now value.Type) bool {
	switch {
	case was.OID == now.OID && was.Mod == now.Mod, was.IsText(), was.IsInteger() && now.IsInteger(), sameScale(was, now):
		return true
	case given.OID == value.UnknownOID:
		return becomesNumeric(was, now)
	case given.IsInteger():
		return was.IsInteger() || hasScale(was) && scale(was) >= 0 && hasScale(now)
	}
	return given.OID == was.OID && was.Mod < 0
}
