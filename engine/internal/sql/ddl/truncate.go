package ddl

import (
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

func (x *executor) truncate(stmt *pg.TruncateStmt) error {
	var ids []catalog.ID
	for _, node := range stmt.Relations {
		name := nameOf(node.GetRangeVar())
		object, err := x.lock(catalog.Relations, name)
		if err != nil {
			return err
		}
		def, err := x.asTable(object, name)
		if err != nil {
			return err
		}
		ids = append(ids, def.ID)
	}
	for i := 0; i < len(ids); i++ {
		for _, link := range x.linksTo(ids[i]) {
			if slices.Contains(ids, link.child.ID) {
				continue
			}
			if stmt.Behavior != pg.DropBehavior_DROP_CASCADE {
				return sqlerr.New(pgerrcode.FeatureNotSupported, "cannot truncate a table referenced in a foreign key constraint").
					WithDetail(`Table "%s" references "%s".`, link.child.Name, x.Tx.Table(ids[i]).Name).
					WithHint(`Truncate table "%s" at the same time, or use TRUNCATE ... CASCADE.`, link.child.Name)
			}
			if err := x.Tx.LockObject(link.child.ID); err != nil {
				return err
			}
			if x.Tx.Table(link.child.ID) != nil {
				x.notify(pgerrcode.SuccessfulCompletion, `truncate cascades to table "%s"`, link.child.Name)
				ids = append(ids, link.child.ID)
			}
		}
	}
	for _, id := range ids {
		if err := x.empty(id, stmt.RestartSeqs); err != nil {
			return err
		}
	}
	return nil
}

// empty gives a table new storage. Older snapshots keep the old.
func (x *executor) empty(id catalog.ID, restartSequences bool) error {
	if err := x.require(x.Tx.Table(id), catalog.Truncate); err != nil {
		return err
	}
	if err := x.losesData(id, `truncating table "%s"`, x.Tx.Table(id).Name); err != nil {
		return err
	}
	if err := x.rows.Seal(id); err != nil {
		return err
	}
	def := x.Tx.Table(id).Clone()
	x.giveEmptyHeap(def)
	for i := range def.Indexes {
		keys, err := table.CompileIndex(x.catalog(), def, &def.Indexes[i])
		if err != nil {
			return err
		}
		def.Indexes[i].Tree = x.Tx.NewIndex(def.Heap, x.Tx.DB().Store.Budget(), keys.KeyOfStored)
	}
	x.put(def)
	for _, sequence := range catalog.All[*catalog.Sequence](x.catalog()) {
		if !restartSequences || sequence.OwnerTable != id {
			continue
		}
		err := x.editSequence(sequence.ID, func(s *catalog.Sequence) error {
			s.Counter = catalog.NewCounter(x.Tx.DB().NewID(), s.Start)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
