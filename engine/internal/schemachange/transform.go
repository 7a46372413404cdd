package schemachange

import (
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// run is one goroutine's copy of a pass.
type run struct {
	*output
	reader *ddam.Reader
	in     table.Layout
	steps  []*stepRun
	row    []value.Datum
	// tape is set if a step is volatile.
	tape *expr.Tape
	note []byte
}

// stepRun is one goroutine's copy of a step.
type stepRun struct {
	*finder
	step  *step
	env   *expr.Env
	apply rowFunc
}

func (p *pass) newTransform(reader *ddam.Reader) ddam.Transform {
	r := &run{output: p.newOutput(), reader: reader, in: p.inputLayout()}
	if r.row = r.in.NewRow(); p.any(func(s *step) bool { return s.volatile }) {
		r.tape = new(expr.Tape)
	}
	sources := 0
	for _, s := range p.steps {
		sr := &stepRun{finder: newFinder(reader, s.lookups, sources), step: s, env: r.env}
		if s.env != nil {
			sr.env = s.env.Fork()
			sr.env.Tape = r.tape
		}
		sr.apply = s.bind(sr)
		r.steps, sources = append(r.steps, sr), sources+len(s.lookups)
	}
	return r.transform
}

// inputLayout reads an input row into the width that the steps work at. Decoding needs no types.
func (p *pass) inputLayout() table.Layout {
	return table.Layout{Types: make([]value.Type, len(p.missing)), Missing: p.missing}
}

func (r *run) transform(stored []byte, emit ddam.Emit) error {
	r.in.Decode(stored, r.row)
	if r.tape != nil {
		r.tape.Load(r.reader.Note)
		defer func() {
			r.note = r.tape.Append(r.note[:0])
			r.reader.Note = r.note
		}()
	}
	for _, s := range r.steps {
		if r.reader.Purpose == ddam.Carrying && !s.step.transforms() {
			continue
		}
		s.env.Context = r.reader.Context
		if keep, err := s.apply(r.row); err != nil {
			return r.blame(s.step, err)
		} else if !keep {
			return nil
		}
	}
	return r.emit(r.row, emit)
}

// output encodes a pass's rows and their keys, on one goroutine.
type output struct {
	*pass
	layout table.Layout
	env    *expr.Env
	// sharesKeys lets rows have the same unique key.
	sharesKeys bool

	encoded    []byte
	keys       []ddam.Key
	keyBuffers [][]byte
}

func (p *pass) newOutput() *output {
	return &output{
		pass: p, layout: table.LayoutOf(p.output), env: expr.NewEnv(),
		keys: make([]ddam.Key, len(p.targets)), keyBuffers: make([][]byte, len(p.targets)),
	}
}

func (o *output) emit(row []value.Datum, emit ddam.Emit) error {
	for i, index := range o.targets {
		key, kind, err := index.AppendKey(o.keyBuffers[i][:0], o.env, row)
		if err != nil {
			return o.blame(&step{statement: o.indexedBy[index.Def.ID], constraint: index.Def.Name}, err)
		}
		if o.keyBuffers[i] = key; kind == table.Unindexed {
			key = nil
		}
		o.keys[i] = ddam.Key{Bytes: key, Unique: kind == table.UniqueKey && !o.sharesKeys}
	}
	if o.copies {
		o.encoded = o.layout.Encode(o.encoded[:0], row)
	}
	return emit(o.encoded, o.keys)
}
