package schemachange

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/arena"
	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// step is one thing that a pass does to each row.
type step struct {
	statement int
	// column or constraint is what a failure is blamed on, unless the error names its own.
	column, constraint string
	// enforced reports, for a check, whether a version of the table makes the same one.
	enforced func(*catalog.Table) bool
	// writes lists the slots that the step sets. A step that neither writes nor deletes is a check.
	writes  []int
	deletes bool
	lookups []*lookup
	env     *expr.Env
	// volatile has each row keep what volatile functions gave for it, numbers has the scan keep order,
	// and coarse is as for a stage.
	volatile, numbers, coarse bool
	// budget, if set, has memory set aside for its lookups.
	budget *arena.Budget
	// bind returns the step's function for one goroutine.
	bind func(r *stepRun) rowFunc
}

// rowFunc changes a row in place, and says whether to keep it.
type rowFunc func(row []value.Datum) (keep bool, err error)

func (s *step) transforms() bool { return s.deletes || len(s.writes) > 0 }

// pass is a fused run of steps over one table, and one stage of the change.
type pass struct {
	// table is the table whose rows or indexes come out.
	table catalog.ID
	input *catalog.Table
	steps []*step
	// missing has each slot's value in the rows that predate it, as the first step to see the slot had it.
	missing []value.Datum
	copies  bool
	// bytes is the memory that it is thought to need.
	bytes int64
	// live means that other transactions' writes can reach the pass.
	live bool
	lazy bool
	// rechecksKeys has it look for duplicates in the unique indexes that it does not build, and upserted
	// says that the transaction would have gone round them.
	rechecksKeys, upserted bool
	// unjudged has the indexes, yet to be built, that may refuse the rows as the steps so far leave them.
	unjudged []*table.Index
	// indexedBy has the statement that asked for each index that the pass builds.
	indexedBy map[catalog.ID]int
	// derives marks the pass that stands for a query's adding rows to the table. It has no input or steps.
	derives bool

	// The rest is set when the pass is sealed.
	catalog *catalog.Catalog
	output  *catalog.Table
	targets []*table.Index
	stage   int
}

func (p *pass) any(matches func(*step) bool) bool { return slices.ContainsFunc(p.steps, matches) }

// work is what one call adds to a table's pass.
type work struct {
	step *step
	// fallible marks a rewrite that may refuse a row.
	fallible bool
	// rekeys lists the slots whose index keys change. With rebuilds, every index is built anew.
	rekeys           []int
	copies, rebuilds bool
	rechecksKeys     bool
	// bytes is what it needs besides a copy of the table as it is.
	bytes int64
	// mayBeLazy marks a rewrite that table.LazyConversion can repeat.
	mayBeLazy bool
}

// add gives work to a table's open pass. Call it before editing the table's definition to match.
func (m *Migration) add(id catalog.ID, w work) error {
	if s := w.step; s != nil && s.transforms() {
		if err := m.judgeBefore(id, func(index *table.Index) bool { return s.deletes || overlap(index.Reads, w.rekeys) }); err != nil {
			return err
		}
	}
	def := m.tx.Table(id)
	p := m.openPass(id)
	if p == nil {
		p = &pass{table: id, input: def, live: m.Shared(id), indexedBy: map[catalog.ID]int{}}
		p.lazy = p.live && m.options.Strategy == changeapi.Lazy
		set(m, &m.open, append(slices.Clip(m.open), p))
		m.need(p, stageBytes)
	}
	next := *p
	next.noteColumns(def)
	next.rechecksKeys = p.rechecksKeys || w.rechecksKeys
	next.upserted = m.tx.Txn().Using(mvcc.Object(id))&mvcc.Upserts != 0
	if s := w.step; s != nil {
		s.statement = m.step.Statement
		next.steps, w.copies = append(slices.Clip(p.steps), s), w.copies || s.transforms()
		next.live = next.live || anyLive(s.lookups)
	}
	next.copies = p.copies || w.copies
	m.involve(id, verified)
	copied := p.copies
	set(m, p, next)
	m.describe(p, copied, w)

	var rebuilt bool
	if w.copies {
		var err error
		if rebuilt, err = m.retireStorage(p, w); err != nil {
			return err
		}
	}
	if p.lazy && (!w.mayBeLazy || rebuilt) {
		return errLazy(def)
	}
	return nil
}

func (m *Migration) leaveUnjudged(p *pass, index *table.Index) {
	if index.Def.Unique || index.Def.Slots() == nil {
		next := *p
		next.unjudged = append(slices.Clip(p.unjudged), index)
		set(m, p, next)
	}
}

// judgeBefore seals a table's pass if what comes next would keep one of its indexes from seeing the rows
// as they are now. A pass builds its indexes from what its last step gives.
func (m *Migration) judgeBefore(id catalog.ID, hides func(*table.Index) bool) error {
	if p := m.openPass(id); p != nil && slices.ContainsFunc(p.unjudged, hides) {
		return m.Seal(id)
	}
	return nil
}

