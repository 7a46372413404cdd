package schemachange

import (
	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// What the parts of a stage take, in bytes. TestPlannedMemory holds them to the truth.
const (
	// rowBytes is for a version and its place in the heap, besides the row.
	rowBytes = 28
	// entryBytes is for an index entry with a short key, and keyNoteBytes for remembering it where the
	// stage makes no copy.
	entryBytes, keyNoteBytes = 26, 30
	// linkBytes ties a row to the one that it came from, or to its group.
	linkBytes, groupBytes = 16, 80
	// needBytes is for a lookup, and seenBytes for a row that one found.
	needBytes, seenBytes = 34, 16
	// tapeBytes is for a row's volatile values.
	tapeBytes = 36
	// stageBytes is for the first slabs of a stage's structures.
	stageBytes = 200 << 10
	// wideCellBytes is the guess for a value whose type has no size.
	wideCellBytes = 16
)

// estimate is what a backfill is thought to need.
type estimate struct {
	// bytes is for all but the rows that the statement writes, which last has a sample of.
	bytes float64
	last  sample
}

// estimate runs the flows over samples. A lookup that no index can answer yet finds one sample row.
func (m *Migration) estimate(b *query.Backfill, env *expr.Env) (e estimate) {
	results := map[*query.Result]sample{}
	for n, flow := range b.Flows {
		t := &trial{m: m, flow: flow, results: results, cursors: make([]trialCursor, len(flow.Lookups))}
		inputs, scale := t.inputs()
		out := t.run(b, n, env, inputs)
		if given := float64(len(inputs)); given > 0 {
			out.count, t.needs = out.count/given*scale, t.needs/given*scale
		} else {
			out.count = scale
		}
		if flow.From != nil && flow.From.Grouped && len(out.rows) > len(inputs) {
			// It gives a row for each member, as a window does.
			out.count = results[flow.From].count
		}
		e.bytes += stageBytes + t.needs*needBytes + scale*linkBytes/2 + t.seen()*seenBytes
		if len(b.Volatile) > 0 && flow.Into == nil {
			e.bytes += scale * tapeBytes
		}
		if flow.Into == nil {
			e.last = out
			break
		}
		e.bytes += out.count * (rowBytes + linkBytes/2 + out.width(len(flow.Outputs)))
		kept := results[flow.Into]
		results[flow.Into] = sample{append(kept.rows, out.rows...), kept.count + out.count}
		switch _, groups := out.groups(); {
		case flow.Into.Grouped:
			e.bytes += out.count*linkBytes + groups*groupBytes
		case flow.Into.Keyed || flow.Into.Sorted:
			e.bytes += out.count * entryBytes
		}
	}
	return e
}

func cellBytes(t value.Type) int64 {
	if t.Size() < 0 {
		return wideCellBytes
	}
	return 1 + int64(t.Size())
}

// size estimates a table's rows. What queries add to it is counted once it is there.
func (m *Migration) size(def *catalog.Table) int64 {
	if def.Heap == nil {
		def = m.openPass(def.ID).input
	}
	rows := def.Heap.Rows().Count()
	if m.tx.Rehearsal || m.pipeline.Unscanned() {
		rows += int64(m.added[def.ID].count)
	}
	return rows
}

// heapBytes estimates what a copy of a table's rows takes. A generation may not have been filled yet.
func (m *Migration) heapBytes(def *catalog.Table) int64 {
	if old := catalog.Get[*catalog.Table](m.tx.Committed(), def.ID); old != nil && old.Heap.Rows() == def.Heap.Rows() {
		return max(def.Heap.Size(), old.Heap.Size()+m.added[def.ID].bytes)
	}
	return max(def.Heap.Size(), m.added[def.ID].bytes)
}

// copyBytes estimates what a copy of a table takes, with its indexes.
func (m *Migration) copyBytes(def *catalog.Table) int64 {
	if def.Heap == nil {
		return 0
	}
	return m.heapBytes(def) + m.size(def)*int64(len(def.Indexes))*entryBytes
}
