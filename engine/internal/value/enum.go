package value

import (
	"slices"
	"sync/atomic"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// Enum is one version of an enum type; it does not change once in use. A value is stored as its
// label's Order, so labels can be added anywhere and renamed without touching a row.
type Enum struct {
	OID, ArrayOID uint32
	Name          string
	// Labels is sorted by Order.
	Labels []EnumLabel
	// Next is set when a newer version is committed.
	Next atomic.Pointer[Enum]
}

// EnumLabel is one value of an enum.
type EnumLabel struct {
	Name  string  `json:"name"`
	Order float64 `json:"order"`
}

// Type returns the type whose values are e's labels.
func (e *Enum) Type() Type { return Type{OID: e.OID, Mod: -1, Enum: e} }

// Relabels reports whether a value of an enum has another label in a newer version.
func Relabels(old, now []EnumLabel) bool {
	return slices.ContainsFunc(old, func(was EnumLabel) bool { return !slices.Contains(now, was) })
}

// Parse returns the value with this label.
func (e *Enum) Parse(label string) (Datum, error) {
	for _, l := range e.Labels {
		if l.Name == label {
			return Float(l.Order), nil
		}
	}
	err := sqlerr.New(pgerrcode.InvalidTextRepresentation, `invalid input value for enum %s: "%s"`, e.Type(), label)
	err.Redacted = "invalid input value for enum " + e.Type().String()
	return Null, err
}

// Label returns the label of d, or "" if it has none. A statement that follows a row past its snapshot can
// meet a label that has been added since.
func (e *Enum) Label(d Datum) string {
	for ; e != nil; e = e.Next.Load() {
		for _, l := range e.Labels {
			if l.Order == d.Float() {
				return l.Name
			}
		}
	}
	return ""
}
