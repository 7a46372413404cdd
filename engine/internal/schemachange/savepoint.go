package schemachange

import (
	"slices"
	"sync"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// Mark implements table.Migration.
func (m *Migration) Mark() int { return len(m.undo) }

// RollbackTo implements table.Migration.
func (m *Migration) RollbackTo(mark int) {
	for _, undo := range slices.Backward(m.undo[mark:]) {
		undo()
	}
	m.undo, m.since.involved = m.undo[:mark], min(m.since.involved, len(m.involved))
}

// set assigns to a variable in a way that a savepoint undoes.
func set[T pass | []*pass | []catalog.ID](m *Migration, variable *T, to T) {
	was := *variable
	m.undo = append(m.undo, func() { *variable = was })
	*variable = to
}

// push appends to a list in a way that a savepoint undoes.
func push[T *pass | *check | claim | linkID | involvement | newColumn | catalog.ID](m *Migration, list *[]T, item T) {
	n := len(*list)
	m.undo = append(m.undo, func() { *list = (*list)[:n] })
	*list = append(*list, item)
}

// own has release called when the transaction ends, or is rolled back to before this.
func (m *Migration) own(release func()) {
	release = sync.OnceFunc(release)
	m.cleanup, m.undo = append(m.cleanup, release), append(m.undo, release)
}

// ReturnTo implements table.Migration.
func (m *Migration) ReturnTo(mark int, s table.Savepoint) {
	checks, involved, setvals := slices.Clone(m.checks), m.involvedTables(), len(m.setvals)
	m.RollbackTo(mark)
	m.undidSetval = m.undidSetval || len(m.setvals) < setvals
	defer m.checkUndone(s)
	for _, c := range checks[len(m.checks):] {
		if c.Answer == Discarded || c.void {
			continue
		}
		if c.before.Follows(s) {
			// It saw what is now undone, so it cannot be run again.
			c.known, c.before, c.tables = false, s, slices.DeleteFunc(slices.Concat(c.tables, involved), func(id catalog.ID) bool {
				return catalog.Get[*catalog.Table](m.tx.Committed(), id) == nil
			})
		}
		push(m, &m.checks, c)
	}
}