// WillDropIndexes comes before a statement takes any from a table.
func (m *Migration) WillDropIndexes(id catalog.ID, drops func(*table.Index) bool) error {
	return m.judgeBefore(id, drops)
}

func errLazy(def *catalog.Table) error {
	return sqlerr.Unsupported("the Lazy strategy for this change to table %q", def.Name).
		WithDetail("Lazy commits before it reads a row, so it only takes type changes that cannot fail and keep every index.").
		WithHint("Use the Online strategy.")
}

func (m *Migration) openPass(id catalog.ID) *pass {
	if i := slices.IndexFunc(m.open, func(p *pass) bool { return p.table == id }); i >= 0 {
		return m.open[i]
	}
	return nil
}

func (p *pass) noteColumns(def *catalog.Table) {
	p.missing = slices.Clip(p.missing)
	for _, column := range def.Columns[len(p.missing):] {
		p.missing = append(p.missing, column.MissingValue())
	}
}

// retireStorage takes the heap, and the indexes that cannot be reused, out of a table that is to be copied.
func (m *Migration) retireStorage(p *pass, w work) (rebuilt bool, err error) {
	c, def := m.tx.Catalog(), m.tx.Table(p.table).Clone()
	var writes []int
	if w.step != nil {
		writes = w.step.writes
	}
	for i := range def.Indexes {
		index := &def.Indexes[i]
		keys, err := table.CompileIndex(c, def, index)
		if err != nil {
			return false, err
		}
		// An expression is bound to its columns' types, even where their keys stay the same.
		changed := w.rekeys
		if index.Slots() == nil {
			changed = writes
		}
		if w.rebuilds || overlap(keys.Reads, changed) {
			if rebuilt = true; index.Tree != nil {
				m.need(p, m.size(p.input)*entryBytes)
			}
			index.Tree, p.indexedBy[index.ID] = nil, m.step.Statement
		}
		if overlap(keys.Reads, changed) {
			m.leaveUnjudged(p, keys)
		}
	}
	def.Heap = nil
	m.tx.Edit(catalog.Edits{def.ID: def})
	return rebuilt, nil
}

// describe enters work in the statement's line of the plan.
func (m *Migration) describe(p *pass, copied bool, w work) {
	if p.live {
		m.upkeep(changeapi.Maintained)
	}
	m.step.Rows = max(m.step.Rows, m.size(p.input))
	if m.need(p, w.bytes); w.copies && !copied {
		m.need(p, m.heapBytes(p.input))
	}
	m.step.HoldsWriters = m.step.HoldsWriters || p.live && m.options.Strategy == changeapi.Blocking
	m.classify(w.copies, w.fallible || w.step != nil && !w.step.transforms())
}

// need enters memory in the plan, and in what the pass reserves when it is sealed.
func (m *Migration) need(p *pass, bytes int64) {
	next := *p
	next.bytes += bytes
	set(m, p, next)
	m.step.ExtraBytes += bytes
}

func (m *Migration) classify(copies, verifies bool) {
	class := m.step.Class
	copies = copies || class == changeapi.Copy || class == changeapi.CopyAndVerify
	verifies = verifies || class == changeapi.Verify || class == changeapi.CopyAndVerify
	switch {
	case copies && verifies:
		m.step.Class = changeapi.CopyAndVerify
	case copies:
		m.step.Class = changeapi.Copy
	case verifies:
		m.step.Class = changeapi.Verify
	}
}

// Vacant reports whether a table has no rows and nobody else can give it any, so that steps are needless.
func (m *Migration) Vacant(id catalog.ID) bool {
	heap := m.tx.Table(id).Heap
	return !m.Shared(id) && m.openPass(id) == nil && heap.Rows().Limit() == 0 && !m.derives(id)
}

func (m *Migration) derives(id catalog.ID) bool {
	return slices.ContainsFunc(m.sealed, func(p *pass) bool { return p.table == id && p.derives })
}

// recomputes reports whether other transactions' writes can change what the steps so far make of a table's rows.
func (m *Migration) recomputes(id catalog.ID) bool {
	return slices.ContainsFunc(slices.Concat(m.sealed, m.open), func(p *pass) bool { return p.table == id && p.live && p.any((*step).transforms) })
}

// dependsOnOthers reports whether one of a table's rows can change without being written, so that its lock
// does not hold it still.
func (m *Migration) dependsOnOthers(id catalog.ID) bool {
	looksUp := func(s *step) bool { return s.transforms() && len(s.lookups) > 0 }
	return slices.ContainsFunc(slices.Concat(m.sealed, m.open), func(p *pass) bool { return p.table == id && p.live && (p.derives || p.any(looksUp)) })
}

// copies counts the generations of a table that the change keeps up to date.
func (m *Migration) copies(id catalog.ID) (n int) {
	for _, p := range m.sealed {
		if p.table == id && p.copies && !p.derives {
			n++
		}
	}
	return n
}

func overlap(a, b []int) bool {
	return slices.ContainsFunc(a, func(slot int) bool { return slices.Contains(b, slot) })
}
