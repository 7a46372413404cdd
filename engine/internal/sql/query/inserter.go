package query

import (
	"cmp"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Inserter inserts rows that come from outside a query, as those of COPY do.
type Inserter struct {
	relation *table.Relation
	tx       *table.Tx
	env      *expr.Env
	slots    []int
	// defaults is nil at the slots.
	defaults []*expr.Expr
	row      []value.Datum
}

// NewInserter returns an inserter that is given the values of slots, and fills in the other columns.
func NewInserter(ctx Context, tx *table.Tx, env *expr.Env, def *catalog.Table, slots []int) (*Inserter, error) {
	relation, err := table.Open(ctx.Catalog, def)
	if err != nil {
		return nil, err
	}
	// The rows cannot be asked for again, so all waiting comes before the first.
	parents, _, err := relation.Links()
	if err = cmp.Or(err, tx.Mean(copyMeaning(ctx, def, slots))); err != nil {
		return nil, err
	}
	use := mvcc.Writes
	if tx.Continues {
		use |= mvcc.Trims
	}
	if err := tx.Enter(def, use); err != nil {
		return nil, err
	}
	for _, link := range parents {
		if err := tx.Enter(link.Parent.Def, mvcc.LocksRows); err != nil {
			return nil, err
		}
	}
	tx.Unrepeatable()
	in := &Inserter{relation: relation, tx: tx, env: env, slots: slots, defaults: make([]*expr.Expr, len(def.Columns)), row: relation.NewRow()}
	for slot := range def.Columns {
		if !slices.Contains(slots, slot) {
			if in.defaults[slot], err = bind.Default(ctx.Catalog, def, slot); err != nil {
				return nil, err
			}
		}
	}
	return in, nil
}

// Insert adds a row. The values have their columns' types.
func (in *Inserter) Insert(values []value.Datum) (err error) {
	for slot, e := range in.defaults {
		if e != nil {
			if in.row[slot], err = e.Eval(in.env, nil); err != nil {
				return err
			}
		}
	}
	for i, slot := range in.slots {
		in.row[slot] = values[i]
	}
	return in.relation.Insert(in.tx, in.row)
}
