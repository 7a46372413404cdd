package schemachange

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// lookup finds rows of a table, as the change has it at one point, or of a result.
type lookup struct {
	ddam.Source
	// table is zero for a result, whose rows have no layout.
	table  catalog.ID
	layout table.Layout
	// key appends the key for some values.
	key func(dst []byte, values []value.Datum) []byte
	// live is as for a pass.
	live bool
}

func anyLive(lookups []*lookup) bool {
	return slices.ContainsFunc(lookups, func(l *lookup) bool { return l.live })
}

// lookupNow is newLookup of a table as the statements so far leave it.
func (m *Migration) lookupNow(id catalog.ID, slots, reads []int) (*lookup, error) {
	if err := m.tx.LockObject(id); err != nil {
		return nil, err
	}
	if err := m.Seal(id); err != nil {
		return nil, err
	}
	m.involve(id, verified)
	return m.newLookup(m.tx.Catalog(), m.tx.Table(id), slots, reads)
}

// newLookup finds rows by equality on some slots or, with none, by record ID or all at once. reads has
// the other slots that matter. It uses one of the table's indexes, or has the change build one for as
// long as it lasts.
func (m *Migration) newLookup(c *catalog.Catalog, def *catalog.Table, slots, reads []int) (*lookup, error) {
	relation, err := table.Open(c, def)
	if err != nil {
		return nil, err
	}
	l := &lookup{table: def.ID, layout: relation.Layout, live: m.tx.Table(def.ID) == nil || m.Shared(def.ID)}
	l.Heap, l.Relevant = def.Heap, hashOf(relation.Layout, slices.Concat(slots, reads))
	if slots == nil {
		return l, nil
	}
	var index *table.Index
	for _, candidate := range relation.Indexes {
		if candidate.Covers(slots) && (index == nil || candidate.Def.Unique && len(candidate.Types) == len(slots)) {
			index = candidate
		}
	}
	if index == nil {
		return l, m.buildLookupIndex(l, def, slots)
	}
	l.Index, l.Unique = index.Def.Tree, index.Def.Unique && len(index.Types) == len(slots)
	l.Current = m.current(def, index)
	l.key = func(dst []byte, values []value.Datum) []byte { return index.AppendPrefix(dst, slots, values) }
	l.Prefix = func(stored []byte) []byte { return l.key(nil, l.layout.AppendSlots(nil, stored, slots)) }
	return l, nil
}

// current reports whether a table's writers keep one of its indexes up to date.
func (m *Migration) current(def *catalog.Table, index *table.Index) bool {
	committed := catalog.Get[*catalog.Table](m.tx.Committed(), def.ID)
	return def.Heap.Public() && committed.FindIndex(func(i catalog.Index) bool { return i.Tree == index.Def.Tree }) != nil
}

func hashOf(layout table.Layout, slots []int) func(stored []byte) uint64 {
	return func(stored []byte) uint64 {
		var buffer [128]byte
		var picked [8]value.Datum
		return ddam.Hash(value.AppendCells(buffer[:0], layout.AppendSlots(picked[:0], stored, slots)))
	}
}

func (m *Migration) buildLookupIndex(l *lookup, def *catalog.Table, slots []int) error {
	types := table.Pick(l.layout.Types, slots)
	l.key = func(dst []byte, values []value.Datum) []byte {
		var key []byte
		for i, d := range values {
			key = value.AppendKey(key, types[i], d, false, false)
		}
		return appendResultKey(dst, key)
	}
	l.Prefix = func(stored []byte) []byte { return l.key(nil, l.layout.AppendSlots(nil, stored, slots)) }
	budget, err := m.reserve(def, stageBytes+m.size(def)*(entryBytes+keyNoteBytes))
	if err != nil {
		return err
	}
	l.Index = m.tx.NewIndex(def.Heap, budget, func(stored []byte) ([]byte, bool) { return l.Prefix(stored), true })
	m.addStage(ddam.Stage{
		Input: def.Heap, Budget: budget, Indexes: []ddam.Target{{Index: l.Index}},
		NewTransform: func(*ddam.Reader) ddam.Transform {
			return func(stored []byte, emit ddam.Emit) error { return emit(nil, []ddam.Key{{Bytes: l.Prefix(stored)}}) }
		},
	}, nil)
	return nil
}

// finder is one goroutine's way to some lookups. It implements query.LookupSource.
type finder struct {
	reader  *ddam.Reader
	lookups []*lookup
	// first is the place of the lookups among the stage's sources.
	first int
	rows  [][]value.Datum
	key   []byte
}

func newFinder(reader *ddam.Reader, lookups []*lookup, first int) *finder {
	f := &finder{reader: reader, lookups: lookups, first: first}
	for _, l := range lookups {
		f.rows = append(f.rows, l.layout.NewRow())
	}
	return f
}

func (f *finder) Find(n int, key []value.Datum) {
	f.key = f.lookups[n].key(f.key[:0], key)
	f.reader.Find(f.first+n, f.key)
}

func (f *finder) Scan(n int) error { return f.reader.Scan(f.first + n) }

func (f *finder) Next(n int) (mvcc.RID, []value.Datum) {
	rid, stored := f.reader.Next(f.first + n)
	return rid, f.decode(n, stored)
}

// one returns the first row with a key, or nil.
func (f *finder) one(n int, key []value.Datum) (mvcc.RID, []value.Datum) {
	f.Find(n, key)
	return f.Next(n)
}

func (f *finder) fetch(n int, rid mvcc.RID) []value.Datum {
	return f.decode(n, f.reader.Fetch(f.first+n, rid))
}

func (f *finder) decode(n int, stored []byte) []value.Datum {
	switch l := f.lookups[n]; {
	case stored == nil:
		return nil
	case l.table == 0:
		f.rows[n] = value.DecodeCells(f.rows[n][:0], stored)
	default:
		l.layout.Decode(stored, f.rows[n])
	}
	return f.rows[n]
}

// checkLink judges a child row, finding its parent with the n-th lookup.
func (f *finder) checkLink(env *expr.Env, link *table.Link, n int, row []value.Datum) error {
	key, err := link.ParentKey(env, row)
	if err != nil {
		return err
	}
	var parent []value.Datum
	if key != nil {
		_, parent = f.one(n, key)
	}
	return link.Judge(env, row, parent)
}
