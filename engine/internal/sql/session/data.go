package session

import (
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sql/ddl"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// runOnData runs the statements that sql/query and sql/ddl handle.
func (s *Session) runOnData(p *Portal, limit int64, out Receiver) error {
	streamed := false
	err := s.inStatement(func() error {
		if p.announced {
			return errTooLateToRestart()
		}
		p.release()
		if ddl.Handles(p.statement.Node) {
			return s.changeSchema(p)
		}
		if done, err := s.joinChange(p); done || err != nil {
			return err
		}
		plan, err := s.startPlan(p)
		if err != nil {
			return err
		}
		// What a writer returns is held back until its constraints have been checked.
		if streamed = !plan.Writes || !plan.ReturnsRows; streamed {
			return s.drain(p, limit, out)
		}
		s.keepRows(p)
		return nil
	})
	if err != nil || streamed {
		return err
	}
	return s.drain(p, limit, out)
}

func (s *Session) startPlan(p *Portal) (*query.Plan, error) {
	plan, err := s.planOf(p)
	if err != nil {
		return nil, err
	}
	if err := s.currentScope().authorize(plan); err != nil {
		return nil, err
	}
	if plan.Writes {
		if err := s.refuseIfReadOnly(plan.Command); err != nil {
			return nil, err
		}
	}
	if err := p.serve(columnsOf(plan)); err != nil {
		return nil, err
	}
	p.tag, p.countsRows = Tag{Command: plan.Command, Counted: plan.Command != "EXPLAIN"}, plan.Command == "SELECT"
	p.rows, err = plan.Start(s.tx, s.env)
	p.view = s.tx.View
	p.follows = s.tx.Migration != nil && slices.ContainsFunc(plan.Access, func(a *query.Access) bool {
		_, changed := s.tx.Migration.Snapshot(a.Object.ID)
		return changed
	})
	return plan, err
}

// planOf returns a plan for the statement's catalog, and sets the parameters to run it with.
func (s *Session) planOf(p *Portal) (_ *query.Plan, err error) {
	switch {
	case !query.Handles(p.statement.Node):
		return nil, errUnsupportedStatement(p.statement.Node)
	case p.prepared == nil:
		return s.cache.Plan(s.queryContext(nil), s.env, p.statement)
	}
	if err := s.revalidate(p.prepared, len(p.texts) > 0); err != nil {
		return nil, err
	}
	s.env.Params, err = s.arguments(p)
	return p.prepared.plan, err
}

func (s *Session) changeSchema(p *Portal) error {
	if s.currentScope().role == catalog.OperatorRole {
		return sqlerr.New(pgerrcode.InsufficientPrivilege, "the operator's role changes the schema only through tesseract.submit_change")
	}
	if err := s.refuseIfReadOnly("a schema change"); err != nil {
		return err
	}
	context, err := s.ddlContextOf(p)
	if err != nil {
		return err
	}
	tag, err := ddl.Execute(context, p.statement.Node)
	p.tag = parseTag(tag)
	return err
}

// joinChange has the transaction's schema change, if it has one, place a query or DML. It reports
// whether that was all there is to do.
func (s *Session) joinChange(p *Portal) (done bool, err error) {
	if s.tx.Migration == nil || !query.Handles(p.statement.Node) {
		return false, nil
	}
	context, err := s.ddlContextOf(p)
	if err != nil {
		return false, err
	}
	answer := schemachange.Sent
	if s.attached {
		answer = schemachange.Discarded
	}
	placed, err := ddl.Place(context, p.statement.Node, answer)
	if placed.Done {
		p.tag = Tag{Command: placed.Command, Rows: placed.Rows, Counted: true}
	}
	return placed.Done, err
}

// ddlContextOf also gives the portal a statement with its own literals, and sets the parameters.
func (s *Session) ddlContextOf(p *Portal) (context ddl.Context, err error) {
	context = s.DDLContext()
	switch s.env.Params = p.Arguments; {
	case p.prepared == nil:
	case p.prepared.plan == nil || !query.Handles(p.statement.Node):
		context.Query.Params = p.prepared.Params
	default:
		plan, err := s.planOf(p)
		if err != nil {
			return context, err
		}
		context.Query.Params = plan.Params
	}
	p.statement, err = s.cache.Exact(p.statement)
	return context, err
}

func (s *Session) lockTables(statement *pg.LockStmt) error {
	if !s.inBlock() {
		return errNoBlock("LOCK TABLE")
	}
	return ddl.Lock(s.DDLContext(), statement)
}

// DDLContext returns what sql/ddl needs for the statement that has been started.
func (s *Session) DDLContext() ddl.Context {
	return ddl.Context{
		Tx: s.tx, Env: s.env, Query: s.queryContext(nil), Role: s.currentScope().role, Options: s.settings.current.Change,
		Notice: s.notify, RefuseWrite: s.refuseIfReadOnly,
	}
}

var wordStart = regexp.MustCompile(`\B[A-Z]`)

func errUnsupportedStatement(node *pg.Node) error {
	kind := strings.TrimSuffix(parse.Kind(node), "Stmt")
	return sqlerr.Unsupported("%s", strings.ToUpper(wordStart.ReplaceAllString(kind, " $0")))
}
