package schemachange

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/arena"
	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// sealAll closes the open passes. The lazy ones are left for the commit.
func (m *Migration) sealAll(committing bool) error {
	for _, p := range m.open {
		if p.lazy && !committing {
			continue
		}
		if err := m.seal(p); err != nil {
			return err
		}
	}
	return nil
}

// Seal closes a table's open pass, before its rows are looked up or given up.
func (m *Migration) Seal(id catalog.ID) error {
	p := m.openPass(id)
	switch {
	case p == nil:
		return nil
	case p.lazy:
		return sqlerr.Unsupported("using table %q in the transaction that changes it lazily", p.input.Name)
	}
	return m.seal(p)
}

// seal gives the table its new heap and indexes, and makes the pass a stage.
func (m *Migration) seal(p *pass) error {
	set(m, &m.open, slices.DeleteFunc(slices.Clone(m.open), func(other *pass) bool { return other == p }))
	def, sealed := m.tx.Table(p.table).Clone(), *p
	sealed.noteColumns(def)

	budget, err := m.earmark(def, p.bytes)
	if err != nil {
		return err
	}
	if p.copies {
		def.Heap = m.tx.NewHeap(p.input.Heap.Rows(), budget)
		def.HeapID = def.Heap.ID()
	}
	stage := ddam.Stage{Input: p.input.Heap, Budget: budget}
	for i := range def.Indexes {
		index := &def.Indexes[i]
		keys, err := table.CompileIndex(m.tx.Catalog(), def, index)
		if err != nil {
			return err
		}
		existing := index.Tree != nil
		if !existing {
			index.Tree = m.tx.NewIndex(def.Heap, budget, keys.KeyOfStored)
		} else if p.copies {
			def.Heap.Attach(index.Tree)
		}
		if !existing || p.rechecksKeys && index.Unique {
			sealed.targets = append(sealed.targets, keys)
			stage.Indexes = append(stage.Indexes, ddam.Target{Index: index.Tree, Existing: existing})
		}
	}
	if p.copies {
		stage.Output, stage.Rewrites = def.Heap, true
	}
	if p.copies || slices.ContainsFunc(stage.Indexes, func(t ddam.Target) bool { return !t.Existing }) {
		m.tx.Edit(catalog.Edits{def.ID: def})
	}
	sealed.catalog, sealed.output = m.tx.Catalog(), def
	if p.lazy {
		push(m, &m.lazy, p.table)
		stage.Lazy = true
	}
	m.start(&sealed, stage)
	return nil
}

// reserve is earmark for memory that is not in the plan yet.
func (m *Migration) reserve(def *catalog.Table, bytes int64) (*arena.Budget, error) {
	m.step.ExtraBytes += bytes
	return m.earmark(def, bytes)
}

// earmark sets memory aside for work on a table (nil: none), so that a change that would not fit fails
// before it starts.
func (m *Migration) earmark(def *catalog.Table, bytes int64) (*arena.Budget, error) {
	budget := m.tx.DB().Store.Budget()
	if m.tx.Rehearsal {
		return budget, nil
	}
	reserved, release, err := budget.Earmark(bytes)
	if err != nil {
		report := *sqlerr.From(err)
		what := "keeping a query true until the cut"
		if def != nil {
			what, report.Table = fmt.Sprintf("changing table %q", def.Name), def.Name
		}
		report.Message = fmt.Sprintf("%s needs %d MiB more memory, and %d MiB is free", what, bytes>>20+1, max(budget.Limit()-budget.Used(), 0)>>20)
		report.Hint = "Raise the memory limit, or delete rows first."
		return nil, &report
	}
	m.reservations, m.undo = append(m.reservations, release), append(m.undo, release)
	return reserved, nil
}

// start hands a sealed pass to ddam.
func (m *Migration) start(p *pass, stage ddam.Stage) {
	push(m, &m.sealed, p)
	var lookups []*lookup
	for _, s := range p.steps {
		lookups, stage.Budget = append(lookups, s.lookups...), cmp.Or(s.budget, stage.Budget)
		stage.TakesNotes, stage.Sequential, stage.Coarse = stage.TakesNotes || s.volatile, stage.Sequential || s.numbers, stage.Coarse || s.coarse
	}
	p.stage, stage.NewTransform, stage.Report = m.pipeline.Len(), p.newTransform, p.report
	m.guard(p.input.ID)
	m.addStage(stage, lookups)
}

// addStage appends a stage, which sees the transaction's writes so far.
func (m *Migration) addStage(stage ddam.Stage, lookups []*lookup) {
	if m.tx.Rehearsal {
		return
	}
	for _, l := range lookups {
		m.guard(l.table)
		stage.Sources = append(stage.Sources, l.Source)
	}
	txn, n := m.tx.Txn(), m.pipeline.Len()
	report := stage.Report
	stage.Report = func(v ddam.Violation) error {
		if !v.Guarded {
			m.caught.reported = n + 1
		}
		return report(v)
	}
	txn.NextCommand()
	m.pipeline.Add(stage, *cmp.Or(m.asOf, new(txn.View())))
	m.undo = append(m.undo, func() { m.pipeline.Truncate(n) })
}

// guard has other transactions try their writes to a table against the change, under RejectWrites.
func (m *Migration) guard(id catalog.ID) {
	live := catalog.Get[*catalog.Table](m.tx.Committed(), id)
	if m.options.OnConflict != changeapi.RejectWrites || live == nil || m.tx.Rehearsal || live.Version.Guard.Load() != nil {
		return
	}
	owner, change := m.tx.Txn(), m.pipeline
	guard := catalog.Guard(func(writer *mvcc.Txn, rid mvcc.RID, row []byte, committing bool) error {
		if writer == owner {
			return nil
		}
		err := change.Guard(writer, live.Heap, rid, row)
		if !committing && m.addsDeferrable.Load() && sqlerr.Code(err) == pgerrcode.ForeignKeyViolation {
			return nil
		}
		return err
	})
	live.Version.Guard.Store(&guard)
	m.own(func() { live.Version.Guard.CompareAndSwap(&guard, nil) })
}
