package table

import (
	"fmt"
	"sync"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// LazyConversion returns the rewrite of a lazy change. It follows from the two schemas alone, which
// is how recovery repeats it. The change has made sure that its casts are immutable and cannot fail.
func LazyConversion(old, def *catalog.Table) (mvcc.Conversion, error) {
	from, to := LayoutOf(old), LayoutOf(def)
	casts := map[int]*expr.Stored{}
	for slot, column := range old.Columns {
		if !def.Columns[slot].Dropped && (column.Type.OID != to.Types[slot].OID || column.Type.Mod != to.Types[slot].Mod) {
			cast, err := CompileCast(catalog.Empty(), old, slot, to.Types[slot])
			if err != nil {
				return nil, err
			}
			casts[slot] = cast
		}
	}
	type scratch struct {
		row []value.Datum
		env *expr.Env
	}
	spare := sync.Pool{New: func() any { return &scratch{to.NewRow(), expr.NewEnv()} }}
	return func(stored []byte) []byte {
		s := spare.Get().(*scratch)
		defer spare.Put(s)
		row, env := s.row, s.env
		copy(row, to.Missing)
		from.Decode(stored, row)
		for slot, cast := range casts {
			var err error
			if row[slot], err = cast.Eval(env, row); err != nil {
				panic(fmt.Sprintf("table: a cast that cannot fail failed on table %s: %v", def.Name, err))
			}
		}
		return to.Encode(make([]byte, 0, len(stored)+16), row)
	}, nil
}
