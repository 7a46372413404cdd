package schemachange

import (
	"context"
	"errors"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/index"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// trial runs a flow over a sample. It implements query.Feed and query.LookupSource.
type trial struct {
	m       *Migration
	flow    *query.Flow
	results map[*query.Result]sample

	input   [][]value.Datum
	rid     mvcc.RID
	next    int
	cursors []trialCursor
	// needs counts the lookups.
	needs float64
}

type trialCursor struct {
	sample
	sampled bool
	index   *table.Index
	found   [][]value.Datum
	finds   int
}

// inputs returns what drives the flow, each a row or a group, and how many there are thought to be in all.
func (t *trial) inputs() (inputs [][][]value.Datum, count float64) {
	s := t.results[t.flow.From]
	switch {
	case t.flow.Table != nil:
		s = t.m.sampleOf(t.flow.Table.Def)
	case t.flow.From == nil:
		s = sample{[][]value.Datum{nil}, 1}
	case t.flow.From.Grouped:
		return s.groups()
	}
	for _, row := range s.rows {
		inputs = append(inputs, [][]value.Datum{row})
	}
	return inputs, s.count
}

// run returns a sample of the flow's rows, whose count is that for the inputs.
func (t *trial) run(b *query.Backfill, n int, env *expr.Env, inputs [][][]value.Datum) (out sample) {
	// Nothing may wait, or take a number from a sequence.
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	env = env.Fork()
	env.Host = dryHost{env.Host}
	runner := b.NewRunner(n, env, t.m.tx.DB().NewReader(ended, t.m.tx.View), t, t)
	keep := func(row []value.Datum) error {
		if out.count++; len(out.rows) < 2*sampleSize {
			out.rows = append(out.rows, slices.Clone(row))
			for i, cell := range row {
				out.rows[len(out.rows)-1][i] = cell.Clone()
			}
		}
		if out.count > maxFound*sampleSize {
			return errUntried
		}
		return nil
	}
	if env.Context = t.m.tx.Context(); slices.Contains(b.Volatile, "pg_sleep") {
		env.Context = ended
	}
	for _, t.input = range inputs {
		var err error
		if t.rid++; t.flow.Into == nil && b.Rewrites() {
			row := slices.Clone(t.input[0])
			if _, err = runner.Apply(row); err == nil {
				err = keep(row)
			}
		} else {
			err = runner.Select(keep)
		}
		if t.m.tx.Context().Err() != nil {
			break
		}
		if err != nil {
			out.count++
		}
		if err != nil && t.flow.Table == nil && t.flow.From == nil {
			// It reads whole tables.
			out.count = max(out.count, t.seen())
		}
	}
	return out
}

var errUntried = errors.New("this is not tried on a sample")

func (t *trial) Rewind() { t.next = 0 }

func (t *trial) NextRow() []value.Datum {
	if t.next++; t.next > len(t.input) {
		return nil
	}
	return t.input[t.next-1]
}

func (t *trial) RID() mvcc.RID { return t.rid }

func (t *trial) Totals() (*query.Totals, []query.Difference) { return nil, nil }

func (t *trial) cursor(n int) *trialCursor {
	c, wanted := &t.cursors[n], t.flow.Lookups[n]
	switch {
	case c.sampled:
	case wanted.Table == nil:
		c.sample = t.results[wanted.Result]
	default:
		c.sample = t.m.sampleOf(wanted.Table.Def)
		if heap := wanted.Table.Def.Heap; heap != nil && heap.Public() && wanted.Slots != nil {
			if i := slices.IndexFunc(wanted.Table.Indexes, func(ix *table.Index) bool { return ix.Covers(wanted.Slots) && t.m.current(wanted.Table.Def, ix) }); i >= 0 {
				c.index = wanted.Table.Indexes[i]
			}
		}
	}
	c.sampled = true
	return c
}

func (t *trial) Find(n int, key []value.Datum) {
	c, wanted := t.cursor(n), t.flow.Lookups[n]
	c.found, c.finds, t.needs = nil, c.finds+1, t.needs+1
	if c.index == nil {
		if len(c.rows) > 0 {
			c.found = c.rows[c.finds%len(c.rows):][:1]
		}
		return
	}
	var entries index.Iterator
	prefix := c.index.AppendPrefix(nil, wanted.Slots, key)
	for entries.Seek(c.index.Def.Tree.Tree, prefix, table.PrefixEnd(nil, prefix), false); len(c.found) < maxFound && entries.Next(); {
		if stored := wanted.Table.Def.Heap.Read(t.m.tx.View, entries.RID()); stored != nil {
			c.found = append(c.found, wanted.Table.Decoded(stored))
		}
	}
}

func (t *trial) Scan(n int) error {
	c := t.cursor(n)
	if t.flow.Lookups[n].Table != nil {
		return errUntried
	}
	c.found = c.rows[:min(len(c.rows), maxFound)]
	return nil
}

func (t *trial) Next(n int) (_ mvcc.RID, row []value.Datum) {
	if c := &t.cursors[n]; len(c.found) > 0 {
		row, c.found = c.found[0], c.found[1:]
	}
	return t.rid, row
}

// seen estimates how many rows the flow's lookups find: all those of the sources that it used.
func (t *trial) seen() (rows float64) {
	for _, c := range t.cursors {
		if c.sampled {
			rows += c.count
		}
	}
	return rows
}

// dryHost is a session whose sequences stand still.
type dryHost struct{ builtin.Host }

func (dryHost) NextVal(catalog.ID) (int64, error)    { return 1, nil }
func (dryHost) SetVal(catalog.ID, int64, bool) error { return nil }
