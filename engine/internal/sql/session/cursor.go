package session

import (
	"slices"
	"unsafe"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// The bits of DeclareCursorStmt.Options.
const (
	cursorBinary = 0x01
	cursorScroll = 0x02
	cursorHold   = 0x20
)

// reserveStep is how many bytes of a held cursor's rows are charged to the memory limit at a time.
const reserveStep = 1 << 20

func (s *Session) declareCursor(p *Portal, statement *pg.DeclareCursorStmt) (err error) {
	holdable := statement.Options&cursorHold != 0
	switch {
	case statement.Options&(cursorBinary|cursorScroll) != 0:
		return sqlerr.Unsupported("a BINARY or SCROLL cursor")
	case !holdable && !s.inBlock():
		return errNoBlock("DECLARE CURSOR")
	}
	var prepared *Prepared
	if p.prepared != nil {
		prepared = p.prepared.cursor
	} else if err := s.inStatement(func() error {
		prepared, err = s.prepareQuery(statement.Query, nil)
		return err
	}); err != nil {
		return err
	}
	if len(prepared.Params) > len(p.Arguments) {
		return errNoParameter()
	}
	cursor, err := s.portals.open(statement.Portalname, prepared)
	if err != nil {
		return err
	}
	copy(cursor.Arguments, p.Arguments)
	if err := s.advance(cursor, openOnly, s.out); err != nil || !holdable {
		return err
	}
	cursor.holdable = true
	return s.hold(cursor)
}

func errNoParameter() error {
	return sqlerr.New(pgerrcode.UndefinedParameter, "there is no parameter $1")
}

// hold copies the rest of a portal's rows, so that it no longer reads its tables.
func (s *Session) hold(cursor *Portal) error {
	if cursor.rows == nil {
		return nil
	}
	var rows [][]value.Datum
	for unpaid := 0; ; {
		row, err := s.nextRow(cursor)
		if err != nil {
			return err
		} else if row == nil {
			break
		}
		row = slices.Clone(row)
		unpaid += int(unsafe.Sizeof(row))
		for i, cell := range row {
			row[i] = cell.Clone()
			unpaid += int(unsafe.Sizeof(cell)) + cell.Size()
		}
		if rows = append(rows, row); unpaid >= reserveStep {
			unreserve, err := s.host.db.Store.Budget().Reserve(int64(unpaid))
			if err != nil {
				return err
			}
			cursor.unreserve, unpaid = append(cursor.unreserve, unreserve), 0
		}
	}
	cursor.tag.Rows = cursor.rows.Count()
	cursor.rows.Close()
	cursor.rows, cursor.reshaper, cursor.computed = nil, nil, builtin.RowsOf(rows)
	return nil
}

func (s *Session) fetch(p *Portal, statement *pg.FetchStmt) error {
	cursor, err := s.cursor(statement.Portalname)
	switch {
	case err != nil:
		return err
	case statement.Direction != pg.FetchDirection_FETCH_FORWARD || statement.HowMany <= 0:
		return sqlerr.Unsupported("moving a cursor other than forward")
	case cursor == p || cursor.statement.Node.GetSelectStmt() == nil:
		return sqlerr.Unsupported("FETCH from a portal that is not a SELECT")
	case !cursor.started:
		if err := s.advance(cursor, openOnly, s.out); err != nil {
			return err
		}
	}
	left := statement.HowMany
	next := func() ([]value.Datum, error) {
		if left--; left < 0 {
			return nil, nil
		}
		return s.nextRow(cursor)
	}
	if !statement.Ismove {
		p.tag, p.countsRows, p.computed = Tag{Command: "FETCH", Counted: true}, true, next
		return p.serve(cursor.columns)
	}
	for p.tag = (Tag{Command: "MOVE", Counted: true}); ; p.tag.Rows++ {
		if row, err := next(); row == nil || err != nil {
			return err
		}
	}
}

func (s *Session) cursor(name string) (*Portal, error) {
	if cursor := s.portals.named[name]; cursor != nil {
		return cursor, nil
	}
	return nil, sqlerr.New(pgerrcode.InvalidCursorName, "cursor %q does not exist", name)
}

func (s *Session) closeCursor(name string) (string, error) {
	if name == "" {
		s.closeAllCursors()
		return "CLOSE CURSOR ALL", nil
	}
	_, err := s.cursor(name)
	s.ClosePortal(name)
	return "CLOSE CURSOR", err
}

func (s *Session) closeAllCursors() {
	s.portals.closeIf(func(p *Portal) bool { return p != &s.portals.unnamed })
}
