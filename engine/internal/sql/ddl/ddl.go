// Package ddl runs the statements that change the schema. Each edits the transaction's catalog, and
// tells package schemachange what that means for the rows.
package ddl

import (
	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// Context is the session that a statement runs in.
type Context struct {
	Tx  *table.Tx
	Env *expr.Env
	// Query plans the queries inside a statement. Its Catalog is not used.
	Query query.Context
	Role  catalog.ID
	// Options apply from the transaction's first schema change on.
	Options changeapi.Options
	Notice  func(severity string, report *sqlerr.Error)
	// RefuseWrite, if set, may keep a command from writing.
	RefuseWrite func(command string) error
}

// executor runs one statement.
type executor struct {
	Context
	rows *schemachange.Migration
}

func newExecutor(c Context) *executor {
	return &executor{Context: c, rows: schemachange.Of(c.Tx, c.Options)}
}

// Handles reports whether a statement is for Execute.
func Handles(node *pg.Node) bool { return handler(node) != nil }

// Execute runs a statement that it Handles, and returns its command tag.
func Execute(c Context, node *pg.Node) (tag string, err error) {
	// The handlers edit the tree, and a prepared statement runs more than once.
	x, node := newExecutor(c), proto.CloneOf(node)
	if err := x.rows.Begin(); err != nil {
		return "", err
	}
	if tag, err = handler(node)(x); err != nil {
		return "", err
	}
	return tag, x.rows.Finish(c.Tx.Context(), x.enumsIn(node))
}

type statement func(x *executor) (tag string, err error)

func handler(node *pg.Node) statement {
	switch n := node.Node.(type) {
	case *pg.Node_CreateStmt:
		return tagged("CREATE TABLE", (*executor).createTable, n.CreateStmt)
	case *pg.Node_CreateTableAsStmt:
		return func(x *executor) (string, error) { return x.createTableAs(n.CreateTableAsStmt) }
	case *pg.Node_SelectStmt:
		if n.SelectStmt.IntoClause != nil {
			return func(x *executor) (string, error) { return x.selectInto(n.SelectStmt) }
		}
	case *pg.Node_AlterTableStmt:
		return tagged("ALTER "+kindName(n.AlterTableStmt.Objtype), (*executor).alterTable, n.AlterTableStmt)
	case *pg.Node_IndexStmt:
		return tagged("CREATE INDEX", (*executor).createIndex, n.IndexStmt)
	case *pg.Node_TruncateStmt:
		return tagged("TRUNCATE TABLE", (*executor).truncate, n.TruncateStmt)
	case *pg.Node_DropStmt:
		return tagged("DROP "+kindName(n.DropStmt.RemoveType), (*executor).dropObjects, n.DropStmt)
	case *pg.Node_RenameStmt:
		return tagged(renameTag(n.RenameStmt), (*executor).rename, n.RenameStmt)
	}
	return objectHandler(node)
}

func tagged[T any](tag string, run func(*executor, T) error, stmt T) statement {
	return func(x *executor) (string, error) { return tag, run(x, stmt) }
}

func (x *executor) catalog() *catalog.Catalog { return x.Tx.Catalog() }

func (x *executor) put(objects ...catalog.Object) {
	edits := catalog.Edits{}
	for _, object := range objects {
		edits[object.Head().ID] = object
	}
	x.Tx.Edit(edits)
}

func (x *executor) queryContext() query.Context {
	c := x.Query
	c.Catalog = x.catalog()
	return c
}

func (x *executor) notify(code, format string, args ...any) {
	x.report("NOTICE", sqlerr.New(code, format, args...))
}

func (x *executor) warn(code, format string, args ...any) {
	x.report("WARNING", sqlerr.New(code, format, args...))
}

func (x *executor) report(severity string, report *sqlerr.Error) {
	if x.Notice != nil {
		x.Notice(severity, report)
	}
}

// skip reports what IF [NOT] EXISTS let pass.
func (x *executor) skip(reason error) error {
	x.rows.Skips()
	report := sqlerr.From(reason)
	x.notify(report.Code, "%s, skipping", report.Message)
	return nil
}

// losesData is called before a committed table's rows or values are given up.
func (x *executor) losesData(id catalog.ID, format string, args ...any) error {
	if x.Tx.Committed().Object(id) == nil {
		return nil
	}
	x.rows.LosesData()
	if !x.rows.Named || x.rows.Options().AllowDataLoss || x.Tx.Rehearsal {
		return nil
	}
	return sqlerr.New(pgerrcode.ObjectNotInPrerequisiteState, format+" loses data, and allowDataLoss is not set", args...)
}
