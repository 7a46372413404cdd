package session

import (
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/settings"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// admit refuses, in a failed block, every statement but those that end it.
func (s *Session) admit(node *pg.Node) error {
	if s.block.state != failed || node == nil {
		return nil
	}
	switch node.GetTransactionStmt().GetKind() {
	case pg.TransactionStmtKind_TRANS_STMT_COMMIT, pg.TransactionStmtKind_TRANS_STMT_ROLLBACK, pg.TransactionStmtKind_TRANS_STMT_ROLLBACK_TO:
		return nil
	}
	return errAborted
}

func (s *Session) controlTransaction(statement *pg.TransactionStmt) (string, error) {
	switch statement.Kind {
	case pg.TransactionStmtKind_TRANS_STMT_BEGIN:
		return "BEGIN", s.openBlock(statement.Options)
	case pg.TransactionStmtKind_TRANS_STMT_START:
		return "START TRANSACTION", s.openBlock(statement.Options)
	case pg.TransactionStmtKind_TRANS_STMT_COMMIT:
		if s.block.state == failed {
			return "ROLLBACK", s.closeBlock(false, statement.Chain)
		}
		return "COMMIT", s.closeBlock(true, statement.Chain)
	case pg.TransactionStmtKind_TRANS_STMT_ROLLBACK:
		return "ROLLBACK", s.closeBlock(false, statement.Chain)
	case pg.TransactionStmtKind_TRANS_STMT_SAVEPOINT:
		return "SAVEPOINT", s.addSavepoint(statement.SavepointName)
	case pg.TransactionStmtKind_TRANS_STMT_RELEASE:
		i, err := s.findSavepoint("RELEASE SAVEPOINT", statement.SavepointName)
		if err == nil {
			s.block.savepoints = s.block.savepoints[:i]
		}
		return "RELEASE", err
	case pg.TransactionStmtKind_TRANS_STMT_ROLLBACK_TO:
		i, err := s.findSavepoint("ROLLBACK TO SAVEPOINT", statement.SavepointName)
		if err == nil {
			s.rollbackTo(&s.block.savepoints[i])
			s.block.state, s.block.savepoints = explicit, s.block.savepoints[:i+1]
		}
		return "ROLLBACK", err
	}
	return "", sqlerr.Unsupported("two-phase commit")
}

func (s *Session) openBlock(modes []*pg.Node) error {
	if s.block.state == explicit {
		s.warn(pgerrcode.ActiveSQLTransaction, "there is already a transaction in progress")
	}
	// A refused mode, such as SERIALIZABLE, leaves a failed block. Otherwise a script that
	// ignores errors would go on to commit its statements one by one.
	s.block.state = explicit
	return s.setModes("", modes, true)
}

func (s *Session) closeBlock(commit, chain bool) error {
	switch {
	case s.attached:
		return sqlerr.New(pgerrcode.InvalidTransactionTermination, "a schema change cannot end its own transaction")
	case s.block.state == implicit && chain:
		return errNoBlock("AND CHAIN")
	case s.block.state == implicit:
		s.warn(pgerrcode.NoActiveSQLTransaction, "there is no transaction in progress")
	}
	level, readOnly := s.tx.Isolation, s.block.readOnly
	if !commit {
		s.rollback()
	} else if err := s.commit(); err != nil {
		return err
	}
	if chain {
		s.beginNow()
		s.tx.Isolation, s.block.readOnly, s.block.state = level, readOnly, explicit
	}
	return nil
}

func (s *Session) addSavepoint(name string) error {
	if s.block.state == implicit {
		return errNoBlock("SAVEPOINT")
	}
	s.block.savepoints = append(s.block.savepoints, savepoint{
		name: name, storage: s.tx.Savepoint(), settings: s.settings, readOnly: s.block.readOnly,
		locks: len(s.transactionLocks), portals: s.portals.opened,
	})
	return nil
}

func (s *Session) findSavepoint(command, name string) (int, error) {
	if s.block.state == implicit {
		return 0, errNoBlock(command)
	}
	for i := range slices.Backward(s.block.savepoints) {
		if s.block.savepoints[i].name == name {
			return i, nil
		}
	}
	return 0, sqlerr.New(pgerrcode.InvalidSavepointSpecification, "savepoint %q does not exist", name)
}

// setModes applies a list such as READ ONLY, ISOLATION LEVEL ..., which the parser spells as settings.
func (s *Session) setModes(prefix string, modes []*pg.Node, local bool) error {
	for _, mode := range modes {
		if err := s.SetSetting(prefix+mode.GetDefElem().Defname, constantText(mode.GetDefElem().Arg), local); err != nil {
			return err
		}
	}
	return nil
}

var isolationLevels = []string{"read uncommitted", "read committed", "repeatable read", "serializable"}

func (s *Session) setIsolation(text string) error {
	if s.attached && slices.Contains(isolationLevels, strings.ToLower(text)) {
		// A named change runs as if alone at its cut, which is all that any level asks.
		return nil
	}
	repeatableRead, err := settings.ParseIsolation(settings.TransactionIsolation, text)
	switch level := isolation(repeatableRead); {
	case err != nil || level == s.tx.Isolation:
		return err
	case s.tx.Started():
		return sqlerr.New(pgerrcode.ActiveSQLTransaction, "SET TRANSACTION ISOLATION LEVEL must be called before any query")
	case len(s.block.savepoints) > 0:
		return sqlerr.New(pgerrcode.ActiveSQLTransaction, "SET TRANSACTION ISOLATION LEVEL must not be called in a subtransaction")
	default:
		s.tx.Isolation = level
		return nil
	}
}

func (s *Session) setReadOnly(text string) error {
	readOnly, err := settings.ParseBool(settings.TransactionReadOnly, text)
	if err != nil {
		return err
	}
	if s.block.readOnly && !readOnly && (s.tx.Started() || len(s.block.savepoints) > 0) {
		return sqlerr.New(pgerrcode.ActiveSQLTransaction, "transaction read-write mode must be set before any query")
	}
	s.block.readOnly = readOnly
	return nil
}

func (s *Session) setConstraints(statement *pg.ConstraintsSetStmt) error {
	if !s.inBlock() {
		s.notify("WARNING", errNoBlock("SET CONSTRAINTS"))
	}
	return s.inStatement(func() error {
		var ids []catalog.ID
		for _, node := range statement.Constraints {
			found, err := s.findForeignKeys(node.GetRangeVar(), statement.Deferred)
			if err != nil {
				return err
			}
			ids = append(ids, found...)
		}
		return s.tx.SetConstraints(ids, statement.Deferred)
	})
}

// findForeignKeys returns the foreign keys of that name in the first schema that has any.
func (s *Session) findForeignKeys(name *pg.RangeVar, toDefer bool) (ids []catalog.ID, err error) {
	c, schemas := s.Catalog(), s.SearchPath()
	if name.Schemaname != "" {
		schemas = []string{name.Schemaname}
	}
	for _, schema := range schemas {
		for _, def := range catalog.All[*catalog.Table](c) {
			for _, key := range def.ForeignKeys {
				if key.Name != name.Relname || c.SchemaName(&def.Header) != schema {
					continue
				}
				if toDefer && !key.Deferrable {
					return nil, sqlerr.New(pgerrcode.WrongObjectType, "constraint %q is not deferrable", key.Name)
				}
				ids = append(ids, key.ID)
			}
		}
		if ids != nil {
			return ids, nil
		}
	}
	return nil, sqlerr.New(pgerrcode.UndefinedObject, "foreign key constraint %q does not exist", name.Relname)
}
