package bind

import (
	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// IndexExprs is an index's definition over the registers of one Table.
type IndexExprs struct {
	Keys []*expr.Expr
	// Where holds the conjuncts of a partial index's predicate.
	Where []*expr.Expr
}

// IndexExprs binds the keys and predicate of one of t's indexes.
func (t *Table) IndexExprs(c *catalog.Catalog, index *catalog.Index) (IndexExprs, error) {
	var result IndexExprs
	for _, key := range index.Keys {
		if key.Expr == "" {
			result.Keys = append(result.Keys, t.Column(key.Slot))
			continue
		}
		e, err := t.stored(c, key.Expr)
		if err != nil {
			return result, err
		}
		result.Keys = append(result.Keys, e)
	}
	if index.Where == "" {
		return result, nil
	}
	where, err := t.stored(c, index.Where)
	result.Where = expr.Conjuncts(where)
	return result, err
}

// Column returns the expression that reads a slot.
func (t *Table) Column(slot int) *expr.Expr {
	c := &t.Def.Columns[slot]
	return expr.NewColumn(t.First+slot, t.Alias+"."+c.Name, c.Type, -1)
}

func (t *Table) stored(c *catalog.Catalog, sql string) (*expr.Expr, error) {
	type storedExpr struct {
		def *catalog.Table
		sql string
	}
	compiled, err := derive(c, storedExpr{t.Def, sql}, func() (*expr.Stored, error) { return table.Compile(c, t.Def, sql, nil) })
	if err != nil {
		return nil, err
	}
	return compiled.Replace(func(part *expr.Expr) *expr.Expr {
		if part.Kind != expr.Column {
			return nil
		}
		return t.Column(part.Index)
	}), nil
}
