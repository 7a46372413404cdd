package schemachange

import (
	"fmt"
	"slices"
	"sync"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
)

// drawn has the sequences that the stages have taken values from. They do not pass the gates, so a lock keeps
// other changes from reading or replacing those counters.
type drawn struct {
	sequences sync.Map
	pinned    []catalog.ID
	// observedIn is the view of the last statement to ask for their values.
	observedIn mvcc.View
}

// Drew hears of each such draw, on any goroutine.
func (m *Migration) Drew(sequence *catalog.Sequence) {
	if _, known := m.drawn.sequences.Load(sequence); !known {
		m.drawn.sequences.Store(sequence, true)
	}
}

// ObservesDraws says that currval depends on what the backfills so far have drawn, which any write may add to.
func (m *Migration) ObservesDraws() {
	if !m.draws || m.drawn.observedIn == m.tx.View {
		return
	}
	m.drawn.observedIn = m.tx.View
	m.checkUnwritten(m.involvedTables(), m.settledAt(), m.tx.Savepoint())
}

func asksForDraws(s Statement) bool {
	return slices.Contains(s.Plan.Volatile, "currval") || slices.Contains(s.Plan.Volatile, "lastval")
}

func (m *Migration) unpinned() (sequences []*catalog.Sequence) {
	for key := range m.drawn.sequences.Range {
		if sequence := key.(*catalog.Sequence); !slices.Contains(m.drawn.pinned, sequence.ID) {
			sequences = append(sequences, sequence)
		}
	}
	return sequences
}

// pinDrawn takes the locks, and fails if another change got there first.
func (m *Migration) pinDrawn() error {
	for _, sequence := range m.unpinned() {
		if err := m.tx.ShareObject(sequence.ID); err != nil {
			return err
		}
		now := catalog.Get[*catalog.Sequence](m.tx.Committed(), sequence.ID)
		if sequence.Counter.Restart.Load() != nil || now != nil && now.Increment != sequence.Increment && !m.tx.Edited(now.ID) {
			return errStale(fmt.Sprintf("Another change has altered sequence %q.", sequence.Name))
		}
		push(m, &m.drawn.pinned, sequence.ID)
	}
	return nil
}

// recheckDrawn fails if late rows have taken a counter past the bounds that a later statement gave it.
func (m *Migration) recheckDrawn() error {
	for key := range m.drawn.sequences.Range {
		then := key.(*catalog.Sequence)
		final := catalog.Get[*catalog.Sequence](m.tx.Catalog(), then.ID)
		if final != nil && final.Counter == then.Counter && final.CheckValue(final.Counter.Current().Value) != nil {
			return errStale(fmt.Sprintf("Later rows have taken sequence %q past its new bounds.", final.Name))
		}
	}
	return nil
}

func setsSequence(s Statement) bool { return slices.Contains(s.Plan.Volatile, "setval") }

// readsAnyCounter reports whether a statement may learn the position of a sequence that its plan does not name.
func readsAnyCounter(s Statement) bool {
	return asksForDraws(s) || slices.Contains(s.Plan.Volatile, "nextval") ||
		slices.ContainsFunc(s.Plan.Virtuals, func(t *query.VirtualTable) bool { return t.Name == "pg_sequences" })
}

func (m *Migration) sequencesIn(s Statement) (ids []catalog.ID) {
	for _, access := range s.Plan.Access {
		if catalog.Get[*catalog.Sequence](m.tx.Catalog(), access.Object.ID) != nil {
			ids = append(ids, access.Object.ID)
		}
	}
	return ids
}

func (m *Migration) observesSequence(s Statement) bool {
	return readsAnyCounter(s) || m.sequencesIn(s) != nil
}

// consultSequences has a pause hold still the counters that a statement reads.
func (m *Migration) consultSequences(s Statement) error {
	ids := m.sequencesIn(s)
	if setsSequence(s) && readsAnyCounter(s) {
		for _, sequence := range catalog.All[*catalog.Sequence](m.tx.Committed()) {
			ids = appendNew(ids, sequence.ID)
		}
	}
	for _, id := range ids {
		m.involve(id, consulted)
	}
	return m.lockPlanned(ids)
}
