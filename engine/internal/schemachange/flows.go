package schemachange

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"sync"

	"github.com/tesseract-db/tesseract/engine/internal/arena"
	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/index"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// flows makes stages of a backfill's flows.
type flows struct {
	*query.Backfill
	m         *Migration
	env       *expr.Env
	statement int
	// volatile has each row keep what volatile functions gave for it, and numbers has the scan keep order.
	volatile, numbers, coarse bool
	results                   map[*query.Result]*result
	// budget has set aside what they are thought to need.
	budget   *arena.Budget
	estimate estimate
	// live is set once a flow reads what other transactions write.
	live bool
}

// result holds the rows of a query.Result.
type result struct {
	query.Shape
	heap   *mvcc.Heap
	index  *mvcc.Index
	groups *ddam.Groups
	// totals has the aggregates of the large groups, by record ID.
	totals sync.Map
}

func (m *Migration) newFlows(b *query.Backfill, env *expr.Env, coarse bool) (f *flows, err error) {
	f = &flows{
		Backfill: b, m: m, env: env.Fork(), statement: m.step.Statement, results: map[*query.Result]*result{},
		volatile: len(b.Volatile) > 0, numbers: slices.Contains(b.Volatile, "nextval"), coarse: coarse,
	}
	f.estimate, m.draws = m.estimate(b, f.env), m.draws || f.numbers
	f.budget, err = m.reserve(b.Target, int64(f.estimate.bytes))
	return f, err
}

// coarseness says why one write may call for the whole of a statement's work, if it may.
func (m *Migration) coarseness(b *query.Backfill) string {
	shared := func(def *catalog.Table) bool { return m.tx.Table(def.ID) == nil || m.Shared(def.ID) }
	live := map[*query.Result]bool{}
	for _, flow := range b.Flows {
		isLive, scans := flow.Table != nil && shared(flow.Table.Def) || live[flow.From], ""
		for _, l := range flow.Lookups {
			isLive = isLive || l.Table != nil && shared(l.Table.Def) || live[l.Result]
			if l.Table != nil && l.Slots == nil && shared(l.Table.Def) {
				scans = fmt.Sprintf("it reads table %q other than by equality", l.Table.Def.Name)
			}
		}
		if flow.Into != nil && isLive {
			live[flow.Into], scans = true, cmp.Or(flow.Into.Coarse, scans)
		}
		if scans != "" {
			return scans
		}
	}
	return ""
}

// prepare adds the stages of all flows but the last. It returns what the last one reads.
func (f *flows) prepare() (stage ddam.Stage, lookups []*lookup, err error) {
	for n, flow := range f.Flows {
		if stage, lookups, err = f.inputs(flow); err != nil || flow.Into == nil {
			break
		}
		into, err := f.result(flow.Into)
		if err != nil {
			return stage, nil, err
		}
		if stage.Output, stage.Sequential = into.heap, stage.Sequential || into.Ordered; into.index != nil {
			stage.Indexes = []ddam.Target{{Index: into.index}}
		}
		if into.groups != nil {
			stage.Replacing = into.groups.Update
		}
		stage.NewTransform = f.intoResult(n, into, lookups)
		f.m.addStage(stage, lookups)
	}
	return stage, lookups, err
}

func (f *flows) intoResult(n int, into *result, lookups []*lookup) func(*ddam.Reader) ddam.Transform {
	return func(reader *ddam.Reader) ddam.Transform {
		run := f.newRun(n, reader, f.env.Fork(), lookups)
		var encoded, key []byte
		var keys []ddam.Key
		return func(input []byte, emit ddam.Emit) error {
			return run.each(input, func(row []value.Datum) error {
				if encoded = value.AppendCells(encoded[:0], row); into.index != nil {
					key = into.appendKey(key[:0], row[0].Text())
					keys = append(keys[:0], ddam.Key{Bytes: key})
				}
				return emit(encoded, keys)
			})
		}
	}
}

// inputs returns a flow's stage, as far as that does not depend on where its rows go.
func (f *flows) inputs(flow *query.Flow) (stage ddam.Stage, lookups []*lookup, err error) {
	stage = ddam.Stage{TakesNotes: f.volatile, Sequential: f.numbers, Coarse: f.coarse, Budget: f.budget}
	var driver *catalog.Table
	switch from := f.results[flow.From]; {
	case flow.Table != nil:
		driver = flow.Table.Def
		stage.Input, f.live = driver.Heap, f.live || f.m.tx.Table(driver.ID) == nil || f.m.Shared(driver.ID)
		f.m.step.Rows = max(f.m.step.Rows, f.m.size(driver))
		f.m.guard(driver.ID)
	case from == nil:
		stage.Input = f.newScratch()
		err = stage.Input.Load(0, []byte{0})
	case from.groups != nil:
		stage.Input = from.groups.Heap
	default:
		if stage.Input, stage.Sequential = from.heap, stage.Sequential || from.Ordered; from.Sorted {
			stage.Order = from.index
		}
	}
	stage.Report = func(v ddam.Violation) error { return reportFailure(v, driver) }
	for i := 0; err == nil && i < len(flow.Lookups); i++ {
		var l *lookup
		if wanted := flow.Lookups[i]; wanted.Table != nil {
			l, err = f.m.newLookup(f.Catalog(), wanted.Table.Def, wanted.Slots, wanted.Reads)
		} else {
			l = f.results[wanted.Result].lookup(f.live)
		}
		lookups = append(lookups, l)
	}
	f.live = f.live || err == nil && anyLive(lookups)
	return stage, lookups, err
}

