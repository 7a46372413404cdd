package ledger

import (
	"context"
	"errors"
	"regexp"
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sql/ddl"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sql/session"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// script is the one transaction in which a change's statements run, with the database owner's rights.
type script struct {
	tx      *table.Tx
	session *session.Session
	rows    *schemachange.Migration
}

func (r *Runner) openScript(options changeapi.Options, observe func(context.Context, ddam.Point)) (*script, error) {
	tx, err := r.db.NewTx()
	if err != nil {
		return nil, err
	}
	s := &script{tx: tx}
	if s.session, err = r.host.Attach(tx); err != nil {
		tx.Close()
		return nil, err
	}
	s.session.SetChangeOptions(options)
	s.rows = schemachange.Start(tx, options, observe)
	s.rows.Named = true
	return s, nil
}

func (s *script) close() {
	s.tx.Rollback()
	s.session.Close()
	s.tx.Close()
}

// Plan says what each statement of a change would do. It reads no rows and waits for no other change.
func (r *Runner) Plan(ctx context.Context, sql string, options changeapi.Options) ([]changeapi.Step, error) {
	s, err := r.openScript(options, nil)
	if err != nil {
		return nil, err
	}
	defer s.close()
	s.tx.Rehearsal, s.tx.Isolation = true, table.RepeatableRead
	return s.run(ctx, changeapi.Normalize(sql))
}

func (s *script) run(ctx context.Context, sql string) ([]changeapi.Step, error) {
	statements, err := parse.Parse(sql)
	if err != nil {
		return nil, err
	}
	var steps []changeapi.Step
	for i, statement := range statements {
		s.rows.Step = changeapi.Step{Statement: i + 1, SQL: shown(statement), Class: changeapi.Metadata}
		if err := s.step(ctx, statement); err != nil {
			// A row may fail an earlier statement's step, which has only now been run.
			if failed, ok := errors.AsType[*schemachange.StatementError](err); ok {
				return nil, failed
			}
			return nil, &schemachange.StatementError{Statement: i + 1, Report: sqlerr.From(err)}
		}
		steps = append(steps, s.rows.Step)
	}
	return steps, nil
}

// shown is a statement as the plan quotes it. The plan ends up in the ledger and in statuses, where no password may.
func shown(statement parse.Statement) string {
	text := strings.TrimSpace(statement.Text)
	if statement.Node.GetCreateRoleStmt() == nil && statement.Node.GetAlterRoleStmt() == nil && statement.Node.GetDoStmt() == nil {
		return text
	}
	if at := passwordKeyword.FindStringIndex(text); at != nil {
		return text[:at[1]] + " ..."
	}
	return text
}

var passwordKeyword = regexp.MustCompile(`(?i)\bpassword\b`)

func (s *script) step(ctx context.Context, statement parse.Statement) error {
	node := statement.Node
	if control := node.GetTransactionStmt(); control != nil {
		switch control.Kind {
		case pg.TransactionStmtKind_TRANS_STMT_BEGIN, pg.TransactionStmtKind_TRANS_STMT_START, pg.TransactionStmtKind_TRANS_STMT_COMMIT:
			// Migration files often bring their own. The change is one transaction in any case.
			return nil
		case pg.TransactionStmtKind_TRANS_STMT_ROLLBACK:
			return sqlerr.New(pgerrcode.InvalidTransactionTermination, "a schema change cannot hold ROLLBACK")
		}
	}
	s.rows.Deferred = ddl.Handles(s.tx, node)
	if !s.tx.Rehearsal || s.rows.Deferred || !query.Handles(node) {
		_, err := s.session.Step(ctx, statement)
		return err
	}
	start, err := s.tx.StartStatement(ctx, s.session.DDLContext().Env)
	if err != nil {
		return err
	}
	return s.tx.EndStatement(start, ddl.Rehearse(s.session.DDLContext(), node))
}
