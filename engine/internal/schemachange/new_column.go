package schemachange

import (
	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
)

// newColumn is a column that the change has added, with the catalog in which the existing rows got their values.
type newColumn struct {
	table   catalog.ID
	slot    int
	addedIn *catalog.Catalog
}

// Added enters a column that is about to be filled with its default.
func (m *Migration) Added(id catalog.ID, slot int) {
	if catalog.Get[*catalog.Table](m.tx.Committed(), id) != nil {
		push(m, &m.newColumns, newColumn{id, slot, m.tx.Catalog()})
	}
}

// fillsAsItDefaults reports whether a row that is carried gets what one that its session inserts afterwards would.
func (c newColumn) fillsAsItDefaults(final *catalog.Catalog, edits catalog.Edits) bool {
	was, now := catalog.Get[*catalog.Table](c.addedIn, c.table), catalog.Get[*catalog.Table](final, c.table)
	if now == nil || now.Columns[c.slot].Dropped {
		return true
	}
	fill, err := query.Default(c.addedIn, was, c.slot)
	if err != nil || !defaultsAlike(c.addedIn, was, c.slot, now.Columns[c.slot]) || asksSession(fill) {
		return false
	}
	for id := range edits {
		old := catalog.Get[*catalog.Sequence](c.addedIn, id)
		if fill.Volatility == builtin.Volatile && old != nil && !countsAlike(old, catalog.Get[*catalog.Sequence](final, id)) {
			return false
		}
	}
	return true
}

func asksSession(e *expr.Expr) (asks bool) {
	e.Walk(func(part *expr.Expr) bool {
		asks = asks || part.Kind == expr.Call && part.Func.Hosted && part.Name != "nextval"
		return !asks
	})
	return asks
}

func countsAlike(old, now *catalog.Sequence) bool {
	return now != nil && now.Counter == old.Counter && now.Increment == old.Increment
}
