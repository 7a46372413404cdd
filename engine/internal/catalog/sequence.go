package catalog

import (
	"sync"
	"sync/atomic"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// reserveAhead is how many values one log record covers. A crash skips at most this many.
const reserveAhead = 32

// Sequence is a number generator. Its settings are transactional and its Counter is not.
type Sequence struct {
	Header
	Type      value.Type `json:"type"`
	Start     int64      `json:"start"`
	Increment int64      `json:"increment"`
	Min       int64      `json:"min"`
	Max       int64      `json:"max"`
	Cache     int64      `json:"cache,omitempty"`
	Cycle     bool       `json:"cycle,omitempty"`
	// OwnerTable and OwnerSlot name the column that the sequence is dropped with, if any.
	OwnerTable ID  `json:"ownerTable,omitempty"`
	OwnerSlot  int `json:"ownerSlot,omitempty"`
	// Counter is shared by all versions of the sequence until a RESTART gives it a new one.
	Counter *Counter `json:"counter"`
}

// Names implements Object.
func (s *Sequence) Names() []Name { return []Name{{Relations, s.Schema, s.Name}} }

// Position is a counter's state: its last value or, until Called, its next.
type Position struct {
	Counter ID    `json:"counter"`
	Value   int64 `json:"value"`
	Called  bool  `json:"called,omitempty"`
}

// Counter hands out a sequence's values.
type Counter struct {
	ID ID `json:"id"`
	// Restart is set at the cut of the change that gives the sequence another counter.
	Restart atomic.Pointer[Restart] `json:"-"`
	// settled is set from Settle until the next position is logged.
	settled atomic.Bool

	mu struct {
		sync.Mutex
		current Position
		// logged is where recovery resumes: never behind a value that was handed out.
		logged    Position
		loggedSeq uint64
		// reserved counts the steps that logged still covers, if they are taken in this course.
		reserved int
		course   course
	}
}

type course struct{ increment, min, max int64 }

// Restart leads from a Counter to the sequence that has its successor.
type Restart struct {
	At       uint64
	Sequence *Sequence
}

// A Journal appends a position to the log and returns the record's sequence number.
type Journal func(Position) uint64

// NewCounter returns a counter whose first value is start.
func NewCounter(id ID, start int64) *Counter {
	c := &Counter{ID: id}
	c.Restore(Position{Counter: id, Value: start})
	return c
}

// Restore puts the counter where recovery found it.
func (c *Counter) Restore(p Position) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.mu.current, c.mu.logged, c.mu.reserved = p, p, 0
}

// Current returns the counter's state.
func (c *Counter) Current() Position {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.mu.current
}

// Settle gives up the reserved values and returns the position to store. The next value is logged
// anew, so a clean restart leaves no gap.
func (c *Counter) Settle() Position {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.mu.logged, c.mu.reserved = c.mu.current, 0
	c.settled.Store(true)
	return c.mu.current
}

// Settled reports whether what Settle returned may still go into the log, without setting a newer position back.
func (c *Counter) Settled() bool { return c.settled.Load() }

func (c *Counter) log(journal Journal) uint64 {
	c.settled.Store(false)
	c.mu.loggedSeq = journal(c.mu.logged)
	return c.mu.loggedSeq
}

// Next returns the next value, and the log record that must be durable before a client relies on it.
func (s *Sequence) Next(journal Journal) (next int64, seq uint64, err error) {
	state := &s.Counter.mu
	state.Lock()
	defer state.Unlock()
	next = state.current.Value
	if state.current.Called {
		var ok bool
		if next, ok = s.after(next); !ok {
			end, limit := "maximum", s.Max
			if s.Increment < 0 {
				end, limit = "minimum", s.Min
			}
			return 0, 0, sqlerr.New(pgerrcode.SequenceGeneratorLimitExceeded,
				"nextval: reached %s value of sequence %q (%d)", end, s.Name, limit)
		}
	}
	state.current.Value, state.current.Called = next, true
	present := course{s.Increment, s.Min, s.Max}
	if state.reserved > 0 && state.course == present {
		state.reserved--
		return next, state.loggedSeq, nil
	}
	state.logged, state.reserved, state.course = state.current, 0, present
	for state.reserved < reserveAhead {
		// It stops where a cycle would start again, since the bounds may be widened before that.
		ahead, ok := s.step(state.logged.Value)
		if !ok {
			break
		}
		state.logged.Value = ahead
		state.reserved++
	}
	return next, s.Counter.log(journal), nil
}

// Set is setval. It returns the log record that must be durable before a client relies on it.
func (s *Sequence) Set(journal Journal, to int64, called bool) (seq uint64, err error) {
	if err := s.CheckValue(to); err != nil {
		return 0, err
	}
	state := &s.Counter.mu
	state.Lock()
	defer state.Unlock()
	state.current.Value, state.current.Called = to, called
	state.logged, state.reserved = state.current, 0
	return s.Counter.log(journal), nil
}

// CheckValue refuses what setval may not set.
func (s *Sequence) CheckValue(to int64) error {
	if to < s.Min || to > s.Max {
		return sqlerr.New(pgerrcode.NumericValueOutOfRange, "setval: value %d is out of bounds for sequence %q (%d..%d)", to, s.Name, s.Min, s.Max)
	}
	return nil
}

func (s *Sequence) step(last int64) (next int64, inBounds bool) {
	next = last + s.Increment
	overflowed := (next > last) != (s.Increment > 0)
	return next, !overflowed && next >= s.Min && next <= s.Max
}

func (s *Sequence) after(last int64) (int64, bool) {
	switch next, inBounds := s.step(last); {
	case inBounds:
		return next, true
	case s.Increment > 0:
		return s.Min, s.Cycle
	}
	return s.Max, s.Cycle
}
