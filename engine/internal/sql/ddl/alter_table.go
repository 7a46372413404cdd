package ddl

import (
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// alterTable runs the actions in PostgreSQL's order, whatever order they were written in: drops,
// type changes, new columns, constraints, and then the rest.
func (x *executor) alterTable(stmt *pg.AlterTableStmt) error {
	name := nameOf(stmt.Relation)
	object, err := x.lockOwned(catalog.Relations, name)
	if err != nil {
		return err
	}
	if object == nil && stmt.MissingOk {
		return x.skip(x.errNoRelation(name))
	}
	if object != nil && kindOf(object, name.name) != pg.ObjectType_OBJECT_TABLE {
		return x.alterOtherRelation(object, stmt)
	}
	if object != nil && stmt.Objtype != pg.ObjectType_OBJECT_TABLE {
		return errWrongKind(name.name, stmt.Objtype)
	}
	def, err := x.asTable(object, name)
	if err != nil {
		return err
	}

	var drops, additions, others []*pg.AlterTableCmd
	var retypings []retyping
	var constraints []*pg.Constraint
	for _, node := range stmt.Cmds {
		switch cmd := node.GetAlterTableCmd(); {
		case isDrop(cmd):
			drops = append(drops, cmd)
		case cmd.Subtype == pg.AlterTableType_AT_AlterColumnType:
			r, err := x.bindRetyping(def, cmd)
			if err != nil {
				return err
			}
			retypings = append(retypings, r)
		case cmd.Subtype == pg.AlterTableType_AT_AddColumn:
			additions = append(additions, cmd)
		case cmd.Subtype == pg.AlterTableType_AT_AddConstraint:
			constraints = append(constraints, cmd.Def.GetConstraint())
		default:
			others = append(others, cmd)
		}
	}

	if err := x.runActions(def.ID, drops); err != nil {
		return err
	}
	if retypings != nil {
		if err := x.retype(def.ID, retypings); err != nil {
			return err
		}
	}
	var ofColumns []*pg.Constraint
	for _, cmd := range additions {
		own, err := x.addColumnUnlessPresent(def.ID, cmd)
		if err != nil {
			return err
		}
		ofColumns = append(ofColumns, own...)
	}
	if err := x.addConstraints(def.ID, slices.Concat(ofColumns, constraints)); err != nil {
		return err
	}
	return x.runActions(def.ID, others)
}

func isDrop(cmd *pg.AlterTableCmd) bool {
	switch cmd.Subtype {
	case pg.AlterTableType_AT_DropColumn, pg.AlterTableType_AT_DropConstraint,
		pg.AlterTableType_AT_DropNotNull, pg.AlterTableType_AT_DropIdentity:
		return true
	}
	return cmd.Subtype == pg.AlterTableType_AT_ColumnDefault && cmd.Def == nil
}

func (x *executor) addColumnUnlessPresent(id catalog.ID, cmd *pg.AlterTableCmd) ([]*pg.Constraint, error) {
	definition := cmd.Def.GetColumnDef()
	if def := x.Tx.Table(id); cmd.MissingOk && def.Slot(definition.Colname) >= 0 {
		return nil, x.skip(errColumnExists(def, definition.Colname))
	}
	return x.addColumn(id, definition)
}

func (x *executor) runActions(id catalog.ID, cmds []*pg.AlterTableCmd) error {
	for _, cmd := range cmds {
		if err := x.runAction(id, cmd); err != nil {
			return err
		}
	}
	return nil
}

func (x *executor) runAction(id catalog.ID, cmd *pg.AlterTableCmd) error {
	cascade := cmd.Behavior == pg.DropBehavior_DROP_CASCADE
	switch cmd.Subtype {
	case pg.AlterTableType_AT_DropConstraint:
		if def := x.Tx.Table(id); cmd.MissingOk && !hasConstraint(def, cmd.Name) {
			return x.skip(errNoConstraint(def, cmd.Name))
		}
		return x.dropConstraint(id, cmd.Name, cascade)
	case pg.AlterTableType_AT_ChangeOwner:
		return x.changeOwner(id, cmd.Newowner)
	case pg.AlterTableType_AT_ValidateConstraint:
		return x.validateConstraint(id, cmd.Name)
	case pg.AlterTableType_AT_AlterConstraint:
		return x.alterConstraint(id, cmd.Def.GetConstraint())
	case pg.AlterTableType_AT_SetRelOptions, pg.AlterTableType_AT_ResetRelOptions:
		return checkStorage("", "", cmd.Def.GetList().Items)
	case pg.AlterTableType_AT_SetLogged, pg.AlterTableType_AT_DropOids:
		// Every table is so already.
		return nil
	case pg.AlterTableType_AT_DropColumn, pg.AlterTableType_AT_ColumnDefault,
		pg.AlterTableType_AT_SetNotNull, pg.AlterTableType_AT_DropNotNull,
		pg.AlterTableType_AT_AddIdentity, pg.AlterTableType_AT_SetIdentity, pg.AlterTableType_AT_DropIdentity:
		return x.alterColumn(id, cmd)
	}
	return sqlerr.Unsupported("the ALTER TABLE action %s", strings.TrimPrefix(cmd.Subtype.String(), "AT_"))
}

func (x *executor) alterColumn(id catalog.ID, cmd *pg.AlterTableCmd) error {
	slot, err := slotOf(x.Tx.Table(id), cmd.Name)
	switch {
	case err != nil && cmd.MissingOk && cmd.Subtype == pg.AlterTableType_AT_DropColumn:
		return x.skip(err)
	case err != nil:
		return err
	}
	switch cmd.Subtype {
	case pg.AlterTableType_AT_DropColumn:
		return x.dropColumn(id, slot, cmd.Behavior == pg.DropBehavior_DROP_CASCADE)
	case pg.AlterTableType_AT_ColumnDefault:
		return x.setDefault(id, slot, cmd.Def)
	case pg.AlterTableType_AT_SetNotNull:
		return x.setNotNull(id, slot)
	case pg.AlterTableType_AT_DropNotNull:
		return x.dropNotNull(id, slot)
	}
	return x.alterIdentity(id, slot, cmd)
}

func (x *executor) setNotNull(id catalog.ID, slot int) error {
	if x.Tx.Table(id).Columns[slot].NotNull {
		return nil
	}
	x.Tx.Alter(id, func(def *catalog.Table) { def.Columns[slot].NotNull = true })
	return x.rows.VerifyNotNull(id, slot)
}

func (x *executor) dropNotNull(id catalog.ID, slot int) error {
	def := x.Tx.Table(id)
	column := def.Columns[slot]
	if column.Identity != "" {
		return sqlerr.New(pgerrcode.SyntaxError, `column "%s" of relation "%s" is an identity column`, column.Name, def.Name)
	}
	if key := def.PrimaryKey(); key != nil && slices.Contains(key.Slots(), slot) {
		return sqlerr.New(pgerrcode.InvalidTableDefinition, `column "%s" is in a primary key`, column.Name)
	}
	x.Tx.Alter(id, func(def *catalog.Table) { def.Columns[slot].NotNull = false })
	return nil
}
