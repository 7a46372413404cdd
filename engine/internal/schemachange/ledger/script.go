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
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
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

func (r *Runner) openScript(options changeapi.Options, mode schemachange.Mode, observe func(context.Context, ddam.Point)) (*script, error) {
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
	mode.Named = true
	s.rows = schemachange.Start(tx, options, mode, observe)
	return s, nil
}

func (s *script) close() {
	s.tx.Rollback()
	s.session.Close()
	s.tx.Close()
}

// Plan says what each statement of a change would do. It reads no rows and waits for no other change.
func (r *Runner) Plan(ctx context.Context, sql string, options changeapi.Options) ([]changeapi.Step, error) {
	steps, _, err := r.rehearse(ctx, changeapi.Normalize(sql), options)
	return steps, err
}

func (r *Runner) rehearse(ctx context.Context, sql string, options changeapi.Options) (_ []changeapi.Step, mode schemachange.Mode, _ error) {
	s, err := r.openScript(options, mode, nil)
	if err != nil {
		return nil, mode, err
	}
	defer s.close()
	s.tx.Rehearsal, s.tx.Isolation = true, table.RepeatableRead
	if err := s.run(ctx, sql); err != nil {
		return nil, mode, err
	}
	return s.rows.Plan(), schemachange.Mode{Foreseen: s.rows.Foresee()}, nil
}

func (s *script) run(ctx context.Context, sql string) error {
	statements, err := parse.Parse(sql)
	if err != nil {
		return err
	}
	for i, statement := range statements {
		if err := s.rows.Record(shown(statement), func() error { return s.step(ctx, statement) }); err != nil {
			// A row may fail an earlier statement's step, which has only now been run.
			if failed, ok := errors.AsType[*schemachange.StatementError](err); ok {
				return failed
			}
			return &schemachange.StatementError{Statement: i + 1, Report: sqlerr.From(err)}
		}
	}
	return nil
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
		case pg.TransactionStmtKind_TRANS_STMT_SAVEPOINT:
			if err := s.inStatement(ctx, func() error { return s.rows.Steady(ctx) }); err != nil {
				return err
			}
		case pg.TransactionStmtKind_TRANS_STMT_ROLLBACK_TO:
			// A scan that has been put off may still fail a statement that is about to be undone.
			if err := s.inStatement(ctx, func() error { return s.rows.Flush(ctx) }); err != nil {
				return err
			}
		}
	}
	_, err := s.session.Step(ctx, statement)
	return err
}

func (s *script) inStatement(ctx context.Context, work func() error) error {
	start, err := s.tx.StartStatement(ctx, s.session.DDLContext().Env)
	if err != nil {
		return err
	}
	return s.tx.EndStatement(start, work())
}
