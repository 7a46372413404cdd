package schemachange

import (
	"cmp"
	"sync/atomic"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/value"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// rowSource returns, for one goroutine, the function that gives the rows to be inserted for an input row.
type rowSource func(reader *ddam.Reader) func(input []byte, emit func(row []value.Datum) error) error

// derive makes an INSERT part of the change: the table gets the query's rows as of the cut. After Flush,
// count returns how many there are.
func (m *Migration) derive(f *flows) (count func() int64, err error) {
	id := f.Target.ID
	if m.options.Strategy == changeapi.Lazy {
		return nil, errLazy(f.Target)
	}
	stage, lookups, err := f.prepare()
	if err != nil {
		return nil, err
	}
	source := f.lastRows(lookups)
	if len(f.Arbiters) > 0 {
		if stage, lookups, source, err = m.skipConflicts(f, stage, lookups); err != nil {
			return nil, err
		}
	}
	relation, parents, children, err := m.affectedLinks(edit{table: id, assigned: allSlots(f.Target)})
	if err != nil {
		return nil, err
	}
	checks, later, err := m.parentChecks(parents, &lookups)
	if err != nil {
		return nil, err
	}
	// The rows go into a generation of their own, which earlier lookups and savepoints do not see.
	m.involve(id, moved)
	added := f.estimate.last
	bytes := int64(added.count * (rowBytes + linkBytes/2 + added.width(len(f.Target.Columns))))
	entries := int64(added.count) * int64(len(f.Target.Indexes)) * entryBytes
	w := work{copies: true, rebuilds: true, bytes: bytes + entries}
	if len(f.Arbiters) > 0 {
		// The candidates are a second copy, which looks up its keys twice.
		w.bytes = 2*w.bytes + int64(added.count)*int64(len(f.Arbiters))*(2*needBytes+seenBytes)
	}
	w.bytes += int64(added.count) * int64(len(checks.links)) * needBytes
	if err := cmp.Or(m.add(id, w), m.Seal(id)); err != nil {
		return nil, err
	}
	m.added[id] = addedRows{sample{added.rows, m.added[id].count + added.count}, relation.Types, m.added[id].bytes + bytes}
	base := m.sealed[len(m.sealed)-1]
	p := &pass{
		table: id, output: base.output, catalog: base.catalog, targets: base.targets, indexedBy: base.indexedBy,
		derives: true, copies: true, live: f.live || anyLive(lookups),
	}
	var rows atomic.Int64
	stage.Output = p.output.Heap
	for _, index := range p.targets {
		stage.Indexes = append(stage.Indexes, ddam.Target{Index: index.Def.Tree})
	}
	stage.Replacing = func(_ mvcc.RID, old, row []byte) error {
		rows.Add(int64(min(len(row), 1) - min(len(old), 1)))
		return nil
	}
	stage.NewTransform = func(reader *ddam.Reader) ddam.Transform {
		each, out, finder, env := source(reader), p.newOutput(), newFinder(reader, lookups, 0), f.env.Fork()
		return func(input []byte, emit ddam.Emit) error {
			return each(input, func(row []value.Datum) error {
				if err := cmp.Or(relation.Check(env, row), checks.run(finder, env, nil, row)); err != nil {
					return err
				}
				return out.emit(row, emit)
			})
		}
	}
	reportFailure := stage.Report
	stage.Report = func(v ddam.Violation) error {
		if v.Err != nil {
			return reportFailure(v)
		}
		return p.report(v)
	}
	push(m, &m.sealed, p)
	m.addStage(stage, lookups)
	m.step.HoldsWriters = m.step.HoldsWriters || p.live && m.options.Strategy == changeapi.Blocking
	m.classify(true, false)
	for _, link := range children {
		if link.ForeignKey() == nil {
			later = append(later, m.verifying(link))
		}
	}
	for i := 0; err == nil && i < len(later); i++ {
		_, err = later[i]()
	}
	return rows.Load, err
}

func allSlots(def *catalog.Table) []int {
	slots := make([]int, len(def.Columns))
	for slot := range slots {
		slots[slot] = slot
	}
	return slots
}

func (f *flows) lastRows(lookups []*lookup) rowSource {
	return func(reader *ddam.Reader) func([]byte, func([]value.Datum) error) error {
		return f.newRun(len(f.Flows)-1, reader, f.env.Fork(), lookups).each
	}
}
