package table

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Relation is a table compiled against one catalog. It is immutable, and shared by all sessions.
type Relation struct {
	Def *catalog.Table
	Layout
	// Indexes parallels Def.Indexes.
	Indexes []*Index

	catalog *catalog.Catalog
	notNull []int
	checks  []compiledCheck
	// parents are the table's own references, and children are other tables' references to it.
	parents, children []*link
	// versions has the table's own, and those of the tables that its writes are checked against.
	versions []*catalog.Version
}

type compiledCheck struct {
	id        catalog.ID
	name      string
	predicate *expr.Stored
}

// Open compiles a table of c, or finds that done already.
func Open(c *catalog.Catalog, def *catalog.Table) (*Relation, error) {
	type relationKey struct{ *catalog.Table }
	if known, ok := c.Derived.Load(relationKey{def}); ok {
		return known.(*Relation), nil
	}
	r := &Relation{Def: def, Layout: LayoutOf(def), catalog: c, parents: linksOf(def), versions: []*catalog.Version{def.Version}}
	for slot, column := range def.Columns {
		if column.NotNull && !column.Dropped {
			r.notNull = append(r.notNull, slot)
		}
	}
	for i := range def.Indexes {
		index, err := CompileIndex(c, def, &def.Indexes[i])
		if err != nil {
			return nil, err
		}
		r.Indexes = append(r.Indexes, index)
	}
	for _, check := range def.Checks {
		if check.Lookup != nil {
			continue
		}
		predicate, err := CompileCheck(c, def, &check)
		if err != nil {
			return nil, err
		}
		r.checks = append(r.checks, compiledCheck{check.ID, check.Name, predicate})
	}
	for _, other := range catalog.All[*catalog.Table](c) {
		for _, l := range linksOf(other) {
			if l.Parent == def.ID {
				r.children, r.versions = append(r.children, l), append(r.versions, other.Version)
			}
		}
		if slices.ContainsFunc(r.parents, func(l *link) bool { return l.Parent == other.ID }) {
			r.versions = append(r.versions, other.Version)
		}
	}
	c.Derived.Store(relationKey{def}, r)
	return r, nil
}

// Linked reports whether writing the table may concern another.
func (r *Relation) Linked() bool { return len(r.parents)+len(r.children) > 0 }

// Check applies the constraints that need only the row itself.
func (r *Relation) Check(env *expr.Env, row []value.Datum) error {
	for _, slot := range r.notNull {
		if row[slot].IsNull() {
			return NotNullViolation(r.catalog, r.Def, slot, row)
		}
	}
	for _, check := range r.checks {
		if ok, err := Passes(check.predicate, env, row); err != nil {
			return err
		} else if !ok {
			return CheckViolation(r.catalog, r.Def, check.name, row)
		}
	}
	return nil
}

// Passes evaluates a check's predicate, which NULL satisfies.
func Passes(predicate *expr.Stored, env *expr.Env, row []value.Datum) (bool, error) {
	result, err := predicate.Eval(env, row)
	return err == nil && (result.IsNull() || result.Bool()), err
}
