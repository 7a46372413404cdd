package pgwire

import (
	"fmt"
	"slices"
	"unsafe"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/tesseract-db/tesseract/engine/internal/sql/session"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

func (c *conn) parse(body []byte) error {
	var message pgproto3.Parse
	if message.Decode(body) != nil {
		return violation("invalid message format")
	}
	if err := c.session.Prepare(message.Name, message.Query, message.ParameterOIDs); err != nil {
		return err
	}
	c.send(&pgproto3.ParseComplete{})
	return nil
}

func (c *conn) bind(body []byte) error {
	message := cursor{rest: body}
	portalName, statementName := message.text(), message.text()
	portal, err := c.session.Bind(string(portalName), borrow(statementName))
	if err != nil {
		return err
	}
	types := portal.Params()
	if c.formats, err = readFormats(&message, c.formats, len(types)); err != nil {
		return err
	}
	if given := message.unsigned(2); given != len(types) {
		return violation("bind message supplies %d parameters, but prepared statement %q requires %d", given, statementName, len(types))
	}
	for i, t := range types {
		size := message.int32()
		if size == -1 {
			continue
		}
		if encoded := message.bytes(size); c.formats[i] {
			portal.Arguments[i], err = value.ParseBinary(t, encoded)
		} else {
			err = portal.SetText(i, borrow(encoded), c.session.Formatting())
		}
		if err != nil && !message.overrun {
			report := *sqlerr.From(err)
			report.Where = fmt.Sprintf("portal %q parameter $%d", portalName, i+1)
			return &report
		}
	}
	if portal.Binary, err = readFormats(&message, portal.Binary, len(portal.Columns())); err != nil {
		return err
	}
	if err := message.finish(); err != nil {
		return err
	}
	c.send(&pgproto3.BindComplete{})
	return nil
}

// readFormats expands a list of format codes to one flag for each of n values: whether it is binary.
func readFormats(message *cursor, binary []bool, n int) ([]bool, error) {
	count := message.unsigned(2)
	if count > 1 && count != n {
		return binary, violation("bind message has %d formats for %d values", count, n)
	}
	binary = slices.Grow(binary[:0], n)[:n]
	code := 0
	for i := range max(n, count) {
		if i < count {
			code = message.unsigned(2)
		}
		if code > 1 {
			return binary, sqlerr.New(pgerrcode.InvalidParameterValue, "unsupported format code: %d", code)
		}
		if i < n {
			binary[i] = code == 1
		}
	}
	return binary, nil
}

// readTarget decodes the body of Describe and Close.
func readTarget(body []byte) (isPortal bool, name string, err error) {
	message := cursor{rest: body}
	kind, name := message.unsigned(1), borrow(message.text())
	if kind != 'P' && kind != 'S' {
		return false, "", violation("invalid message subtype %d", kind)
	}
	return kind == 'P', name, message.finish()
}

func (c *conn) describe(body []byte) error {
	isPortal, name, err := readTarget(body)
	if err != nil {
		return err
	}
	if isPortal {
		portal, err := c.session.Portal(name)
		if err == nil {
			c.sendDescription(portal.Columns(), portal.Binary)
		}
		return err
	}
	statement, err := c.session.Statement(name)
	if err != nil {
		return err
	}
	oids := make([]uint32, len(statement.Params))
	for i, t := range statement.Params {
		oids[i] = t.OID
	}
	c.send(&pgproto3.ParameterDescription{ParameterOIDs: oids})
	c.sendDescription(statement.Columns, nil)
	return nil
}

func (c *conn) execute(body []byte) (err error) {
	message := cursor{rest: body}
	name, maxRows := message.text(), message.int32()
	if err := message.finish(); err != nil {
		return err
	}
	if c.portal, err = c.session.Portal(borrow(name)); err != nil {
		return err
	}
	suspended, err := c.session.Execute(c.portal, int64(maxRows), c.in.comesNext('S'), c)
	if suspended {
		c.send(&pgproto3.PortalSuspended{})
	}
	return err
}

func (c *conn) close(body []byte) error {
	isPortal, name, err := readTarget(body)
	if err != nil {
		return err
	}
	if isPortal {
		c.session.ClosePortal(name)
	} else {
		c.session.CloseStatement(name)
	}
	c.send(&pgproto3.CloseComplete{})
	return nil
}

// borrow views part of a message as a string, which must not outlive the message.
func borrow(text []byte) string { return unsafe.String(unsafe.SliceData(text), len(text)) }

var _ session.Receiver = (*conn)(nil)
