package catalog

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Same reports whether two objects (nil: none) are one version of one object.
func Same(a, b Object) bool {
	if first, ok := a.(*Table); ok {
		// A change to an enum copies the tables that use it.
		second, ok := b.(*Table)
		return ok && first.Version == second.Version
	}
	return a == b
}

// Heir returns the other relation that has, in c, the schema name and name that one had in before, or nil.
func (c *Catalog) Heir(before *Catalog, id ID) Object {
	old := before.Object(id).Head()
	if heir := c.Find(Relations, nil, before.SchemaName(old), old.Name); heir != nil && heir.Head().ID != id {
		return heir
	}
	return nil
}

// WithNamesOf returns c with the names and columns that these tables had in before, where they are free.
// It serves only to bind statements.
func (c *Catalog) WithNamesOf(before *Catalog, tables []ID) *Catalog {
	edits := Edits{}
	for _, id := range tables {
		old, def := Get[*Table](before, id), Get[*Table](c, id)
		if old == nil || def == nil || old == def {
			continue
		}
		lent := def.Clone()
		// Stored expressions have the new names.
		lent.Checks, lent.Indexes = nil, slices.DeleteFunc(lent.Indexes, func(index Index) bool { return index.Slots() == nil })
		if c.Named(old.Names()[0]) == nil {
			lent.Schema, lent.Name = old.Schema, old.Name
		}
		for slot, was := range old.Columns {
			if !was.Dropped && def.Slot(was.Name) < 0 {
				lent.Columns[slot].Name, lent.Columns[slot].Dropped = was.Name, false
			}
		}
		edits[id] = lent
	}
	return c.With(edits)
}

// ReusesColumnName reports whether a name that a column had in an older version now is another's.
func (t *Table) ReusesColumnName(old *Table) bool {
	for slot, column := range t.Columns {
		if former := old.Slot(column.Name); !column.Dropped && former >= 0 && former != slot {
			return true
		}
	}
	return false
}

// Redefines reports whether a relation of both catalogs answers the same SQL with another meaning: a
// column's name has moved, an enum's value has another label, or a view has another query.
func (c *Catalog) Redefines(before *Catalog, id ID) bool {
	switch old := before.Object(id).(type) {
	case *View:
		view := Get[*View](c, id)
		return view != nil && view.Replaced != old.Replaced
	case *Table:
		def := Get[*Table](c, id)
		return def != nil && (def.ReusesColumnName(old) || slices.ContainsFunc(old.Columns, func(column Column) bool {
			return !column.Dropped && column.Type.Enum != nil && c.renamesLabel(before, ID(column.Type.Enum.OID))
		}))
	}
	return false
}

func (c *Catalog) renamesLabel(before *Catalog, id ID) bool {
	old, enum := Get[*Enum](before, id), Get[*Enum](c, id)
	return old != enum && old != nil && enum != nil && value.Relabels(old.Labels, enum.Labels)
}
