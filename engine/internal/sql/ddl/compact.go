package ddl

import (
	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// Compact is VACUUM FULL for one table: an online copy that leaves out the room of deleted rows.
func Compact(c Context, id catalog.ID) error {
	def := c.Tx.Table(id)
	if def == nil {
		return nil
	}
	if c.Options.Strategy == changeapi.Lazy {
		c.Options.Strategy = changeapi.Online
	}
	x := newExecutor(c)
	if x.requireOwner(def) != nil {
		x.warn(pgerrcode.Warning, `skipping "%s" --- only its owner can vacuum it`, def.Name)
		return nil
	}
	if err := x.Tx.LockObject(id); err != nil || x.Tx.Table(id) == nil {
		return err
	}
	if err := x.rows.Begin(); err != nil {
		return err
	}
	if err := x.rows.Compact(id); err != nil {
		return err
	}
	return x.rows.Finish(c.Tx.Context(), nil)
}
