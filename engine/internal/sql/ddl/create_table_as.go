package ddl

import (
	"fmt"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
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
	into := &pg.RangeVar{Schemaname: x.catalog().SchemaName(&x.Tx.Table(id).Header), Relname: stmt.Into.Rel.Relname, Inh: true, Relpersistence: "p"}
	insert := &pg.InsertStmt{Relation: into, SelectStmt: stmt.Query, Override: pg.OverridingKind_OVERRIDING_NOT_SET}
	placed, _, rows, err := x.start(&pg.Node{Node: &pg.Node_InsertStmt{InsertStmt: insert}}, schemachange.Discarded)
	if rows != nil {
		defer rows.Close()
		placed.Rows = rows.Count()
	}
	return fmt.Sprintf("SELECT %d", placed.Rows), err
}
