package session

import (
	"context"
	"io"
	"strings"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// Result is what Exec's last statement gave.
type Result struct {
	Tag     Tag
	Columns []query.Column
	Rows    [][]value.Datum
	Notices []*sqlerr.Error
}

// Text renders the rows as psql -At would, with "null" for NULL and times in UTC.
func (r *Result) Text() string {
	lines := make([]string, len(r.Rows))
	for i, row := range r.Rows {
		cells := make([]string, len(row))
		for j, cell := range row {
			cells[j] = value.Format(r.Columns[j].Type, cell, nil)
		}
		lines[i] = strings.Join(cells, "|")
	}
	return strings.Join(lines, "\n")
}

// Exec runs SQL for a caller in this process, as one round trip of a client would. With arguments,
// it must be one statement; each is a Text datum in its parameter's text form, or NULL.
func (s *Session) Exec(ctx context.Context, sql string, arguments ...value.Datum) (*Result, error) {
	s.follow(ctx)
	out := &collector{}
	var err error
	if len(arguments) == 0 {
		err = s.Run(sql, out)
	} else {
		err = s.runWith(sql, arguments, out)
	}
	if err != nil {
		s.Fail(err)
	}
	return &out.last, err
}

func (s *Session) runWith(sql string, arguments []value.Datum, out Receiver) error {
	if err := s.Prepare("", sql, nil); err != nil {
		return err
	}
	p, err := s.Bind("", "")
	if err != nil {
		return err
	}
	if len(arguments) != len(p.Arguments) {
		return sqlerr.New(pgerrcode.ProtocolViolation, "%d arguments were given for %d parameters", len(arguments), len(p.Arguments))
	}
	for i, argument := range arguments {
		if !argument.IsNull() {
			if err := p.SetText(i, argument.Text(), s.Formatting()); err != nil {
				return err
			}
		}
	}
	if _, err := s.Execute(p, allRows, true, out); err != nil {
		return err
	}
	return s.Sync(out)
}

// follow makes the end of ctx cancel the statements from now on.
func (s *Session) follow(ctx context.Context) {
	if s.control.parent != ctx {
		s.control.parent = ctx
		s.renewContext()
	}
}

// Attach opens a session of the owner inside a block on tx. The caller ends tx, and then closes the session.
func (h *Host) Attach(tx *table.Tx) (*Session, error) {
	s, err := h.open(Login{Settings: map[string]string{"application_name": "schema change"}}, tx)
	if err != nil {
		return nil, err
	}
	s.beginNow()
	s.attached, s.block.state = true, explicit
	return s, nil
}

// SetChangeOptions sets what the tesseract.* settings set, and the options that have no setting.
func (s *Session) SetChangeOptions(options changeapi.Options) {
	s.initial = s.initial.WithChange(options)
	s.useSettings(settingsState{s.settings.current.WithChange(options), s.settings.lasting.WithChange(options)})
}

// Step runs one statement of an attached session, and discards its rows.
func (s *Session) Step(ctx context.Context, statement parse.Statement) (Tag, error) {
	s.follow(ctx)
	s.enter(statement.Text, discard{})
	tag, err := s.runOne(statement, discard{})
	return tag, s.leave(err)
}

// discard is a Receiver that keeps nothing, and has no COPY data.
type discard struct{}

func (discard) Describe([]query.Column)                 {}
func (discard) Row([]query.Column, []value.Datum) error { return nil }
func (discard) Complete(Tag) error                      { return nil }
func (discard) Notice(string, *sqlerr.Error)            {}

func (discard) CopyIn(bool, int) (io.Reader, error) {
	return nil, sqlerr.Unsupported("COPY without a client connection")
}

func (discard) CopyOut(bool, int) (io.WriteCloser, error) {
	return nil, sqlerr.Unsupported("COPY without a client connection")
}

type collector struct {
	discard
	last, current Result
}

func (c *collector) Describe(columns []query.Column) { c.current.Columns = columns }

func (c *collector) Row(columns []query.Column, row []value.Datum) error {
	kept := make([]value.Datum, len(columns))
	for i := range kept {
		kept[i] = row[i].Clone()
	}
	c.current.Rows = append(c.current.Rows, kept)
	return nil
}

func (c *collector) Complete(tag Tag) error {
	c.current.Tag, c.current.Notices = tag, c.last.Notices
	c.last, c.current = c.current, Result{}
	return nil
}

func (c *collector) Notice(_ string, report *sqlerr.Error) {
	c.last.Notices = append(c.last.Notices, report)
}
