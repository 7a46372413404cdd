package session

import (
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/settings"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// runUtility runs the statements that concern the session itself, and leaves their rows in p.
func (s *Session) runUtility(p *Portal, out Receiver) (handled bool, err error) {
	command := &p.tag.Command
	switch node := p.statement.Node.GetNode().(type) {
	case nil: // an empty query
	case *pg.Node_TransactionStmt:
		*command, err = s.controlTransaction(node.TransactionStmt)
	case *pg.Node_ConstraintsSetStmt:
		*command, err = "SET CONSTRAINTS", s.setConstraints(node.ConstraintsSetStmt)
	case *pg.Node_LockStmt:
		*command, err = "LOCK TABLE", s.lockTables(node.LockStmt)
	case *pg.Node_VariableSetStmt:
		*command, err = s.set(node.VariableSetStmt)
	case *pg.Node_VariableShowStmt:
		var rows [][]value.Datum
		if rows, err = s.show(node.VariableShowStmt.Name); err == nil {
			*command, p.computed, err = "SHOW", builtin.RowsOf(rows), p.serve(showColumns(node.VariableShowStmt.Name))
		}
	case *pg.Node_DiscardStmt:
		*command, err = s.discard(node.DiscardStmt.Target)
	case *pg.Node_PrepareStmt:
		*command, err = "PREPARE", s.prepareNamed(node.PrepareStmt)
	case *pg.Node_ExecuteStmt:
		return false, s.redirect(p, node.ExecuteStmt)
	case *pg.Node_DeallocateStmt:
		*command, err = s.deallocate(node.DeallocateStmt)
	case *pg.Node_DeclareCursorStmt:
		*command, err = "DECLARE CURSOR", s.declareCursor(p, node.DeclareCursorStmt)
	case *pg.Node_FetchStmt:
		err = s.fetch(p, node.FetchStmt)
	case *pg.Node_ClosePortalStmt:
		*command, err = s.closeCursor(node.ClosePortalStmt.Portalname)
	case *pg.Node_CopyStmt:
		p.tag = Tag{Command: "COPY", Counted: true}
		p.tag.Rows, err = s.copy(node.CopyStmt, out)
	case *pg.Node_VacuumStmt:
		*command, err = s.vacuum(node.VacuumStmt)
	case *pg.Node_CheckPointStmt:
		*command, err = "CHECKPOINT", s.checkpoint()
	case *pg.Node_UnlistenStmt:
		*command = "UNLISTEN" // pools send it to reset a connection; nothing can be listening
	default:
		return false, nil
	}
	return true, err
}

func (s *Session) discard(target pg.DiscardMode) (string, error) {
	switch target {
	case pg.DiscardMode_DISCARD_PLANS:
		return "DISCARD PLANS", nil // a plan is checked before each use
	case pg.DiscardMode_DISCARD_TEMP:
		return "DISCARD TEMP", nil // there are no temporary tables
	case pg.DiscardMode_DISCARD_SEQUENCES:
		s.draws = draws{}
		return "DISCARD SEQUENCES", nil
	}
	if err := s.refuseInBlock("DISCARD ALL"); err != nil {
		return "", err
	}
	s.closeAllCursors()
	s.deallocateAll()
	s.AdvisoryUnlockAll()
	s.draws = draws{}
	return "DISCARD ALL", s.changeSettings(false, func(*settings.Values) (*settings.Values, error) { return s.initial, nil })
}

func (s *Session) checkpoint() error {
	switch {
	case !s.currentScope().superuser:
		return sqlerr.New(pgerrcode.InsufficientPrivilege, "must be superuser to do CHECKPOINT")
	case s.host.checkpoint == nil:
		return sqlerr.Unsupported("CHECKPOINT here")
	}
	return s.host.checkpoint()
}

// findRelation returns the table, view or sequence of that name.
func (s *Session) findRelation(name *pg.RangeVar) (catalog.Object, error) {
	scope := s.currentScope()
	if name.Catalogname != "" && name.Catalogname != DatabaseName {
		return nil, sqlerr.Unsupported("a reference to another database")
	}
	if name.Schemaname != "" {
		schema := scope.catalog.Schema(name.Schemaname)
		if schema == nil {
			return nil, sqlerr.New(pgerrcode.InvalidSchemaName, "schema %q does not exist", name.Schemaname)
		}
		if !scope.allows(&schema.Header, catalog.Usage) {
			return nil, errDenied("schema", schema.Name)
		}
	}
	switch object := scope.catalog.Find(catalog.Relations, scope.searchPath, name.Schemaname, name.Relname); {
	case object == nil:
		return nil, sqlerr.New(pgerrcode.UndefinedTable, "relation %q does not exist", name.Relname)
	case object.Head().Name != name.Relname:
		return nil, sqlerr.New(pgerrcode.WrongObjectType, "%q is an index", name.Relname)
	default:
		return object, nil
	}
}

// slotsOf resolves a list of column names. No names stands for all the columns.
func slotsOf(def *catalog.Table, names []*pg.Node) (slots []int, err error) {
	for slot, column := range def.Columns {
		if len(names) == 0 && !column.Dropped {
			slots = append(slots, slot)
		}
	}
	for _, node := range names {
		name := node.GetString_().GetSval()
		switch slot := def.Slot(name); {
		case slot < 0:
			return nil, sqlerr.New(pgerrcode.UndefinedColumn, "column %q of relation %q does not exist", name, def.Name)
		case slices.Contains(slots, slot):
			return nil, sqlerr.New(pgerrcode.DuplicateColumn, "column %q specified more than once", name)
		default:
			slots = append(slots, slot)
		}
	}
	return slots, nil
}
