package schemachange

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// lookup finds the rows of a table, as the change has it at this point, by equality on some slots.
type lookup struct {
	def    *catalog.Table
	layout table.Layout
	slots  []int
	// reads has every slot that matters to the one who looks.
	reads []int
	index *table.Index
	// live is as for a pass; current is ddam.Source.Current.
	live, current bool
}

// newLookup uses one of the table's indexes, or has the change build one for as long as it lasts.
func (m *Migration) newLookup(id catalog.ID, slots, reads []int) (*lookup, error) {
	if err := m.tx.LockObject(id); err != nil {
		return nil, err
	}
	if err := m.Seal(id); err != nil {
		return nil, err
	}
	def := m.tx.Table(id)
	relation, err := table.Open(m.tx.Catalog(), def)
	if err != nil {
		return nil, err
	}
	l := &lookup{def: def, layout: relation.Layout, slots: slots, reads: slices.Concat(slots, reads), live: m.Shared(id)}
	for _, index := range relation.Indexes {
		if index.Covers(slots) && (l.index == nil || index.Def.Unique && len(index.Types) == len(slots)) {
			l.index = index
		}
	}
	if l.index == nil {
		return l, m.buildLookupIndex(l)
	}
	committed := catalog.Get[*catalog.Table](m.tx.Committed(), id)
	l.current = def.Heap.Public() && committed.FindIndex(func(i catalog.Index) bool { return i.Tree == l.index.Def.Tree }) != nil
	return l, nil
}

func (m *Migration) buildLookupIndex(l *lookup) error {
	index := &catalog.Index{}
	for _, slot := range l.slots {
		index.Keys = append(index.Keys, catalog.IndexKey{Slot: slot})
	}
	var err error
	if l.index, err = table.CompileIndex(m.tx.Catalog(), l.def, index); err != nil {
		return err
	}
	need := l.def.Heap.Rows().Count() * indexEntryBytes
	m.Step.ExtraBytes += need
	budget, err := m.reserve(l.def, need)
	if err != nil {
		return err
	}
	index.Tree = m.tx.NewIndex(l.def.Heap, budget, l.index)
	p := &pass{input: l.def, output: l.def, catalog: m.tx.Catalog(), live: l.live, targets: []*table.Index{l.index}}
	p.noteColumns(l.def)
	m.start(p, ddam.Stage{Input: l.def.Heap, Indexes: []ddam.Target{{Index: index.Tree}}})
	return nil
}

func (l *lookup) source() ddam.Source {
	types := table.Pick(l.layout.Types, l.reads)
	pick := func(stored []byte, slots []int) []value.Datum {
		row := l.layout.NewRow()
		l.layout.Decode(stored, row)
		return table.Pick(row, slots)
	}
	return ddam.Source{
		Heap: l.def.Heap, Index: l.index.Def.Tree, Current: l.current,
		Unique:   l.index.Def.Unique && len(l.index.Types) == len(l.slots),
		Prefix:   func(stored []byte) []byte { return l.index.AppendPrefix(nil, l.slots, pick(stored, l.slots)) },
		Relevant: func(stored []byte) []byte { return value.AppendRow(nil, types, pick(stored, l.reads)) },
	}
}

// find visits the rows that the step's n-th lookup finds for a key.
func (s *stepRun) find(n int, key []value.Datum, visit func(rid mvcc.RID, row []value.Datum) (bool, error)) error {
	l, row := s.lookups[n], s.found[n]
	return s.run.reader.Lookup(s.firstSource+n, l.index.AppendPrefix(nil, l.slots, key), func(rid mvcc.RID, stored []byte) (bool, error) {
		l.layout.Decode(stored, row)
		return visit(rid, row)
	})
}

// Lookup implements query.LookupSource.
func (s *stepRun) Lookup(n int, key []value.Datum, visit func(row []value.Datum) (bool, error)) error {
	return s.find(n, key, func(_ mvcc.RID, row []value.Datum) (bool, error) { return visit(row) })
}

// checkLink judges a child row, finding its parent with the step's n-th lookup.
func (s *stepRun) checkLink(link *table.Link, n int, row []value.Datum) error {
	key, err := link.ParentKey(s.env, row)
	var parent []value.Datum
	if key != nil {
		err = s.Lookup(n, key, func(found []value.Datum) (bool, error) {
			parent = found
			return false, nil
		})
	}
	if err != nil {
		return err
	}
	return link.Judge(s.env, row, parent)
}
