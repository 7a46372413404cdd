package table

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Index computes the keys of one index.
type Index struct {
	Def *catalog.Index
	// Types has the type of each part of the key.
	Types []value.Type
	// Reads lists the slots that a row's entry depends on.
	Reads []int

	table  *catalog.Table
	layout Layout
	// parts is nil where the part is a plain column.
	parts []*expr.Stored
	where *expr.Stored
	// evaluates is whether there is any expression.
	evaluates bool
}

// CompileIndex binds an index of def, built or not.
func CompileIndex(c *catalog.Catalog, def *catalog.Table, index *catalog.Index) (*Index, error) {
	ix := &Index{Def: index, table: def, layout: LayoutOf(def), parts: make([]*expr.Stored, len(index.Keys))}
	var err error
	for i, key := range index.Keys {
		if key.Expr == "" {
			ix.Types, ix.Reads = append(ix.Types, def.Columns[key.Slot].Type), append(ix.Reads, key.Slot)
			continue
		}
		if ix.parts[i], err = Compile(c, def, key.Expr, nil); err != nil {
			return nil, err
		}
		ix.Types, ix.Reads, ix.evaluates = append(ix.Types, ix.parts[i].Type), append(ix.Reads, ix.parts[i].Slots...), true
	}
	if index.Where != "" {
		if ix.where, err = Compile(c, def, index.Where, &value.Boolean); err != nil {
			return nil, err
		}
		ix.Reads, ix.evaluates = append(ix.Reads, ix.where.Slots...), true
	}
	return ix, nil
}

// Immutable reports whether a row's entry depends on the row alone.
func (ix *Index) Immutable() bool {
	return !slices.ContainsFunc(append(slices.Clip(ix.parts), ix.where), func(e *expr.Stored) bool { return e != nil && e.Volatility != builtin.Immutable })
}

// KeyKind says what a row's key means for an index.
type KeyKind uint8

const (
	// Unindexed rows fail a partial index's predicate.
	Unindexed KeyKind = iota
	// SharedKey may be held by many rows: the index is not unique, or the key has a NULL.
	SharedKey
	// UniqueKey may be held by one row.
	UniqueKey
)

// AppendKey appends a row's key to dst.
func (ix *Index) AppendKey(dst []byte, env *expr.Env, row []value.Datum) ([]byte, KeyKind, error) {
	if ix.where != nil {
		if included, err := ix.where.Eval(env, row); err != nil || included.IsNull() || !included.Bool() {
			return dst, Unindexed, err
		}
	}
	kind := SharedKey
	if ix.Def.Unique {
		kind = UniqueKey
	}
	for i := range ix.parts {
		part, err := ix.part(env, row, i)
		if err != nil {
			return dst, Unindexed, err
		}
		if part.IsNull() && !ix.Def.NullsEqual {
			kind = SharedKey
		}
		dst = ix.AppendPart(dst, i, part)
	}
	return dst, kind, nil
}

// AppendPart appends the encoding of the key's i-th part.
func (ix *Index) AppendPart(dst []byte, i int, part value.Datum) []byte {
	key := &ix.Def.Keys[i]
	return value.AppendKey(dst, ix.Types[i], part, key.Descending, key.NullsFirst)
}

func (ix *Index) part(env *expr.Env, row []value.Datum, i int) (value.Datum, error) {
	if ix.parts[i] == nil {
		return row[ix.Def.Keys[i].Slot], nil
	}
	return ix.parts[i].Eval(env, row)
}

// KeyOfStored is the index's mvcc.KeyFunc. A row whose key cannot be computed was never given an entry.
func (ix *Index) KeyOfStored(stored []byte) ([]byte, bool) {
	key := make([]byte, 0, 32)
	if !ix.evaluates {
		var buffer [8]value.Datum
		for i, part := range ix.layout.AppendSlots(buffer[:0], stored, ix.Reads) {
			key = ix.AppendPart(key, i, part)
		}
		return key, true
	}
	row := ix.layout.NewRow()
	ix.layout.Decode(stored, row)
	key, kind, err := ix.AppendKey(key, expr.NewEnv(), row)
	return key, err == nil && kind != Unindexed
}

// Covers reports whether the index can find all rows by equality on exactly these slots: they are
// its leading columns, in any order.
func (ix *Index) Covers(slots []int) bool {
	keys := ix.Def.Keys
	if ix.where != nil || len(keys) < len(slots) {
		return false
	}
	for _, slot := range slots {
		if !slices.ContainsFunc(keys[:len(slots)], func(k catalog.IndexKey) bool { return k.Expr == "" && k.Slot == slot }) {
			return false
		}
	}
	return !slices.ContainsFunc(keys[:len(slots)], func(k catalog.IndexKey) bool {
		return k.Expr != "" || !slices.Contains(slots, k.Slot)
	})
}

// AppendPrefix appends the start of the keys of rows whose slots, which the index Covers, hold the values.
func (ix *Index) AppendPrefix(dst []byte, slots []int, values []value.Datum) []byte {
	for i := range slots {
		dst = ix.AppendPart(dst, i, values[slices.Index(slots, ix.Def.Keys[i].Slot)])
	}
	return dst
}

// PrefixEnd appends to dst the least key after all that start with prefix. It returns nil if there is none.
func PrefixEnd(dst, prefix []byte) []byte {
	for i, b := range slices.Backward(prefix) {
		if b != 0xff {
			return append(append(dst, prefix[:i]...), b+1)
		}
	}
	return nil
}

// SameKeys reports whether equal values of the two types have the same key bytes.
func SameKeys(a, b value.Type) bool {
	textual := func(t value.Type) bool { return t.OID == value.TextType.OID || t.OID == value.Varchar.OID }
	return a.OID == b.OID || a.IsInteger() && b.IsInteger() || textual(a) && textual(b)
}
