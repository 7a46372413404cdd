package bind

import (
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

func (b *binder) onConflict(t *Table, target *entry, clause *pg.OnConflictClause) (c *OnConflict, err error) {
	updates := clause.Action == pg.OnConflictAction_ONCONFLICT_UPDATE
	if updates && clause.Infer == nil {
		return nil, expr.ErrorAt(clause.Location, pgerrcode.SyntaxError, "ON CONFLICT DO UPDATE requires inference specification or constraint name").
			WithHint("For example, ON CONFLICT (column_name).")
	}
	c = &OnConflict{}
	c.Arbiters, err = b.arbiters(t, clause.Infer)
	for _, arbiter := range c.Arbiters {
		b.Trace.Note(expr.Resolves, "", int(arbiter.Def.ID), 0, nil)
	}
	if err != nil || !updates {
		return c, err
	}
	t.access.Privileges |= catalog.Update
	c.Excluded = b.newSpan("excluded", t.Width)
	columns := make([]Column, t.Width)
	for slot, column := range t.Def.Columns {
		if !column.Dropped {
			columns[slot] = Column{Name: column.Name, Type: column.Type}
		}
	}
	excluded, err := b.newEntry(c.Excluded, columns, nil)
	if err != nil {
		return nil, err
	}
	return c, b.seeing([]*entry{target, excluded}, func() error {
		if c.Update, err = b.assignments(t, clause.TargetList); err == nil {
			c.Where, err = b.where(clause.WhereClause)
		}
		return err
	})
}

// arbiters returns the unique indexes in which a duplicate is a conflict and not an error.
func (b *binder) arbiters(t *Table, infer *pg.InferClause) (arbiters []*table.Index, err error) {
	unique := slices.DeleteFunc(slices.Clone(t.Indexes), func(ix *table.Index) bool { return !ix.Def.Unique })
	switch {
	case infer == nil:
		return unique, nil
	case infer.Conname != "":
		return constraintArbiter(t.Def, unique, infer.Conname)
	}
	keys, err := b.conflictKeys(infer)
	if err != nil {
		return nil, err
	}
	where, err := b.condition(infer.WhereClause, expr.Clause{Name: "index predicates"}, "WHERE")
	if err != nil {
		return nil, err
	}
	for _, ix := range unique {
		defined, err := t.IndexExprs(b.Catalog, ix.Def)
		if err != nil {
			return nil, err
		}
		if subset(defined.Keys, keys) && subset(keys, defined.Keys) && expr.Implies(where, defined.Where) {
			arbiters = append(arbiters, ix)
		}
	}
	if len(arbiters) == 0 {
		return nil, sqlerr.New(pgerrcode.InvalidColumnReference, "there is no unique or exclusion constraint matching the ON CONFLICT specification")
	}
	return arbiters, nil
}

func subset(some, all []*expr.Expr) bool {
	return !slices.ContainsFunc(some, func(e *expr.Expr) bool { return !slices.ContainsFunc(all, e.Equal) })
}

func constraintArbiter(def *catalog.Table, unique []*table.Index, name string) ([]*table.Index, error) {
	if i := slices.IndexFunc(unique, func(ix *table.Index) bool { return ix.Def.Constraint && ix.Def.Name == name }); i >= 0 {
		return unique[i : i+1], nil
	}
	if slices.ContainsFunc(def.Checks, func(c catalog.Check) bool { return c.Name == name }) ||
		slices.ContainsFunc(def.ForeignKeys, func(k catalog.ForeignKey) bool { return k.Name == name }) {
		return nil, sqlerr.New(pgerrcode.WrongObjectType, "constraint in ON CONFLICT clause has no associated index")
	}
	return nil, sqlerr.New(pgerrcode.UndefinedObject, `constraint "%s" for table "%s" does not exist`, name, def.Name)
}

func (b *binder) conflictKeys(infer *pg.InferClause) (keys []*expr.Expr, err error) {
	keys = make([]*expr.Expr, len(infer.IndexElems))
	for i, node := range infer.IndexElems {
		switch element := node.GetIndexElem(); {
		case element.Ordering != pg.SortByDir_SORTBY_DEFAULT || element.NullsOrdering != pg.SortByNulls_SORTBY_NULLS_DEFAULT:
			err = expr.ErrorAt(infer.Location, pgerrcode.InvalidColumnReference, "ASC/DESC and NULLS FIRST/LAST are not allowed in ON CONFLICT clause")
		case len(element.Collation)+len(element.Opclass) > 0:
			err = expr.Locate(sqlerr.Unsupported("a collation or operator class in ON CONFLICT"), infer.Location)
		case element.Expr != nil:
			keys[i], err = b.BindIn(expr.Clause{Name: "index expressions"}, element.Expr)
		default:
			keys[i], err = b.Column([]string{element.Name}, infer.Location)
		}
		if err != nil {
			return nil, err
		}
	}
	return keys, nil
}
