package session

import (
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Many drivers send Parse before every Execute, so a session remembers what it parsed lately.
const (
	maxRemembered     = 256
	maxRememberedSize = 16 << 10
)

// Prepared is a statement whose description is a promise to the client: schema changes alter its
// plan, but never its Params or Columns.
type Prepared struct {
	Params []value.Type
	// Columns is nil if the statement returns no rows.
	Columns []query.Column

	sql       string
	statement parse.Statement
	// declared holds the parameter types that the client chose; the others are zero.
	declared []value.Type

	// plan is nil for a utility statement. It was made for the parameter types plannedFor.
	plan       *query.Plan
	plannedFor []value.Type
	replanned  bool
	// justParsed is set from Parse to the next Bind. If the schema changes in between, the parameters' types are
	// inferred again, and reinferred is set.
	justParsed, reinferred bool
	reshaper               *reshaper
	// cursor is the query of a DECLARE.
	cursor *Prepared
}

// Prepare is the protocol's Parse. A zero OID leaves that parameter's type to be inferred.
func (s *Session) Prepare(name, sql string, oids []uint32) error {
	s.enter(sql, s.out)
	s.begin(s.env.StatementTime)
	if name == "" {
		delete(s.statements, name)
	}
	p, err := s.prepareText(sql, oids)
	if err == nil {
		p.justParsed, err = true, s.keep(name, p)
	}
	return s.leave(err)
}

func (s *Session) keep(name string, p *Prepared) error {
	if s.statements[name] != nil {
		return sqlerr.New(pgerrcode.DuplicatePreparedStatement, "prepared statement %q already exists", name)
	}
	s.statements[name] = p
	return nil
}

func (s *Session) prepareText(sql string, oids []uint32) (*Prepared, error) {
	p := &Prepared{sql: sql}
	known := s.parsed[sql]
	if known != nil {
		p.statement = known.statement
	} else if statements, err := parse.Parse(sql); err != nil {
		return nil, err
	} else if len(statements) > 1 {
		return nil, sqlerr.New(pgerrcode.SyntaxError, "cannot insert multiple commands into a prepared statement")
	} else if len(statements) == 1 {
		p.statement = statements[0]
	}
	if err := s.admit(p.statement.Node); err != nil {
		return nil, err
	}

	describe := func() (err error) {
		if p.declared, err = s.typesOf(oids); err != nil {
			return err
		}
		if known != nil && known.plan != nil && !known.replanned && slices.Equal(known.declared, p.declared) &&
			known.plan.Valid(s.queryContext(known.plannedFor)) {
			err := known.plan.Declare(s.tx)
			if err == nil {
				p = known
			}
			return err
		}
		return s.describe(p)
	}
	var err error
	if node := p.statement.Node; node != nil && (query.Handles(node) || node.GetDeclareCursorStmt() != nil) {
		err = s.inStatement(describe)
	} else {
		err = describe() // without a snapshot, so that SET TRANSACTION may still follow
	}
	if err == nil && p != known && len(sql) <= maxRememberedSize {
		if len(s.parsed) >= maxRemembered {
			clear(s.parsed)
		}
		s.parsed[sql] = p
	}
	return p, err
}

func (s *Session) typesOf(oids []uint32) ([]value.Type, error) {
	types := make([]value.Type, len(oids))
	for i, oid := range oids {
		if oid == 0 || oid == value.UnknownOID {
			continue
		}
		var ok bool
		if types[i], ok = value.TypeByOID(oid); !ok {
			if types[i], ok = s.Catalog().EnumType(catalog.ID(oid)); !ok {
				return nil, sqlerr.New(pgerrcode.UndefinedObject, "type with OID %d, given for parameter $%d, does not exist", oid, i+1)
			}
		}
	}
	return types, nil
}

// describe settles p's parameter types and columns.
func (s *Session) describe(p *Prepared) (err error) {
	switch node := p.statement.Node.GetNode().(type) {
	case nil:
	case *pg.Node_VariableShowStmt:
		p.Columns = showColumns(node.VariableShowStmt.Name)
	case *pg.Node_ExecuteStmt:
		if target := s.statements[node.ExecuteStmt.Name]; target != nil {
			p.Columns = target.Columns
		}
	case *pg.Node_FetchStmt:
		if cursor := s.portals.named[node.FetchStmt.Portalname]; cursor != nil && !node.FetchStmt.Ismove {
			p.Columns = cursor.Columns()
		}
	case *pg.Node_DeclareCursorStmt:
		if p.cursor, err = s.prepareQuery(node.DeclareCursorStmt.Query, p.declared); err == nil {
			p.Params = p.cursor.Params
		}
		return err
	default:
		if query.Handles(p.statement.Node) {
			if err = s.planWith(p, p.declared); err != nil {
				return err
			}
			p.Params, p.Columns = slices.Clone(p.plan.Params), columnsOf(p.plan)
			return p.plan.Declare(s.tx)
		}
	}
	for _, t := range p.declared {
		if t.OID == 0 {
			t = value.TextType
		}
		p.Params = append(p.Params, t)
	}
	return nil
}

// prepareQuery prepares the query inside another statement.
func (s *Session) prepareQuery(node *pg.Node, declared []value.Type) (*Prepared, error) {
	if !query.Handles(node) {
		return nil, sqlerr.Unsupported("this kind of statement as a query")
	}
	p := &Prepared{statement: parse.Statement{Node: node}, declared: declared}
	return p, s.describe(p)
}

var noColumns = []query.Column{}

func columnsOf(plan *query.Plan) []query.Column {
	switch {
	case !plan.ReturnsRows:
		return nil
	case plan.Columns == nil:
		return noColumns
	}
	return plan.Columns
}

// Statement returns the prepared statement of that name.
func (s *Session) Statement(name string) (*Prepared, error) {
	if p := s.statements[name]; p != nil {
		return p, nil
	}
	return nil, sqlerr.New(pgerrcode.InvalidSQLStatementName, "prepared statement %q does not exist", strings.Clone(name))
}

// CloseStatement forgets a prepared statement, if there is one of that name.
func (s *Session) CloseStatement(name string) { delete(s.statements, name) }
