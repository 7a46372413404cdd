package session

import (
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Portal is one run of a statement. It ends with its transaction.
type Portal struct {
	// Arguments start as NULLs, for the caller of Bind to fill in.
	Arguments []value.Datum
	// Binary is the caller's note of which columns the client wants in binary.
	Binary []bool

	// texts has the arguments as the client spelled them, or "", while keepsTexts. They are read again if the
	// statement that was parsed for them meets a newer schema before it has done anything.
	texts      []string
	keepsTexts bool

	statement parse.Statement
	// prepared holds the plan and described holds what the client expects. They differ only for
	// EXECUTE, and are nil in a simple query.
	prepared, described *Prepared
	// serial orders the portal among savepoints. It is zero once the portal is closed.
	serial   uint64
	holdable bool

	started, announced, finished bool
	tag                          Tag
	// countsRows says that the tag counts the rows sent, not the rows written.
	countsRows bool
	columns    []query.Column
	reshaper   *reshaper
	// The rows come from a running plan, which reads view, or else from computed.
	rows     *query.Rows
	view     mvcc.View
	computed builtin.Rows
	// follows means that the plan reads rows which the transaction's schema change replaces in place,
	// between statements.
	follows bool
	// unreserve gives back the memory of computed rows.
	unreserve []func()
}

// Params returns the types of Arguments.
func (p *Portal) Params() []value.Type { return p.described.Params }

// SetText gives the i-th argument in text form.
func (p *Portal) SetText(i int, text string, settings *value.Settings) error {
	t := p.Params()[i]
	argument, err := value.ParseText(t, text, settings)
	if p.Arguments[i] = argument.Clone(); p.keepsTexts && t.OID != value.TextType.OID {
		if len(p.texts) == 0 {
			p.texts = slices.Grow(p.texts, len(p.Arguments))[:len(p.Arguments)]
		}
		p.texts[i] = strings.Clone(text)
	}
	return err
}

// Columns describes the portal's rows. It is nil if there are none.
func (p *Portal) Columns() []query.Column { return p.described.Columns }

// serve sets the columns that the rows will have, and sees to it that the client gets those it expects.
func (p *Portal) serve(columns []query.Column) (err error) {
	if p.columns = columns; p.described == nil {
		return nil
	}
	if p.reshaper, err = p.described.reshaperFor(columns); p.reshaper != nil {
		p.columns = p.reshaper.described
	}
	return err
}

// nextRow returns nil at the end.
func (s *Session) nextRow(p *Portal) (row []value.Datum, err error) {
	switch {
	case p.rows != nil:
		s.tx.Resume(s.env.Context, p.view)
		row, err = p.rows.Next()
	case p.computed != nil:
		row, err = p.computed()
	}
	if row == nil || err != nil || p.reshaper == nil {
		return row, err
	}
	return p.reshaper.apply(&s.env.Env, row)
}

func (p *Portal) release() {
	if p.rows != nil {
		p.rows.Close()
	}
	for _, unreserve := range p.unreserve {
		unreserve()
	}
	p.rows, p.computed, p.unreserve = nil, nil, nil
}

func (p *Portal) close() {
	p.release()
	p.serial = 0
}

// portals holds a session's open portals and cursors. The unnamed one is used again and again.
type portals struct {
	unnamed Portal
	named   map[string]*Portal
	opened  uint64
}

func (ps *portals) open(name string, prepared *Prepared) (*Portal, error) {
	p := &ps.unnamed
	if name == "" {
		p.close()
	} else if ps.named[name] != nil {
		return nil, sqlerr.New(pgerrcode.DuplicateCursor, "cursor %q already exists", name)
	} else {
		p = new(Portal)
		ps.named[name] = p
	}
	ps.opened++
	clear(p.Arguments)
	clear(p.texts)
	*p = Portal{Arguments: p.Arguments[:0], Binary: p.Binary[:0], texts: p.texts[:0], prepared: prepared, described: prepared, serial: ps.opened}
	if prepared != nil {
		p.statement, p.Arguments = prepared.statement, slices.Grow(p.Arguments, len(prepared.Params))[:len(prepared.Params)]
	}
	return p, nil
}

func (ps *portals) closeIf(doomed func(*Portal) bool) {
	if doomed(&ps.unnamed) {
		ps.unnamed.close()
	}
	if len(ps.named) == 0 {
		return
	}
	for name, p := range ps.named {
		if doomed(p) {
			p.close()
			delete(ps.named, name)
		}
	}
}

// Bind opens a portal on a prepared statement.
func (s *Session) Bind(portal, statement string) (*Portal, error) {
	prepared, err := s.Statement(statement)
	if err != nil {
		return nil, err
	}
	if err := s.admit(prepared.statement.Node); err != nil {
		return nil, err
	}
	s.beginNow()
	if err := s.refreshLabels(prepared); err != nil {
		return nil, err
	}
	p, err := s.portals.open(portal, prepared)
	if err == nil {
		p.keepsTexts, prepared.justParsed = prepared.justParsed || prepared.reinferred, false
	}
	return p, err
}

// Portal returns the open portal or cursor of that name.
func (s *Session) Portal(name string) (*Portal, error) {
	p := &s.portals.unnamed
	if name != "" {
		p = s.portals.named[name]
	}
	switch {
	case p != nil && p.serial != 0:
		return p, nil
	case s.block.state == failed: // which may be what closed it
		return nil, errAborted
	}
	return nil, sqlerr.New(pgerrcode.InvalidCursorName, "portal %q does not exist", strings.Clone(name))
}

// ClosePortal closes the portal of that name, if there is one.
func (s *Session) ClosePortal(name string) {
	if p, err := s.Portal(name); err == nil {
		p.close()
		delete(s.portals.named, name)
	}
}
