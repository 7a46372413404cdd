package session

import (
	"context"
	"errors"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// Row limits with a special meaning.
const (
	allRows  = 0
	openOnly = -1
)

// Run is the protocol's simple query: it runs the statements of sql, and commits them unless they
// are inside a block.
func (s *Session) Run(sql string, out Receiver) error {
	s.enter(sql, out)
	err := s.runAll(sql, out)
	s.block.several = false
	return s.leave(err)
}

func (s *Session) runAll(sql string, out Receiver) error {
	delete(s.statements, "")
	statements, err := s.cache.Parse(sql)
	if err != nil {
		return err
	}
	s.block.several = len(statements) > 1
	var tag Tag
	for i, statement := range statements {
		if i > 0 {
			if err := out.Complete(tag); err != nil {
				return err
			}
			s.startTimer()
		}
		if tag, err = s.runOne(statement, out); err != nil {
			return err
		}
	}
	// The last statement is reported complete only once the commit is durable.
	if s.block.state == implicit {
		if err := s.commit(); err != nil {
			return err
		}
	}
	return out.Complete(tag)
}

func (s *Session) runOne(statement parse.Statement, out Receiver) (Tag, error) {
	p, _ := s.portals.open("", nil) // the unnamed portal is always free
	p.statement = statement
	err := s.advance(p, allRows, out)
	p.close()
	return p.tag, err
}

// Execute runs a portal until it has sent maxRows rows, if that is positive, or else to its end.
// last says that Sync is known to come next.
func (s *Session) Execute(p *Portal, maxRows int64, last bool, out Receiver) (suspended bool, err error) {
	s.enter(p.described.sql, out)
	s.block.pipelined = !last
	defer func() { s.block.pipelined = false }()
	if err = s.advance(p, max(maxRows, allRows), out); err == nil && p.finished {
		err = out.Complete(p.tag)
	}
	return err == nil && !p.finished, s.leave(err)
}

// advance starts or resumes a portal.
func (s *Session) advance(p *Portal, limit int64, out Receiver) error {
	if err := s.admit(p.statement.Node); err != nil {
		return err
	}
	if s.env.Context.Err() != nil {
		return context.Cause(s.env.Context)
	}
	s.begin(s.env.StatementTime)
	if p.started {
		if p.columns == nil {
			return sqlerr.New(pgerrcode.ObjectNotInPrerequisiteState, "the portal has already run")
		}
		return s.drain(p, limit, out)
	}
	p.started = true
	s.statementCount.Add(1)
	handled, err := s.runUtility(p, out)
	switch {
	case err != nil:
		return err
	case !handled:
		return s.runOnData(p, limit, out)
	}
	return s.drain(p, limit, out)
}

// drain sends a portal's rows, up to the limit.
func (s *Session) drain(p *Portal, limit int64, out Receiver) error {
	sent := int64(0)
	for ; p.columns != nil; sent++ {
		if limit == openOnly || sent == limit && limit != allRows {
			if p.follows {
				return s.hold(p)
			}
			s.keepRows(p)
			return nil
		}
		row, err := s.nextRow(p)
		if err != nil {
			return err
		}
		if !p.announced {
			p.announced = true
			out.Describe(p.columns)
		}
		if row == nil {
			break
		}
		if err := out.Row(p.columns, row); err != nil {
			return err
		}
	}
	if p.countsRows {
		p.tag.Rows = sent
	} else if p.rows != nil {
		p.tag.Rows = p.rows.Count()
	}
	p.finished = true
	p.release()
	return nil
}

// keepRows keeps a plan's rows readable after its statement has ended.
func (s *Session) keepRows(p *Portal) {
	if p.rows != nil {
		s.tx.KeepSnapshot()
	}
}

// inStatement gives work a snapshot and a catalog, undoes it if it fails, and runs it again if it
// met a newer schema.
func (s *Session) inStatement(work func() error) error {
	for s.tx.Continues = s.inBlock() || s.block.pipelined; ; {
		start, err := s.tx.StartStatement(s.env.Context, s.env)
		if err != nil {
			return err
		}
		if err = s.tx.EndStatement(start, work()); !errors.Is(err, table.ErrRestart) {
			return err
		}
	}
}

// errTooLateToRestart stands in for a restart once the client has seen part of the statement.
func errTooLateToRestart() error {
	return sqlerr.New(pgerrcode.SerializationFailure, "could not serialize access due to a concurrent schema change")
}
