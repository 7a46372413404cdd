package ddl

import (
	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

func renameTag(stmt *pg.RenameStmt) string {
	switch stmt.RenameType {
	case pg.ObjectType_OBJECT_COLUMN:
		return "ALTER " + kindName(stmt.RelationType)
	case pg.ObjectType_OBJECT_TABCONSTRAINT:
		return "ALTER TABLE"
	}
	return "ALTER " + kindName(stmt.RenameType)
}

func (x *executor) rename(stmt *pg.RenameStmt) error {
	switch stmt.RenameType {
	case pg.ObjectType_OBJECT_TABLE, pg.ObjectType_OBJECT_INDEX, pg.ObjectType_OBJECT_COLUMN, pg.ObjectType_OBJECT_TABCONSTRAINT:
	default:
		return x.renameOther(stmt)
	}
	name := nameOf(stmt.Relation)
	object, err := x.lockOwned(catalog.Relations, name)
	switch {
	case err != nil:
		return err
	case object == nil && stmt.MissingOk:
		return x.skip(x.errNoRelation(name))
	case object != nil && kindOf(object, name.name) == pg.ObjectType_OBJECT_INDEX && stmt.Subname == "":
		return x.renameIndex(object.(*catalog.Table), name.name, stmt.Newname)
	case object != nil && stmt.Subname == "":
		return x.renameObject(object, stmt.Newname)
	}
	if view, ok := object.(*catalog.View); ok && stmt.RenameType == pg.ObjectType_OBJECT_COLUMN {
		return x.renameViewColumn(view, stmt.Subname, stmt.Newname)
	}
	def, err := x.asTable(object, name)
	switch {
	case err != nil:
		return err
	case stmt.RenameType == pg.ObjectType_OBJECT_COLUMN:
		return x.renameColumn(def.Clone(), stmt.Subname, stmt.Newname)
	}
	return x.renameConstraint(def.Clone(), stmt.Subname, stmt.Newname)
}

func (x *executor) renameIndex(def *catalog.Table, from, to string) error {
	if err := x.claimRelation(def.Schema, to); err != nil {
		return err
	}
	if def.IndexNamed(from).Constraint {
		if err := requireFreeConstraintName(def, to); err != nil {
			return err
		}
	}
	x.Tx.Alter(def.ID, func(def *catalog.Table) { def.IndexNamed(from).Name = to })
	return nil
}

func (x *executor) renameColumn(def *catalog.Table, from, to string) error {
	slot := def.Slot(from)
	switch {
	case slot < 0:
		return sqlerr.New(pgerrcode.UndefinedColumn, `column "%s" does not exist`, from)
	case def.Slot(to) >= 0:
		return errColumnExists(def, to)
	}
	def.Columns[slot].Name = to
	err := editExpressions(def, func(n *pg.Node) bool {
		fields := n.GetColumnRef().GetFields()
		matches := len(fields) == 1 && fields[0].GetString_().GetSval() == from
		if matches {
			n.Node = table.ColumnRef(to).Node
		}
		return matches
	})
	if err != nil {
		return err
	}
	return x.renaming([]catalog.ID{def.ID}, func() { x.put(def) })
}

func (x *executor) renameConstraint(def *catalog.Table, from, to string) error {
	check, foreignKey, index := findConstraint(def, from)
	switch err := requireFreeConstraintName(def, to); {
	case index != nil:
		return x.renameIndex(def, from, to)
	case check == nil && foreignKey == nil:
		return errNoConstraint(def, from)
	case err != nil:
		return err
	case check != nil:
		check.Name = to
	default:
		foreignKey.Name = to
	}
	x.put(def)
	return nil
}
