package schemachange

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// run is one goroutine's copy of a pass.
type run struct {
	*pass
	reader  *ddam.Reader
	in, out table.Layout
	steps   []*stepRun
	env     *expr.Env

	row, earlier []value.Datum
	previous     []byte
	encoded      []byte
	keys         []ddam.Key
	keyBuffers   [][]byte
}

// stepRun is one goroutine's copy of a step.
type stepRun struct {
	*step
	run *run
	env *expr.Env
	// position is the step's place in the pass, and firstSource that of its lookups in the stage.
	position, firstSource int
	apply                 rowFunc
	found                 [][]value.Datum
}

func (p *pass) newTransform(reader *ddam.Reader) ddam.Transform {
	r := &run{
		pass: p, reader: reader, env: expr.NewEnv(), in: p.inputLayout(), out: table.LayoutOf(p.output),
		keys: make([]ddam.Key, len(p.targets)), keyBuffers: make([][]byte, len(p.targets)),
	}
	r.row, r.earlier = r.in.NewRow(), r.out.NewRow()
	sources := 0
	for position, s := range p.steps {
		sr := &stepRun{step: s, run: r, env: r.env, position: position, firstSource: sources}
		if s.env != nil {
			sr.env = s.env.Fork()
		}
		for _, l := range s.lookups {
			sr.found = append(sr.found, l.layout.NewRow())
		}
		if s.bind != nil {
			sr.apply = s.bind(sr)
		}
		r.steps, sources = append(r.steps, sr), sources+len(s.lookups)
	}
	if p.derive != nil {
		return p.derive.transform(r)
	}
	return r.transform
}

// inputLayout reads an input row into the width that the steps work at. Decoding needs no types.
func (p *pass) inputLayout() table.Layout {
	return table.Layout{Types: make([]value.Type, len(p.missing)), Missing: p.missing}
}

func (r *run) transform(stored, previous []byte, emit ddam.Emit) error {
	r.in.Decode(stored, r.row)
	r.previous = previous
	for _, s := range r.steps {
		if r.reader.Purpose == ddam.Carrying && !s.transforms() {
			continue
		}
		if keep, err := s.apply(r.row); err != nil {
			return r.blame(s.step, err)
		} else if !keep {
			return nil
		}
	}
	return r.emit(r.row, emit)
}

func (r *run) emit(row []value.Datum, emit ddam.Emit) error {
	for i, index := range r.targets {
		key, kind, err := index.AppendKey(r.keyBuffers[i][:0], r.env, row)
		if err != nil {
			return r.blame(&step{statement: r.indexedBy[index.Def.ID], constraint: index.Def.Name}, err)
		}
		if r.keyBuffers[i] = key; kind == table.Unindexed {
			key = nil
		}
		r.keys[i] = ddam.Key{Bytes: key, Unique: kind == table.UniqueKey}
	}
	if r.copies {
		r.encoded = r.out.Encode(r.encoded[:0], row)
	}
	return emit(r.encoded, r.keys)
}

// keepGenerated copies the step's slots from the row's previous result, if it has one that no later
// step has touched. A random or serial value then stays the same when the row is converted again.
func (s *stepRun) keepGenerated(row []value.Datum) bool {
	r := s.run
	if r.previous == nil {
		return false
	}
	overwritten := slices.ContainsFunc(r.pass.steps[s.position+1:], func(later *step) bool { return overlap(later.writes, s.writes) })
	if overwritten || slices.ContainsFunc(s.writes, func(slot int) bool { return r.output.Columns[slot].Dropped }) {
		return false
	}
	r.out.Decode(r.previous, r.earlier)
	for _, slot := range s.writes {
		row[slot] = r.earlier[slot]
	}
	return true
}

// migrating reports whether the row is one of the table's, as opposed to a write that someone awaits.
func (s *stepRun) migrating() bool { return s.run.reader.Purpose == ddam.Migrating }