func (f *flows) newScratch() *mvcc.Heap {
	heap := f.m.tx.DB().Store.NewScratch(f.budget)
	f.m.own(heap.Discard)
	return heap
}

func (f *flows) result(planned *query.Result) (r *result, err error) {
	if r = f.results[planned]; r != nil {
		return r, nil
	}
	r = &result{Shape: planned.Shape, heap: f.newScratch()}
	f.results[planned] = r
	keyOf := func(stored []byte) ([]byte, bool) { return r.appendKey(nil, value.FirstCell(stored).Text()), true }
	switch {
	case r.Grouped:
		r.groups, err = f.m.pipeline.NewGroups(f.budget, r.heap, keyOf, r.Single)
		f.m.own(r.groups.Release)
	case r.Keyed || r.Sorted:
		r.index = r.heap.NewIndex(f.budget, keyOf)
	}
	return r, err
}

func (r *result) appendKey(dst []byte, key string) []byte {
	if r.Sorted {
		return append(append(dst, 0), key[:min(len(key), index.MaxKeySize-1)]...)
	}
	return appendResultKey(dst, key)
}

// appendResultKey appends a form of a key that is short, and no prefix of another.
func appendResultKey[Key string | []byte](dst []byte, key Key) []byte {
	const digested = 0xff
	if len(key) > 2*sha256.Size {
		sum := sha256.Sum256([]byte(key))
		return append(append(dst, digested), sum[:]...)
	}
	return append(append(dst, byte(len(key))), key...)
}

func (r *result) lookup(live bool) *lookup {
	l := &lookup{Source: ddam.Source{Heap: r.heap, Index: r.index}, live: live}
	l.key = func(dst []byte, key []value.Datum) []byte { return r.appendKey(dst, key[0].Text()) }
	l.Prefix = func(stored []byte) []byte { return r.appendKey(nil, value.FirstCell(stored).Text()) }
	return l
}

// largeGroup is the size from which a group's aggregates are kept by difference.
const largeGroup = 128

// flowRun is one goroutine's copy of a flow. It implements query.Feed.
type flowRun struct {
	*flows
	*query.Runner
	reader *ddam.Reader
	env    *expr.Env
	tables *table.Tx

	// driver is the layout of the driving table, and from the driving result.
	driver  *catalog.Table
	layout  table.Layout
	from    *result
	row     []value.Datum
	served  bool
	members ddam.Members
	note    []byte
}

func (f *flows) newRun(n int, reader *ddam.Reader, env *expr.Env, lookups []*lookup) *flowRun {
	return f.newRunWith(n, env, newFinder(reader, lookups, 0))
}

func (f *flows) newRunWith(n int, env *expr.Env, finder *finder) *flowRun {
	flow := f.Flows[n]
	r := &flowRun{flows: f, reader: finder.reader, env: env, from: f.results[flow.From]}
	if flow.Table != nil {
		r.driver, r.layout, r.row = flow.Table.Def, flow.Table.Layout, flow.Table.NewRow()
	}
	if f.volatile && env.Tape == nil {
		env.Tape = new(expr.Tape)
	}
	r.tables = f.m.tx.DB().NewReader(r.reader.Context, r.reader.View)
	r.Runner = f.NewRunner(n, env, r.tables, r, finder)
	return r
}

// begin points the run at the reader's row.
func (r *flowRun) begin() {
	r.tables.Resume(r.reader.Context, r.reader.View)
	r.env.Context = r.reader.Context
}

// each runs the flow for a row of its stage's input.
func (r *flowRun) each(input []byte, emit func(row []value.Datum) error) error {
	switch {
	case r.driver != nil:
		r.layout.Decode(input, r.row)
	case r.from == nil:
	case r.from.groups == nil:
		r.row = value.DecodeCells(r.row[:0], input)
	case !r.from.groups.Exists(r.reader.RID):
		return nil
	}
	if r.begin(); r.volatile {
		r.env.Tape.Load(r.reader.Note)
		defer func() {
			r.note = r.env.Tape.Append(r.note[:0])
			r.reader.Note = r.note
		}()
	}
	if err := r.Select(emit); err != nil {
		return blame(r.statement, err, r.Catalog(), cmp.Or(r.Target, r.driver))
	}
	return nil
}

func (r *flowRun) grouped() bool { return r.from != nil && r.from.groups != nil }

func (r *flowRun) Rewind() {
	if r.served = false; r.grouped() {
		r.members = r.from.groups.Members(r.reader.RID)
	}
}

func (r *flowRun) NextRow() []value.Datum {
	if r.grouped() {
		member := r.members.Next()
		if member == nil {
			return nil
		}
		r.row = value.DecodeCells(r.row[:0], member)
		return r.row
	}
	if r.served {
		return nil
	}
	r.served = true
	return r.row
}

func (r *flowRun) RID() mvcc.RID { return r.reader.RID }

func (r *flowRun) Totals() (*query.Totals, []query.Difference) {
	group := r.reader.RID
	if r.from.groups.Size(group) < largeGroup {
		r.from.totals.Delete(group)
		return nil, nil
	}
	changes, known := r.from.groups.Watch(group)
	kept, _ := r.from.totals.Load(group)
	totals, _ := kept.(*query.Totals)
	if !known || totals == nil {
		totals = new(query.Totals)
		r.from.totals.Store(group, totals)
		return totals, nil
	}
	differences := make([]query.Difference, len(changes))
	for i, change := range changes {
		differences[i] = query.Difference{Row: value.DecodeCells(nil, change.Row), Removed: change.Removed}
	}
	return totals, differences
}
