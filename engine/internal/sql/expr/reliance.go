package expr

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Reliance says how a statement's meaning depends on its columns' types. A transaction is carried across
// a cast only if it would have done the same after it, so each is set unless that is known.
type Reliance struct {
	// Rounds means that a value might be another with another kind of number or time.
	Rounds bool
	// Orders means that text would be ordered or computed with otherwise, and Spells that a string or an
	// untyped parameter is read as something else, where text would take it as it is.
	Orders, Spells bool
	// Sums means that it adds up integers, whose sum is an integer only if they are smaller than bigint.
	Sums bool
}

// exactOperators give for integers what they would for any wider kind of number.
var exactOperators = []string{"+", "-", "*", "=", "<>", "<", "<=", ">", ">="}

func isText(t value.Type) bool { return t.OID == value.TextType.OID || t.OID == value.Varchar.OID }

// mayBeRetyped reports whether a column can be behind e, and a cast change how it behaves.
func mayBeRetyped(e *Expr) bool { return e.Kind != Const && e.Kind != Param && !isText(e.Type) }

func (r *Reliance) noteArgument(f *builtin.Function, arg *Expr) {
	if !mayBeRetyped(arg) {
		return
	}
	r.Orders = r.Orders || f.Name != "=" && f.Name != "<>"
	r.Rounds = r.Rounds || arg.Type.OID != value.BoolOID && (!arg.Type.IsInteger() || !slices.Contains(exactOperators, f.Name))
	r.Sums = r.Sums || f.Name == "sum" && arg.Type.IsInteger()
}

// NoteOrder is for a key of ORDER BY.
func (r *Reliance) NoteOrder(key *Expr) { r.Orders = r.Orders || mayBeRetyped(key) }

// mayRound reports whether a column of another type might keep more of a value.
func mayRound(e *Expr, to value.Type) bool {
	from := e.Type
	switch {
	case isText(to), to.OID == value.BoolOID, e.Kind == Const && e.value.IsNull(), from.OID == to.OID && from.Mod == to.Mod:
		return false
	case to.IsInteger():
		return !from.IsInteger() && from.OID != value.UnknownOID
	}
	return true
}
