package ddl

import (
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

func (x *executor) addForeignKey(id catalog.ID, c *pg.Constraint) error {
	if len(c.FkDelSetCols) > 0 {
		return sqlerr.Unsupported("a column list in ON DELETE SET")
	}
	parent, err := x.lockParent(c.Pktable)
	if err != nil {
		return err
	}
	def := x.Tx.Table(id)
	fk := catalog.ForeignKey{
		ID: x.Tx.DB().NewID(), OnDelete: catalog.Action(c.FkDelAction), OnUpdate: catalog.Action(c.FkUpdAction),
		MatchFull: c.FkMatchtype == "f", Deferrable: c.Deferrable, Deferred: c.Initdeferred, NotValid: c.SkipValidation,
	}
	const role = "referenced in foreign key constraint"
	if fk.Slots, err = slotsOf(def, c.FkAttrs, role); err != nil {
		return err
	}
	if fk.ParentSlots, err = slotsOf(parent, c.PkAttrs, role); err != nil {
		return err
	}
	if fk.ParentSlots == nil {
		key := parent.PrimaryKey()
		if key == nil {
			return sqlerr.New(pgerrcode.UndefinedObject, `there is no primary key for referenced table "%s"`, parent.Name)
		}
		fk.ParentSlots = key.Slots()
	}
	if fk.Name, err = x.constraintName(def, c.Conname, def.ColumnNames(fk.Slots), "fkey"); err != nil {
		return err
	}
	if err := completeReference(fk.Name, def, parent, &fk.Reference); err != nil {
		return err
	}
	x.Tx.Alter(id, func(def *catalog.Table) { def.ForeignKeys = append(def.ForeignKeys, fk) })
	if fk.NotValid {
		return nil
	}
	return x.rows.VerifyLink(id, fk.ID)
}

// lockParent returns the table that a new link refers to. It gets a new version too, so that its
// open writers are checked against the link when they commit.
func (x *executor) lockParent(relation *pg.RangeVar) (*catalog.Table, error) {
	object, err := x.lock(catalog.Relations, nameOf(relation))
	if err != nil {
		return nil, err
	}
	parent, err := x.asTable(object, nameOf(relation))
	if err != nil {
		return nil, err
	}
	x.put(parent.Clone())
	return parent, x.require(parent, catalog.References)
}

// completeReference finds the unique index that a reference with its slots set goes through.
func completeReference(name string, child, parent *catalog.Table, r *catalog.Reference) error {
	wanted := slices.Sorted(slices.Values(r.ParentSlots))
	serves := func(index catalog.Index) bool {
		return index.Unique && slices.Equal(slices.Sorted(slices.Values(index.Slots())), wanted)
	}
	index := parent.PrimaryKey()
	if index == nil || !serves(*index) {
		index = parent.FindIndex(serves)
	}
	switch {
	case index == nil || len(wanted) == 0:
		return sqlerr.New(pgerrcode.InvalidForeignKey, `there is no unique constraint matching given keys for referenced table "%s"`, parent.Name)
	case len(r.Slots) != len(r.ParentSlots):
		return sqlerr.New(pgerrcode.InvalidForeignKey, "number of referencing and referenced columns for foreign key disagree")
	}
	r.Parent, r.ParentIndex = parent.ID, index.ID
	return checkComparable(name, child, parent, *r)
}

func checkComparable(name string, child, parent *catalog.Table, r catalog.Reference) error {
	for i, slot := range r.Slots {
		from, to := child.Columns[slot], parent.Columns[r.ParentSlots[i]]
		cast, ok := builtin.FindCast(from.Type, to.Type.Base(), builtin.Implicit)
		if !table.SameKeys(from.Type, to.Type) && (!ok || cast.Volatility != builtin.Immutable) {
			return sqlerr.New(pgerrcode.DatatypeMismatch, `foreign key constraint "%s" cannot be implemented`, name).
				WithDetail(`Key columns "%s" and "%s" are of incompatible types: %s and %s.`, from.Name, to.Name, from.Type.Base(), to.Type.Base())
		}
	}
	return nil
}
