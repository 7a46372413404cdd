// Package session runs one client's statements: transaction blocks, settings, prepared statements,
// portals and COPY. It speaks no protocol; results go to a Receiver.
package session

import (
	"context"
	"crypto/rand"
	"io"
	"net"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/pgcatalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sql/settings"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Receiver takes the results of statements.
type Receiver interface {
	// Describe comes before the rows of a statement that returns rows, even if there are none.
	Describe(columns []query.Column)
	// Row may not keep row or its values.
	Row(columns []query.Column, row []value.Datum) error
	Complete(tag Tag) error
	Notice(severity string, report *sqlerr.Error)
	// CopyIn asks the client for data, which is read to its end unless the statement fails.
	CopyIn(binary bool, columns int) (io.Reader, error)
	// CopyOut gets one Write for each row, and Close if all went well.
	CopyOut(binary bool, columns int) (io.WriteCloser, error)
}

// Tag reports what a statement did. It is zero for an empty query.
type Tag struct {
	Command string
	// Rows means something only if Counted is set.
	Rows    int64
	Counted bool
}

// Append appends the tag as CommandComplete spells it.
func (t Tag) Append(dst []byte) []byte {
	if dst = append(dst, t.Command...); !t.Counted {
		return dst
	}
	if t.Command == "INSERT" {
		dst = append(dst, " 0"...) // once the new row's OID
	}
	return strconv.AppendInt(append(dst, ' '), t.Rows, 10)
}

func (t Tag) String() string { return string(t.Append(nil)) }

func parseTag(text string) Tag {
	rows, err := strconv.ParseInt(text[strings.LastIndexByte(text, ' ')+1:], 10, 64)
	if err != nil {
		return Tag{Command: text}
	}
	command, _, _ := strings.Cut(text, " ")
	return Tag{Command: command, Rows: rows, Counted: true}
}

// Login says who opens a session. The zero Login is the database's owner.
type Login struct {
	User, Database string
	Settings       map[string]string
	Address        net.Addr
	// Interrupt, if set, is called from another goroutine when the session is terminated.
	Interrupt func()
}

// Session is one client's state. Only Terminate and Terminated may be called concurrently.
//
// When a method that runs or prepares statements returns an error, the caller reports it to Fail.
type Session struct {
	host    *Host
	login   Login
	user    catalog.ID
	pid     int32
	secret  [4]byte
	started time.Time

	tx *table.Tx
	// attached says that tx belongs to someone else, who commits it.
	attached bool
	env      *expr.Env
	out      Receiver
	block    block
	control  control

	// initial is what RESET returns to, and reported is what SettingsToReport last saw.
	initial, reported *settings.Values
	settings          settingsState
	scope             scope
	// customSettings names the application's own settings. Once set, they exist even after a rollback.
	customSettings map[string]bool

	cache      query.Cache
	parsed     map[string]*Prepared
	statements map[string]*Prepared
	portals    portals

	sessionLocks, transactionLocks []builtin.AdvisoryLock
	draws                          draws

	statementCount, commitCount, rollbackCount atomic.Int64
}

// Open starts a session for a user who has been authenticated.
func (h *Host) Open(login Login) (*Session, error) {
	tx, err := h.db.NewTx()
	if err != nil {
		return nil, err
	}
	tx.Standby = h.standby
	s, err := h.open(login, tx)
	if err != nil {
		tx.Close()
	}
	return s, err
}

func (h *Host) open(login Login, tx *table.Tx) (*Session, error) {
	role := catalog.Get[*catalog.Role](h.db.Catalog(), catalog.OwnerRole)
	if login.User != "" {
		role = h.Role(login.User)
	}
	switch {
	case role == nil:
		return nil, sqlerr.New(pgerrcode.InvalidAuthorizationSpecification, "role %q does not exist", login.User).
			WithHint("The database's owner is %q.", DatabaseName)
	case !role.Login:
		return nil, sqlerr.New(pgerrcode.InvalidAuthorizationSpecification, "role %q is not permitted to log in", login.User)
	case login.Database != "" && login.Database != DatabaseName:
		return nil, sqlerr.New(pgerrcode.InvalidCatalogName, "database %q does not exist", login.Database).
			WithHint("The only database is %q.", DatabaseName)
	}
	s := &Session{
		host: h, login: login, user: role.ID, started: time.Now(), tx: tx, env: expr.NewEnv(),
		initial: h.defaults.WithRoles(role.ID, 0),
		parsed:  map[string]*Prepared{}, statements: map[string]*Prepared{}, customSettings: map[string]bool{},
	}
	s.login.User, tx.Carry = role.Name, schemachange.Carry
	s.portals.named = map[string]*Portal{}
	s.env.Host, s.env.Names = s, pgcatalog.Names(s)
	rand.Read(s.secret[:])
	s.follow(context.Background())

	s.useSettings(settingsState{s.initial, s.initial})
	for name, text := range login.Settings {
		if err := s.SetSetting(name, text, false); err != nil {
			return nil, err
		}
	}
	s.initial = s.settings.current
	h.register(s)
	return s, nil
}

// Close rolls back what is open and releases the session's locks.
func (s *Session) Close() {
	defer s.host.unregister(s)
	defer s.control.cancel(ErrTerminated)
	s.stopTimer()
	s.keepTransactionLocks(0)
	s.AdvisoryUnlockAll()
	s.portals.closeIf(func(*Portal) bool { return true })
	if s.attached {
		return
	}
	if s.tx.Started() {
		s.rollbackCount.Add(1)
	}
	s.tx.Close()
}

// CancelKey returns what Host.Cancel needs.
func (s *Session) CancelKey() (pid uint32, secret []byte) { return uint32(s.pid), s.secret[:] }

// Formatting returns what the text form of the session's values depends on.
func (s *Session) Formatting() *value.Settings { return &s.env.Settings }

func (s *Session) txn() *mvcc.Txn { return s.tx.Txn() }

func (s *Session) notify(severity string, report *sqlerr.Error) {
	if s.out != nil && s.settings.current.Sends(severity) {
		s.out.Notice(severity, report)
	}
}

func (s *Session) warn(code, format string, args ...any) {
	s.notify("WARNING", sqlerr.New(code, format, args...))
}
