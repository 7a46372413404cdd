package session

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// ErrTerminated ends a session that Terminate was called on.
var ErrTerminated = sqlerr.New(pgerrcode.AdminShutdown, "terminating connection due to administrator command")

var (
	errCanceled    = sqlerr.New(pgerrcode.QueryCanceled, "canceling statement due to user request")
	errTimedOut    = sqlerr.New(pgerrcode.QueryCanceled, "canceling statement due to statement timeout")
	errIdleInBlock = sqlerr.New(pgerrcode.IdleInTransactionSessionTimeout, "terminating connection due to idle-in-transaction timeout")
	errIdle        = sqlerr.New("57P05", "terminating connection due to idle-session timeout")
)

// control is the part of a session that other goroutines reach. Statements share one context, which
// is replaced only after it was cancelled, so that an undisturbed statement allocates nothing.
type control struct {
	// terminated holds the reason, once there is one.
	terminated atomic.Pointer[sqlerr.Error]
	// These belong to the session's goroutine, which sets armed while the timer may be running.
	parent context.Context
	timer  *time.Timer
	armed  bool

	sync.Mutex
	cancel   context.CancelCauseFunc
	deadline time.Time
	activity activity
}

func (s *Session) renewContext() {
	s.control.Lock()
	defer s.control.Unlock()
	if s.control.cancel != nil {
		s.control.cancel(errCanceled)
	}
	s.env.Context, s.control.cancel = context.WithCancelCause(s.control.parent)
	if s.Terminated() {
		s.control.cancel(s.Termination())
	}
}

// enter starts work on a request, and leave ends it with its outcome.
func (s *Session) enter(sql string, out Receiver) {
	if s.env.Context.Err() != nil {
		s.renewContext()
	}
	s.out = out
	s.env.StatementTime = value.FromTime(time.Now()).Int()
	s.publish(sql, true)
	s.startTimer()
}

func (s *Session) leave(err error) error {
	s.stopTimer()
	s.publish("", false)
	if err != nil && s.env.Context.Err() != nil && sqlerr.Code(err) == pgerrcode.QueryCanceled {
		return context.Cause(s.env.Context)
	}
	if err != nil {
		err = s.currentScope().conceal(err)
	}
	return err
}

// startTimer gives the statement that is about to run its statement_timeout.
func (s *Session) startTimer() {
	timeout, c := s.settings.current.StatementTimeout, &s.control
	if timeout == 0 {
		s.stopTimer()
		return
	}
	c.Lock()
	c.deadline, c.armed = time.Now().Add(timeout), true
	c.Unlock()
	if c.timer == nil {
		c.timer = time.AfterFunc(timeout, c.expire)
	} else {
		c.timer.Reset(timeout)
	}
}

func (s *Session) stopTimer() {
	if c := &s.control; c.armed {
		c.timer.Stop()
		c.Lock()
		c.deadline, c.armed = time.Time{}, false
		c.Unlock()
	}
}

func (c *control) expire() {
	c.Lock()
	defer c.Unlock()
	// The timer may have fired for a statement that has ended since.
	if !c.deadline.IsZero() && !time.Now().Before(c.deadline) {
		c.cancel(errTimedOut)
	}
}

func (s *Session) cancelStatement() {
	s.control.Lock()
	defer s.control.Unlock()
	if s.control.activity.running {
		s.control.cancel(errCanceled)
	}
}

// Terminate fails the running statement and all later ones, and interrupts the connection.
func (s *Session) Terminate() { s.terminate(ErrTerminated) }

func (s *Session) terminate(reason *sqlerr.Error) {
	s.control.Lock()
	s.control.terminated.CompareAndSwap(nil, reason)
	s.control.cancel(reason)
	s.control.Unlock()
	if s.login.Interrupt != nil {
		s.login.Interrupt()
	}
}

// Terminated reports whether Terminate was called.
func (s *Session) Terminated() bool { return s.control.terminated.Load() != nil }

// Termination returns what the client of a terminated session is told.
func (s *Session) Termination() error { return cmp.Or(s.control.terminated.Load(), ErrTerminated) }

// IdleTimeout returns how long the client may now stay silent, zero for ever, and what it is told after that.
func (s *Session) IdleTimeout() (time.Duration, error) {
	timeout, cause := s.settings.current.IdleInTransactionTimeout, errIdleInBlock
	if s.block.state == idle {
		timeout, cause = s.settings.current.IdleSessionTimeout, errIdle
	}
	if timeout == 0 {
		return 0, nil
	}
	return timeout, cause
}
