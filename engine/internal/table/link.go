package table

import (
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// link is a constraint between two tables: a foreign key, or a check with a lookup.
type link struct {
	catalog.Reference
	id, child catalog.ID
	// One of these is set.
	foreignKey *catalog.ForeignKey
	check      *catalog.Check
}

func linksOf(def *catalog.Table) []*link {
	var links []*link
	for i, fk := range def.ForeignKeys {
		links = append(links, &link{Reference: fk.Reference, id: fk.ID, child: def.ID, foreignKey: &def.ForeignKeys[i]})
	}
	for i, check := range def.Checks {
		if check.Lookup != nil {
			links = append(links, &link{Reference: *check.Lookup, id: check.ID, child: def.ID, check: &def.Checks[i]})
		}
	}
	return links
}

// Link is a foreign key, or a check with a lookup, compiled to judge a child row given its parent.
type Link struct {
	*link
	Name          string
	Child, Parent *Relation
	// ChildReads and ParentReads list the slots that the verdict depends on.
	ChildReads, ParentReads []int
	// casts has, where the types' keys differ, the conversion of the child's column to the parent's.
	casts       []*expr.Stored
	predicate   *expr.Stored
	parentIndex *Index
}

// Links returns the table's own links, and the links of tables that refer to it.
func (r *Relation) Links() (parents, children []*Link, err error) {
	var all []*Link
	for _, l := range slices.Concat(r.parents, r.children) {
		opened, err := OpenLink(r.catalog, l.child, l.id)
		if err != nil {
			return nil, nil, err
		}
		all = append(all, opened)
	}
	return all[:len(r.parents)], all[len(r.parents):], nil
}

// ID returns the constraint's ID.
func (l *Link) ID() catalog.ID { return l.id }

// ForeignKey returns the constraint, or nil if the link is a check.
func (l *Link) ForeignKey() *catalog.ForeignKey { return l.foreignKey }

// Validated reports whether all the child's rows are known to satisfy the link.
func (l *Link) Validated() bool {
	return l.foreignKey != nil && !l.foreignKey.NotValid || l.check != nil && !l.check.NotValid
}

// OpenLink compiles the constraint with that ID of the table child. It returns nil if there is none.
func OpenLink(c *catalog.Catalog, child, constraint catalog.ID) (*Link, error) {
	type linkKey catalog.ID
	if known, ok := c.Derived.Load(linkKey(constraint)); ok {
		return known.(*Link), nil
	}
	def := catalog.Get[*catalog.Table](c, child)
	if def == nil {
		return nil, nil
	}
	for _, l := range linksOf(def) {
		if l.id == constraint {
			compiled, err := l.compile(c, def)
			if err == nil {
				c.Derived.Store(linkKey(constraint), compiled)
			}
			return compiled, err
		}
	}
	return nil, nil
}

func (l *link) compile(c *catalog.Catalog, child *catalog.Table) (compiled *Link, err error) {
	compiled = &Link{link: l, ChildReads: l.Slots, ParentReads: l.ParentSlots, casts: make([]*expr.Stored, len(l.Slots))}
	if compiled.Child, err = Open(c, child); err != nil {
		return nil, err
	}
	if compiled.Parent, err = Open(c, catalog.Get[*catalog.Table](c, l.Parent)); err != nil {
		return nil, err
	}
	indexes := compiled.Parent.Indexes
	compiled.parentIndex = indexes[slices.IndexFunc(indexes, func(ix *Index) bool { return ix.Def.ID == l.ParentIndex })]
	for i, slot := range l.Slots {
		if to := compiled.Parent.Types[l.ParentSlots[i]]; !SameKeys(child.Columns[slot].Type, to) {
			to.Mod = -1
			if compiled.casts[i], err = CompileCast(c, child, slot, to); err != nil {
				return nil, err
			}
		}
	}
	if l.foreignKey != nil {
		compiled.Name = l.foreignKey.Name
		return compiled, nil
	}
	compiled.Name, compiled.ParentReads = l.check.Name, append(slices.Clone(l.ParentSlots), l.check.LookupSlot)
	if compiled.predicate, err = CompileCheck(c, child, l.check); err != nil {
		return nil, err
	}
	own := slices.DeleteFunc(slices.Clone(compiled.predicate.Slots), func(slot int) bool { return slot == len(child.Columns) })
	compiled.ChildReads = append(own, l.Slots...)
	return compiled, nil
}

// ParentKey returns the values of ParentSlots that a child row refers to, or nil if one is NULL.
func (l *Link) ParentKey(env *expr.Env, child []value.Datum) (key []value.Datum, err error) {
	key = make([]value.Datum, len(l.Slots))
	for i, slot := range l.Slots {
		if key[i] = child[slot]; key[i].IsNull() {
			return nil, nil
		}
		if l.casts[i] != nil {
			if key[i], err = l.casts[i].Eval(env, child); err != nil {
				return nil, err
			}
		}
	}
	return key, nil
}

// Judge returns the violation, if any, of a child row whose ParentKey found parent (nil: nothing).
func (l *Link) Judge(env *expr.Env, child, parent []value.Datum) error {
	c, def := l.Child.catalog, l.Child.Def
	if l.check != nil {
		wider := append(slices.Clip(child[:len(def.Columns)]), value.Null)
		if parent != nil {
			wider[len(def.Columns)] = parent[l.check.LookupSlot]
		}
		if ok, err := Passes(l.predicate, env, wider); ok || err != nil {
			return err
		}
		return CheckViolation(c, def, l.Name, child)
	}
	nulls := 0
	for _, slot := range l.Slots {
		if child[slot].IsNull() {
			nulls++
		}
	}
	if parent != nil || nulls == len(l.Slots) || nulls > 0 && !l.foreignKey.MatchFull {
		return nil
	}
	err := Blame(sqlerr.New(pgerrcode.ForeignKeyViolation,
		"insert or update on table %q violates foreign key constraint %q", def.Name, l.Name), c, def, l.Name)
	if nulls > 0 {
		return err.WithDetail("MATCH FULL does not allow mixing of null and nonnull key values.")
	}
	return err.WithDetail("Key %s is not present in table %q.", DescribeSlots(def, l.Slots, child), l.Parent.Def.Name).Quoting(uint32(def.ID))
}
