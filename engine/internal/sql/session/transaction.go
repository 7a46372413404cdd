package session

import (
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

type blockState uint8

const (
	idle blockState = iota
	// An implicit transaction ends with the simple query, or at the next Sync.
	implicit
	explicit
	// A failed block has been rolled back to its last savepoint, and waits for the client to say how to go on.
	failed
)

// block is the state of the session's transaction.
type block struct {
	state    blockState
	readOnly bool
	// several says that the simple query being run holds more than one statement.
	several bool
	// pipelined is set while a portal runs that others may follow before Sync.
	pipelined  bool
	start      savepoint
	savepoints []savepoint
}

// savepoint is all that a rollback restores.
type savepoint struct {
	name     string
	storage  table.Savepoint
	settings settingsState
	readOnly bool
	locks    int
	portals  uint64
}

var errAborted = sqlerr.New(pgerrcode.InFailedSQLTransaction, "current transaction is aborted, commands ignored until end of transaction block")

// Status is the transaction status as ReadyForQuery spells it.
func (s *Session) Status() byte { return "ITTE"[s.block.state] }

// begin opens an implicit transaction, unless one is open.
func (s *Session) begin(at int64) {
	if s.block.state != idle {
		return
	}
	defaults := s.settings.current
	s.block.state, s.block.readOnly = implicit, defaults.DefaultReadOnly || s.tx.Standby
	s.block.start = savepoint{settings: s.settings, portals: s.portals.opened}
	s.tx.Isolation = isolation(defaults.DefaultRepeatableRead)
	s.env.TransactionTime = at
}

// beginNow is begin for a request that has not read the clock.
func (s *Session) beginNow() {
	if s.block.state == idle {
		s.begin(value.FromTime(time.Now()).Int())
	}
}

func isolation(repeatableRead bool) table.Isolation {
	if repeatableRead {
		return table.RepeatableRead
	}
	return table.ReadCommitted
}

// Sync commits the implicit transaction, if there is one.
func (s *Session) Sync(out Receiver) error {
	if s.block.state != implicit {
		return nil
	}
	s.enter("", out)
	return s.leave(s.commit())
}

func (s *Session) commit() error {
	s.portals.closeIf(func(p *Portal) bool { return !p.holdable })
	if s.tx.Active() {
		if err := s.tx.Commit(s.env.Context); err != nil {
			s.rollbackCount.Add(1)
			s.rollback()
			return err
		}
		s.commitCount.Add(1)
	}
	s.keepTransactionLocks(0)
	s.useSettings(settingsState{s.settings.lasting, s.settings.lasting})
	s.block.state, s.block.savepoints = idle, nil
	return nil
}

func (s *Session) rollback() {
	s.abandon()
	s.block.state, s.block.savepoints = idle, nil
}

// abandon undoes the whole transaction, but leaves the block open.
func (s *Session) abandon() {
	s.restore(&s.block.start)
	if s.tx.Active() {
		s.rollbackCount.Add(1)
		s.tx.Rollback()
	}
}

func (s *Session) rollbackTo(point *savepoint) {
	s.restore(point)
	s.tx.ReturnTo(point.storage)
	s.block.readOnly = point.readOnly
}

func (s *Session) restore(point *savepoint) {
	s.portals.closeIf(func(p *Portal) bool { return p.serial > point.portals })
	s.keepTransactionLocks(point.locks)
	s.useSettings(point.settings)
}

// Fail aborts the transaction after an error. As in PostgreSQL, what it had locked since its last
// savepoint is released at once, not when the client gets round to ROLLBACK.
func (s *Session) Fail(err error) {
	s.host.countError(sqlerr.Code(err))
	switch b := &s.block; {
	case b.state == implicit:
		s.rollback()
	case b.state == explicit && len(b.savepoints) > 0:
		s.rollbackTo(&b.savepoints[len(b.savepoints)-1])
		b.state = failed
	case b.state == explicit:
		s.abandon()
		b.state = failed
	}
	s.publish("", false)
}

// inBlock reports whether the statement shares its transaction with others by the client's choice.
func (s *Session) inBlock() bool { return s.block.state != implicit || s.block.several }

func (s *Session) refuseInBlock(command string) error {
	if s.inBlock() && !s.attached {
		return sqlerr.New(pgerrcode.ActiveSQLTransaction, "%s cannot run inside a transaction block", command)
	}
	return nil
}

func (s *Session) refuseIfReadOnly(command string) error {
	if s.block.readOnly || s.tx.Standby {
		return sqlerr.New(pgerrcode.ReadOnlySQLTransaction, "cannot execute %s in a read-only transaction", command)
	}
	return nil
}

func errNoBlock(command string) *sqlerr.Error {
	return sqlerr.New(pgerrcode.NoActiveSQLTransaction, "%s can only be used in transaction blocks", command)
}
