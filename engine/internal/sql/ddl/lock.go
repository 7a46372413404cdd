package ddl

import (
	"slices"
	"time"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// PostgreSQL's numbers of the two lock modes that need fewer privileges than the rest.
const accessShare, rowExclusive = 1, 3

// Lock is LOCK TABLE. It needs no snapshot, and no statement to have been started. In a named change it
// asks for what the change promises anyway, and holds nobody.
func Lock(c Context, stmt *pg.LockStmt) error {
	x, txn := &executor{Context: c}, c.Tx.Txn()
	if c.Tx.Standby && stmt.Mode > rowExclusive {
		return sqlerr.New(pgerrcode.ReadOnlySQLTransaction, "cannot execute LOCK TABLE during recovery")
	}
	if stmt.Nowait {
		defer func(timeout time.Duration) { txn.LockTimeout = timeout }(txn.LockTimeout)
		txn.LockTimeout = time.Nanosecond
	}
	for _, node := range stmt.Relations {
		name := nameOf(node.GetRangeVar())
		err := x.lockNamed(name, stmt.Mode)
		if stmt.Nowait && sqlerr.Code(err) == pgerrcode.LockNotAvailable {
			return sqlerr.New(pgerrcode.LockNotAvailable, `could not obtain lock on relation "%s"`, name)
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (x *executor) lockNamed(name qualified, mode int32) error {
	// While we wait for the lock, the name may come to mean something else.
	for locked := catalog.ID(0); ; {
		object := x.catalog().Find(catalog.Relations, x.Query.SearchPath, name.schema, name.name)
		if object == nil {
			return x.errNoRelation(name)
		}
		switch kind := kindOf(object, name.name); {
		case object.Head().ID == locked:
			return nil
		case kind != pg.ObjectType_OBJECT_TABLE && kind != pg.ObjectType_OBJECT_VIEW:
			return sqlerr.New(pgerrcode.WrongObjectType, `cannot lock relation "%s"`, name.name)
		}
		if err := x.lockRelation(object, x.Role, mode); err != nil {
			return err
		}
		locked = object.Head().ID
	}
}

// lockRelation locks a table, or what a view reads, with the rights of the view's owner.
func (x *executor) lockRelation(object catalog.Object, role catalog.ID, mode int32) error {
	head, enough := object.Head(), []catalog.Privilege{catalog.Update, catalog.Delete, catalog.Truncate}
	switch mode {
	case accessShare:
		enough = []catalog.Privilege{catalog.Select}
	case rowExclusive:
		enough = append(enough, catalog.Insert)
	}
	if role == catalog.OperatorRole || !slices.ContainsFunc(enough, func(p catalog.Privilege) bool { return x.catalog().Allows(role, head, p) }) {
		return sqlerr.New(pgerrcode.InsufficientPrivilege, "permission denied for %s %s", noun(kindOf(object, head.Name)), head.Name)
	}
	if m, changes := x.Tx.Migration.(*schemachange.Migration); changes && m.Named {
		return nil
	}
	view, isView := object.(*catalog.View)
	if err := x.Tx.LockTable(x.Env.Context, head.ID, mode); err != nil || !isView {
		return err
	}
	for _, read := range view.Reads {
		switch under := x.catalog().Object(read.Object); under.(type) {
		case *catalog.Table, *catalog.View:
			if err := x.lockRelation(under, view.Owner, mode); err != nil {
				return err
			}
		}
	}
	return nil
}
