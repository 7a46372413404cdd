package session

import (
	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// sequence finds a sequence on which the role holds either of two privileges.
func (sc *scope) sequence(id catalog.ID, either, or catalog.Privilege) (*catalog.Sequence, error) {
	object := sc.catalog.Object(id)
	sequence, ok := object.(*catalog.Sequence)
	switch {
	case object == nil:
		return nil, sqlerr.New(pgerrcode.UndefinedTable, "sequence with OID %d does not exist", id)
	case !ok:
		return nil, sqlerr.New(pgerrcode.WrongObjectType, "%q is not a sequence", object.Head().Name)
	case !sc.allows(&sequence.Header, either) && !sc.allows(&sequence.Header, or):
		return nil, errDenied("sequence", sequence.Name)
	}
	return sequence, nil
}

// NextVal implements builtin.Host.
func (s *Session) NextVal(id catalog.ID) (int64, error) {
	sequence, err := s.currentScope().sequence(id, catalog.Usage, catalog.Update)
	if err != nil {
		return 0, err
	}
	return s.step(sequence)
}

// NextIdentity is NextVal for an identity column, whose sequence needs no privilege.
func (s *Session) NextIdentity(id catalog.ID) (int64, error) {
	return s.step(catalog.Get[*catalog.Sequence](s.Catalog(), id))
}

func (s *Session) step(sequence *catalog.Sequence) (int64, error) {
	if err := s.refuseIfReadOnly("nextval()"); err != nil {
		return 0, err
	}
	next, err := s.tx.NextVal(sequence)
	if err == nil {
		s.drawLog(false).note(sequence.ID, next, true)
	}
	return next, err
}

// SetVal implements builtin.Host.
func (s *Session) SetVal(id catalog.ID, to int64, called bool) error {
	sequence, err := s.currentScope().sequence(id, catalog.Update, catalog.Update)
	if err != nil {
		return err
	}
	if err := s.refuseIfReadOnly("setval()"); err != nil {
		return err
	}
	done := false
	if m, changes := s.tx.Migration.(*schemachange.Migration); changes {
		done, err = m.SetVal(sequence, to, called)
	}
	if !done {
		err = s.tx.SetVal(sequence, to, called)
	}
	if err == nil && called {
		s.drawLog(false).note(id, to, false)
	}
	return err
}

// CurrVal implements builtin.Host.
func (s *Session) CurrVal(id catalog.ID) (int64, error) {
	sequence, err := s.currentScope().sequence(id, catalog.Usage, catalog.Select)
	if err != nil {
		return 0, err
	}
	var current int64
	if !s.recall(func(l *drawLog) (ok bool) { current, ok = l.current[id]; return ok }) {
		return 0, sqlerr.New(pgerrcode.ObjectNotInPrerequisiteState, "currval of sequence %q is not yet defined in this session", sequence.Name)
	}
	return current, nil
}

// LastVal implements builtin.Host.
func (s *Session) LastVal() (int64, error) {
	if s.tx.DrewUnawares {
		return 0, sqlerr.New(pgerrcode.SerializationFailure, "could not serialize access due to a concurrent schema change").
			WithDetail("It has added a column that draws from a sequence since the insert that lastval would refer to.")
	}
	var last catalog.ID
	if s.recall(func(l *drawLog) bool { last = l.last; return last != 0 }); s.Catalog().Object(last) == nil {
		return 0, sqlerr.New(pgerrcode.ObjectNotInPrerequisiteState, "lastval is not yet defined in this session")
	}
	return s.CurrVal(last)
}
