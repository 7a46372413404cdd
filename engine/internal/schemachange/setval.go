package schemachange

import (
	"cmp"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
)

// setval is a call of that function.
type setval struct {
	sequence catalog.ID
	to       int64
	called   bool
	// restarted is the sequence with the counter that the call made.
	restarted *catalog.Sequence
}

func (s setval) position() catalog.Position {
	return catalog.Position{Counter: s.restarted.Counter.ID, Value: s.to, Called: s.called}
}

// recorder is a session in which setval only notes what it was asked.
type recorder struct {
	builtin.Host
	calls *[]setval
}

func (r recorder) SetVal(sequence catalog.ID, to int64, called bool) error {
	*r.calls = append(*r.calls, setval{sequence: sequence, to: to, called: called})
	return nil
}

// SetVal does setval as part of the change, if that is where it belongs: in a named change, after DDL on a table
// that others use, and where its value comes from rows that they write. Like RESTART it then takes effect at the cut.
func (m *Migration) SetVal(sequence *catalog.Sequence, to int64, called bool) (done bool, err error) {
	for _, c := range m.checks {
		c.setvalFollows = true
	}
	if !m.Named && !m.draws && m.ownsSetval != m.tx.View && !m.touchesCommitted() {
		return false, nil
	}
	view := m.tx.View
	defer m.tx.Resume(m.tx.Context(), view)
	if err := cmp.Or(sequence.CheckValue(to), m.lockPlanned([]catalog.ID{sequence.ID})); err != nil {
		return true, err
	}
	call := setval{sequence.ID, to, called, new(*sequence)}
	call.restarted.Counter = catalog.NewCounter(m.tx.DB().NewID(), to)
	call.restarted.Counter.Restore(call.position())
	m.tx.Edit(catalog.Edits{sequence.ID: call.restarted})
	push(m, &m.setvals, sequence.ID)
	if last := len(m.checks) - 1; last >= 0 && m.checks[last].view == view {
		m.checks[last].sets = append(m.checks[last].sets, call)
	}
	return true, nil
}

// repeat gives the check's counters the values that its setval calls would now set.
func (m *Migration) repeat(c *check, calls []setval) error {
	if len(calls) != len(c.sets) {
		return c.stale()
	}
	for i, call := range calls {
		made := &c.sets[i]
		if call.restarted = made.restarted; call == *made {
			continue
		}
		// A value that has been read or drawn since cannot be taken back.
		if call.sequence != made.sequence || c.setsSeen || made.restarted.Counter.Current() != made.position() {
			return c.stale()
		}
		if err := made.restarted.CheckValue(call.to); err != nil {
			return err
		}
		if final := catalog.Get[*catalog.Sequence](m.tx.Catalog(), call.sequence); final != nil && final.CheckValue(call.to) != nil {
			return c.stale()
		}
		*made = call
		made.restarted.Counter.Restore(made.position())
	}
	return nil
}
