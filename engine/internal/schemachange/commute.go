package schemachange

import (
	"iter"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Whether a client's statements mean the same after a change is judged from the statements (table/meaning.go).
// This file has what they do not show: what a table's definition adds to each write.

// compare finds the uses of a table that would have ended otherwise under its new definition.
func (c *crossing) compare(before, after *catalog.Catalog, old *catalog.Table) {
	def := catalog.Get[*catalog.Table](after, old.ID)
	if def == nil || emptied(old, def) || after.Heir(before, old.ID) != nil || def.ReusesColumnName(old) {
		c.exclude(excludedBy[moved])
		return
	}
	if after.Redefines(before, old.ID) {
		c.awaited |= excludedBy[moved]
	}
	renamed := def.Names()[0] != old.Names()[0]
	if c.reinterprets = c.reinterprets || renamed; renamed || len(def.Columns) > len(old.Columns) {
		c.awaited |= mvcc.Means
	}
	for slot, was := range old.Columns {
		if now := def.Columns[slot]; !was.Dropped {
			c.compareColumn(was, now)
			if !now.Dropped && !defaultsAlike(before, old, slot, now) {
				c.awaited |= mvcc.Writes
			}
		}
	}
	c.compareRules(old, def)
}

func emptied(old, def *catalog.Table) bool {
	return def.Heap != nil && def.Heap.Rows() != old.Heap.Rows()
}

func (c *crossing) compareColumn(was, now catalog.Column) {
	retyped := now.Type.OID != was.Type.OID || now.Type.Mod != was.Type.Mod
	c.reinterprets = c.reinterprets || now.Name != was.Name || retyped && (!was.Type.IsInteger() || !now.Type.IsInteger())
	if retyped || now.Name != was.Name {
		c.awaited |= mvcc.Means
	}
	if retyped {
		c.awaited, c.stricter = c.awaited|mvcc.Trims|mvcc.Failed, true
	}
	if was.Type.OID != now.Type.OID && (zoned(was.Type) || zoned(now.Type)) {
		// A client's time zone need not be the change's.
		c.awaited |= excludedBy[moved]
	}
	if was.Sequence != 0 && now.Sequence != 0 && now.Sequence != was.Sequence {
		// An older snapshot would draw numbers that the new sequence gives out too.
		c.exclude(mvcc.Writes)
	}
}

func zoned(t value.Type) bool { return t.OID == value.TimestampTZOID || t.IsArray() && zoned(t.Elem()) }

// defaultsAlike reports whether a row that has taken a column's default would get the same now.
func defaultsAlike(before *catalog.Catalog, old *catalog.Table, slot int, now catalog.Column) bool {
	was := old.Columns[slot]
	if now.Default != was.Default || now.Sequence != was.Sequence {
		return false
	}
	if was.Default == "" || expr.StoresAlike(value.Unknown, was.Type, now.Type) && !was.Type.IsInteger() {
		return true
	}
	given, err := table.Compile(before, old, was.Default, nil)
	return err == nil && expr.StoresAlike(given.Type, was.Type, now.Type)
}

func (c *crossing) compareRules(old, def *catalog.Table) {
	c.stricter = c.stricter || relaxes(def, old)
	for _, check := range def.Checks {
		c.reinterprets = c.reinterprets || check.NotValid && !hasConstraint(check.ID)(old)
	}
	for key, dropped := range changedKeys(old, def) {
		c.reinterprets = c.reinterprets || key.NotValid && !dropped
	}
	if relaxes(old, def) {
		c.laxer = !dropsColumn(old, def)
		if c.awaited |= mvcc.Failed; relaxes(def, old) {
			// A transaction could write first what only the old rules allow, and then what only the new ones do.
			c.awaited |= mvcc.Writes
		}
	}
	if !slices.Equal(uniqueTrees(old), uniqueTrees(def)) {
		c.awaited |= mvcc.Upserts
	}
	for _, index := range def.Indexes {
		rebuilt := func(was catalog.Index) bool { return was.ID == index.ID && was.Tree != index.Tree }
		if index.Unique && old.FindIndex(rebuilt) != nil {
			// The keys that open transactions have taken would be free in the new one.
			c.awaited |= mvcc.Writes
		}
	}
}

func dropsColumn(old, def *catalog.Table) bool {
	for slot, was := range old.Columns {
		if def.Columns[slot].Dropped && !was.Dropped {
			return true
		}
	}
	return false
}

// compareKey is for the parent of a foreign key that has been added or dropped.
func (c *crossing) compareKey(key catalog.ForeignKey, dropped bool) {
	switch {
	case acts(key.OnUpdate):
		c.exclude(mvcc.Writes)
	case acts(key.OnDelete):
		c.exclude(mvcc.Deletes)
	}
	c.reinterprets = c.reinterprets || key.NotValid && !dropped
	if c.stricter = c.stricter || !dropped; dropped {
		c.awaited |= mvcc.Failed
	}
}

// relaxes reports whether one version of a table lacks a rule that another has.
func relaxes(strict, other *catalog.Table) bool {
	for slot := range min(len(strict.Columns), len(other.Columns)) {
		if column := other.Columns[slot]; strict.Columns[slot].NotNull && !column.NotNull && !column.Dropped {
			return true
		}
	}
	for _, dropped := range changedKeys(strict, other) {
		if dropped {
			return true
		}
	}
	lacks := func(index catalog.Index) bool {
		return index.Unique && other.FindIndex(func(kept catalog.Index) bool { return kept.ID == index.ID }) == nil
	}
	return strict.FindIndex(lacks) != nil ||
		slices.ContainsFunc(strict.Checks, func(check catalog.Check) bool { return !hasConstraint(check.ID)(other) })
}

func uniqueTrees(def *catalog.Table) (trees []*mvcc.Index) {
	for _, index := range def.Indexes {
		if index.Unique {
			trees = append(trees, index.Tree)
		}
	}
	return trees
}

func acts(action catalog.Action) bool {
	return action != catalog.NoAction && action != catalog.Restrict
}

// changedKeys yields the foreign keys that only one version of a table (nil: none) has, and whether that is the old one.
func changedKeys(old, def *catalog.Table) iter.Seq2[catalog.ForeignKey, bool] {
	return func(yield func(catalog.ForeignKey, bool) bool) {
		for _, pair := range [][2]*catalog.Table{{old, def}, {def, old}} {
			own, other := pair[0], pair[1]
			for i := 0; own != nil && i < len(own.ForeignKeys); i++ {
				if key := own.ForeignKeys[i]; (other == nil || !hasConstraint(key.ID)(other)) && !yield(key, own == old) {
					return
				}
			}
		}
	}
}

// keepsMeaning reports whether a cast loses nothing of the values that it takes.
func keepsMeaning(from, to value.Type) bool {
	switch {
	case from.IsArray() && to.IsArray():
		return keepsMeaning(from.Elem(), to.Elem())
	case to.IsText():
		// What is too long fails, but for trailing spaces.
		return true
	case from.IsInteger() && to.OID == value.Numeric.OID && to.Mod >= 0:
		_, scale := to.PrecisionAndScale()
		return scale >= 0
	case from.IsInteger():
		return to.OID != value.Float4.OID && (to.OID != value.Float8.OID || from.OID != value.Int8.OID) && to.OID != value.BoolOID
	case from.OID == value.Numeric.OID && to.OID == from.OID:
		_, had := from.PrecisionAndScale()
		_, has := to.PrecisionAndScale()
		return to.Mod < 0 || from.Mod >= 0 && has >= had
	case from.OID == value.IntervalOID && to.OID == from.OID:
		// Its modifier has fields besides a precision.
		return to.Mod < 0 || to.Mod == from.Mod
	case from.OID == to.OID:
		return to.Mod < 0 || from.Mod >= 0 && to.Mod >= from.Mod
	case from.OID == value.Float4.OID:
		return to.OID == value.Float8.OID
	case from.OID == value.Date.OID, from.OID == value.Timestamp.OID:
		return to.Mod < 0 && (to.OID == value.Timestamp.OID || to.OID == value.TimestampTZ.OID)
	}
	// Text spells a label, a UUID and a document in full.
	return from.IsText() && (to.Enum != nil || to.OID == value.UUID.OID || to.OID == value.JSON.OID)
}
