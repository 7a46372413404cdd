package ddl

import (
	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// maxColumns counts dropped columns too, as in PostgreSQL.
const maxColumns = 1600

var serialTypes = map[string]value.Type{
	"smallserial": value.Int2, "serial2": value.Int2,
	"serial": value.Int4, "serial4": value.Int4,
	"bigserial": value.Int8, "serial8": value.Int8,
}

// columnClauses are a column definition's constraints, sorted by what they affect.
type columnClauses struct {
	notNull, nullable bool
	byDefault         *pg.Node
	identity          *pg.Constraint
	// ofTable are the keys, checks and references, spelled as the table's.
	ofTable []*pg.Constraint
}

// addColumn adds a column and gives it its values. It returns the constraints still to be added.
func (x *executor) addColumn(id catalog.ID, definition *pg.ColumnDef) ([]*pg.Constraint, error) {
	clauses, err := readClauses(definition)
	if err != nil {
		return nil, err
	}
	names := parse.Names(definition.TypeName.Names)
	t, serial := serialTypes[names[len(names)-1]]
	if serial && (clauses.byDefault != nil || clauses.identity != nil || clauses.nullable) {
		return nil, errConflictingClauses(definition)
	}
	if serial && len(definition.TypeName.ArrayBounds) > 0 {
		return nil, sqlerr.Unsupported("an array of serial")
	}
	if !serial {
		if t, err = x.columnType(definition); err != nil {
			return nil, err
		}
	}
	slot, err := x.appendColumn(id, definition.Colname, t)
	switch {
	case err != nil:
	case serial:
		err = x.addOwnedSequence(id, slot, nil)
	case clauses.identity != nil:
		err = x.addIdentity(id, slot, clauses.identity)
	case clauses.byDefault != nil:
		err = x.setDefault(id, slot, clauses.byDefault)
	}
	if err != nil {
		return nil, err
	}
	x.rows.Added(id, slot)
	mayBeNull, err := x.fillColumn(id, slot)
	if err != nil || !clauses.notNull && !serial && clauses.identity == nil {
		return clauses.ofTable, err
	}
	x.Tx.Alter(id, func(def *catalog.Table) { def.Columns[slot].NotNull = true })
	if mayBeNull {
		err = x.rows.VerifyNotNull(id, slot)
	}
	return clauses.ofTable, err
}

func (x *executor) appendColumn(id catalog.ID, name string, t value.Type) (slot int, err error) {
	def := x.Tx.Table(id)
	switch {
	case def.Slot(name) >= 0:
		return 0, errColumnExists(def, name)
	case len(def.Columns) == maxColumns:
		return 0, sqlerr.New(pgerrcode.TooManyColumns, "tables can have at most %d columns", maxColumns)
	case !t.Storable():
		return 0, sqlerr.New(pgerrcode.InvalidTableDefinition, `column "%s" has pseudo-type %s`, name, t)
	}
	x.Tx.Alter(id, func(def *catalog.Table) { def.Columns = append(def.Columns, catalog.Column{Name: name, Type: t}) })
	return len(def.Columns), nil
}

func errColumnExists(def *catalog.Table, name string) error {
	return sqlerr.New(pgerrcode.DuplicateColumn, `column "%s" of relation "%s" already exists`, name, def.Name)
}

func (x *executor) columnType(definition *pg.ColumnDef) (value.Type, error) {
	if definition.CollClause != nil {
		if err := expr.CheckCollation(definition.CollClause.Collname); err != nil {
			return value.Type{}, err
		}
	}
	return expr.ResolveType(x.catalog(), x.Query.SearchPath, definition.TypeName)
}

// fillColumn gives the existing rows a new column's default. One value for all is only metadata.
func (x *executor) fillColumn(id catalog.ID, slot int) (mayBeNull bool, err error) {
	def := x.Tx.Table(id)
	column := def.Columns[slot]
	if column.Sequence == 0 && column.Default == "" || x.rows.Vacant(id) {
		return true, nil
	}
	if column.Sequence != 0 {
		return false, x.rows.Fill(x.Env, id, slot)
	}
	compiled, err := table.Compile(x.catalog(), def, column.Default, &column.Type)
	if err != nil {
		return false, err
	}
	if compiled.Volatility == builtin.Volatile {
		return true, x.rows.Fill(x.Env, id, slot)
	}
	missing, err := compiled.Eval(x.Env, nil)
	if err != nil {
		return false, err
	}
	x.Tx.Alter(id, func(def *catalog.Table) {
		def.Columns[slot].Missing = value.AppendRow(nil, []value.Type{column.Type}, []value.Datum{missing})
	})
	return missing.IsNull(), nil
}

func readClauses(definition *pg.ColumnDef) (columnClauses, error) {
	var c columnClauses
	self := []*pg.Node{pg.MakeStrNode(definition.Colname)}
	for _, node := range definition.Constraints {
		switch constraint := node.GetConstraint(); constraint.Contype {
		case pg.ConstrType_CONSTR_NOTNULL:
			c.notNull = true
		case pg.ConstrType_CONSTR_NULL:
			c.nullable = true
		case pg.ConstrType_CONSTR_DEFAULT, pg.ConstrType_CONSTR_IDENTITY:
			if c.byDefault != nil || c.identity != nil {
				return c, errConflictingClauses(definition)
			}
			if c.byDefault = constraint.RawExpr; c.byDefault == nil {
				c.identity = constraint
			}
		case pg.ConstrType_CONSTR_PRIMARY, pg.ConstrType_CONSTR_UNIQUE:
			constraint.Keys, c.ofTable = self, append(c.ofTable, constraint)
		case pg.ConstrType_CONSTR_FOREIGN:
			constraint.FkAttrs, c.ofTable = self, append(c.ofTable, constraint)
		case pg.ConstrType_CONSTR_CHECK:
			c.ofTable = append(c.ofTable, constraint)
		case pg.ConstrType_CONSTR_ATTR_DEFERRABLE, pg.ConstrType_CONSTR_ATTR_DEFERRED:
			if len(c.ofTable) == 0 {
				return c, sqlerr.New(pgerrcode.SyntaxError, "misplaced DEFERRABLE clause")
			}
			last := c.ofTable[len(c.ofTable)-1]
			last.Deferrable = true
			last.Initdeferred = last.Initdeferred || constraint.Contype == pg.ConstrType_CONSTR_ATTR_DEFERRED
		case pg.ConstrType_CONSTR_ATTR_NOT_DEFERRABLE, pg.ConstrType_CONSTR_ATTR_IMMEDIATE:
			// These are the defaults.
		default:
			return c, sqlerr.Unsupported("a generated column")
		}
	}
	if c.nullable && (c.notNull || c.identity != nil) {
		return c, errConflictingClauses(definition)
	}
	return c, nil
}

func errConflictingClauses(definition *pg.ColumnDef) error {
	return sqlerr.New(pgerrcode.SyntaxError, `conflicting NULL, DEFAULT or identity declarations for column "%s"`, definition.Colname)
}
