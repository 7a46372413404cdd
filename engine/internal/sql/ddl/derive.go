package ddl

import (
	"fmt"
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

func (x *executor) selectInto(stmt *pg.SelectStmt) (string, error) {
	into := stmt.IntoClause
	stmt.IntoClause = nil
	return x.createTableAs(&pg.CreateTableAsStmt{
		Query: &pg.Node{Node: &pg.Node_SelectStmt{SelectStmt: stmt}}, Into: into, Objtype: pg.ObjectType_OBJECT_TABLE,
	})
}

func (x *executor) createTableAs(stmt *pg.CreateTableAsStmt) (string, error) {
	const noRows = "CREATE TABLE AS"
	if stmt.Objtype != pg.ObjectType_OBJECT_TABLE {
		return "", sqlerr.Unsupported("a materialized view")
	}
	if stmt.Query.GetSelectStmt() == nil {
		return "", sqlerr.Unsupported("CREATE TABLE AS EXECUTE")
	}
	if err := checkStorage(stmt.Into.TableSpaceName, stmt.Into.AccessMethod, stmt.Into.Options); err != nil {
		return "", err
	}
	plan, err := x.prepare(stmt.Query)
	if err != nil {
		return "", err
	}
	if len(stmt.Into.ColNames) > len(plan.Columns) {
		return "", sqlerr.New(pgerrcode.SyntaxError, "too many column names were specified")
	}
	id, err := x.newTable(stmt.Into.Rel, stmt.IfNotExists)
	if id == 0 {
		return noRows, err
	}
	for i, column := range plan.Columns {
		if i < len(stmt.Into.ColNames) {
			column.Name = stmt.Into.ColNames[i].GetString_().Sval
		}
		if _, err := x.appendColumn(id, column.Name, column.Type); err != nil {
			return "", err
		}
	}
	if stmt.Into.SkipData {
		return noRows, nil
	}
	x.rows.Step.Class = changeapi.Write
	into := &pg.RangeVar{Schemaname: x.catalog().SchemaName(&x.Tx.Table(id).Header), Relname: stmt.Into.Rel.Relname, Inh: true, Relpersistence: "p"}
	insert := &pg.InsertStmt{Relation: into, SelectStmt: stmt.Query, Override: pg.OverridingKind_OVERRIDING_NOT_SET}
	count, err := x.insert(&pg.Node{Node: &pg.Node_InsertStmt{InsertStmt: insert}}, x.Tx.Table(id), x.sharedTables(plan, nil))
	return fmt.Sprintf("SELECT %d", count), err
}

// insert runs an INSERT whose query reads the shared tables.
func (x *executor) insert(node *pg.Node, target *catalog.Table, shared []catalog.ID) (int64, error) {
	stmt := node.GetInsertStmt()
	isNew := x.Tx.Committed().Object(target.ID) == nil
	plain := stmt.OnConflictClause == nil && stmt.WithClause == nil && stmt.Override != pg.OverridingKind_OVERRIDING_USER_VALUE
	if len(shared) == 0 || !isNew || !plain || slices.Contains(shared, target.ID) {
		return x.runHeld(node, shared)
	}
	backfill, err := x.planBackfill(stmt.SelectStmt, shared)
	var build schemachange.RowBuilder
	if err == nil {
		build, err = x.rowBuilder(stmt, target, backfill)
	}
	before := x.countRows(target.ID)
	if err == nil {
		err = x.rows.Derive(x.Env, target.ID, backfill, build)
	}
	if cannotMaintain(err) {
		return x.runHeld(node, shared)
	} else if err != nil {
		return 0, err
	}
	err = x.rows.CatchUp(x.Tx.Context())
	return x.countRows(target.ID) - before, err
}

// countRows counts a table that only this transaction can reach, for the command tag.
func (x *executor) countRows(id catalog.ID) (n int64) {
	heap := x.Tx.Table(id).Heap
	if x.rows.Deferred || heap == nil {
		return 0
	}
	view := x.Tx.Txn().Latest()
	for rid := range heap.Rows().Limit() {
		if heap.Read(view, rid) != nil {
			n++
		}
	}
	return n
}

// rowBuilder assigns a query's columns to the INSERT's, and defaults to the rest. The statement is known to bind.
func (x *executor) rowBuilder(stmt *pg.InsertStmt, target *catalog.Table, b *query.Backfill) (schemachange.RowBuilder, error) {
	var slots []int
	for _, column := range stmt.Cols {
		slots = append(slots, target.Slot(column.GetResTarget().Name))
	}
	for slot := 0; len(stmt.Cols) == 0 && len(slots) < len(b.Columns); slot++ {
		if !target.Columns[slot].Dropped {
			slots = append(slots, slot)
		}
	}
	casts := make([]builtin.Cast, len(slots))
	targets := stmt.SelectStmt.GetSelectStmt().TargetList
	for i, slot := range slots {
		from := b.Columns[i].Type
		// On its own the query made text of a bare literal, which the INSERT reads as the column's type.
		if len(targets) == len(slots) && from.OID == value.TextType.OID && targets[i].GetResTarget().Val.GetAConst() != nil {
			from = value.Unknown
		}
		var ok bool
		if casts[i], ok = builtin.FindCast(from, target.Columns[slot].Type, builtin.Assignment); !ok {
			return nil, &query.NotMaintainable{Reason: "a column's type depends on the INSERT"}
		}
	}
	defaults := make([]table.Default, len(target.Columns))
	for slot := range defaults {
		var err error
		if defaults[slot], err = x.Tx.DB().CompileDefault(x.catalog(), target, slot); err != nil {
			return nil, err
		}
	}
	return func(env *expr.Env, selected, row []value.Datum) (err error) {
		for slot := 0; err == nil && slot < len(row); slot++ {
			if i := slices.Index(slots, slot); i >= 0 {
				row[slot], err = casts[i].Apply(&env.Env, selected[i])
			} else {
				row[slot], err = defaults[slot](env)
			}
		}
		return err
	}, nil
}
