package ddl

import (
	"errors"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sql/plpgsql"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

func (x *executor) do(stmt *pg.DoStmt) error {
	options, err := optionsOf(stmt.Args)
	if err != nil {
		return err
	}
	if language := options["language"].GetString_().GetSval(); language != "" && language != "plpgsql" {
		return sqlerr.Unsupported("a DO block in language %s", language)
	}
	if options["as"] == nil {
		return sqlerr.New(pgerrcode.SyntaxError, "no inline code specified")
	}
	x.Tx.Continues = true
	return plpgsql.Run(options["as"].GetString_().GetSval(), blockExecutor{x})
}

// blockExecutor runs the statements of a DO block, each as if a client had sent it.
type blockExecutor struct{ *executor }

// inStatement gives work a snapshot, checks constraints after it and repeats it under a newer schema.
func (b blockExecutor) inStatement(work func() error) error {
	for {
		start, err := b.Tx.StartStatement(b.Tx.Context(), b.Env)
		if err != nil {
			return err
		}
		b.Query.SearchPath, b.Query.Params = b.Env.Host.SearchPath(), nil
		if err = b.Tx.EndStatement(start, work()); !errors.Is(err, table.ErrRestart) {
			return err
		}
	}
}

func (b blockExecutor) Execute(node *pg.Node) (returnsRows bool, err error) {
	err = b.inStatement(func() error {
		switch {
		case node.GetDoStmt() != nil:
			return sqlerr.Unsupported("a DO block inside another")
		case node.GetLockStmt() != nil:
			return Lock(b.Context, node.GetLockStmt())
		case Handles(node):
			_, err := Execute(b.Context, node)
			return err
		case !query.Handles(node):
			return sqlerr.Unsupported("this statement (%s) in a DO block", parse.Kind(node))
		}
		returnsRows = node.GetSelectStmt() != nil || node.GetExplainStmt() != nil ||
			len(node.GetInsertStmt().GetReturningList())+len(node.GetUpdateStmt().GetReturningList())+len(node.GetDeleteStmt().GetReturningList()) > 0
		_, _, rows, err := b.start(node, schemachange.Discarded)
		if rows == nil {
			return err
		}
		defer rows.Close()
		for {
			if row, err := rows.Next(); row == nil {
				return err
			}
		}
	})
	return returnsRows, err
}

// Evaluate gives NULL in a rehearsal, which reads no rows, unless the catalog has the answer.
func (b blockExecutor) Evaluate(node *pg.Node) (result value.Datum, err error) {
	err = b.inStatement(func() error {
		_, plan, rows, err := b.start(node, schemachange.Tested)
		if rows == nil {
			return err
		}
		defer rows.Close()
		row, err := rows.Next()
		if row == nil {
			return err
		}
		if len(row) != 1 {
			return sqlerr.New(pgerrcode.SyntaxError, "query returned %d columns", len(row))
		}
		if !row[0].IsNull() {
			result = value.Text(value.Format(plan.Columns[0].Type, row[0], &b.Env.Settings)).Clone()
		}
		if row, err = rows.Next(); row != nil {
			return sqlerr.New(pgerrcode.CardinalityViolation, "query returned more than one row")
		}
		return err
	})
	return result, err
}

func (b blockExecutor) Attempt(run func() error) (catchable, err error) {
	return b.rows.Attempt(b.Tx.Context(), run)
}

func (b blockExecutor) Notify(severity string, report *sqlerr.Error) { b.report(severity, report) }
