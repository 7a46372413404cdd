package schemachange

import (
	"encoding/binary"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/index"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// skipConflicts is ON CONFLICT DO NOTHING. It keeps the query's rows as candidates, and returns the stage
// that passes on those whose keys neither the table nor an earlier surviving candidate has.
func (m *Migration) skipConflicts(f *flows, stage ddam.Stage, lookups []*lookup) (ddam.Stage, []*lookup, rowSource, error) {
	if err := m.Seal(f.Target.ID); err != nil {
		return stage, nil, nil, err
	}
	relation, err := table.Open(m.tx.Catalog(), m.tx.Table(f.Target.ID))
	if err != nil {
		return stage, nil, nil, err
	}
	arbiters := slices.DeleteFunc(slices.Clone(relation.Indexes), func(ix *table.Index) bool { return !slices.Contains(f.Arbiters, ix.Def.ID) })
	candidates := &pass{output: relation.Def, catalog: m.tx.Catalog(), targets: arbiters, copies: true}
	stage.Output, stage.Sequential = f.newScratch(), true
	// For each arbiter there is a lookup in the table, and then one among the candidates.
	var rivals []*lookup
	for _, ix := range arbiters {
		among := stage.Output.NewIndex(f.budget, func(candidate []byte) ([]byte, bool) {
			key, indexed := ix.KeyOfStored(candidate)
			return appendPosition(key, positionOf(candidate)), indexed
		})
		stage.Indexes = append(stage.Indexes, ddam.Target{Index: among})
		prefix := func(stored []byte) []byte {
			key, _ := ix.KeyOfStored(stored)
			return key
		}
		inTable := ddam.Source{Heap: relation.Def.Heap, Index: ix.Def.Tree, Prefix: prefix, Relevant: hashOf(relation.Layout, ix.Reads)}
		rivals = append(rivals,
			&lookup{Source: inTable, table: relation.Def.ID, live: m.Shared(relation.Def.ID)},
			&lookup{Source: ddam.Source{Heap: stage.Output, Index: among, Prefix: prefix}, live: f.live})
	}
	source := f.lastRows(lookups)
	stage.NewTransform = func(reader *ddam.Reader) ddam.Transform {
		each, out, env := source(reader), candidates.newOutput(), f.env.Fork()
		out.sharesKeys = true
		return func(input []byte, emit ddam.Emit) error {
			return each(input, func(row []value.Datum) error {
				var position string
				if last := len(row) - 1; f.Positioned {
					row, position = row[:last], row[last].Text()
				}
				if err := relation.Check(env, row); err != nil {
					return err
				}
				return out.emit(row, asCandidate(emit, position))
			})
		}
	}
	m.addStage(stage, lookups)
	survivors := ddam.Stage{Input: stage.Output, Sequential: true, Budget: f.budget, Report: func(v ddam.Violation) error { return reportFailure(v, relation.Def) }}
	return survivors, rivals, func(reader *ddam.Reader) func([]byte, func([]value.Datum) error) error {
		c := &contest{reader: reader, relation: relation, arbiters: arbiters, env: expr.NewEnv(), decided: map[mvcc.RID]bool{}}
		return func(input []byte, emit func([]value.Datum) error) error {
			if clear(c.decided); !c.survives(reader.RID, input) {
				return nil
			}
			if err := emit(relation.Decoded(input)); err != nil {
				return blame(f.statement, err, f.Catalog(), relation.Def)
			}
			return nil
		}
	}, nil
}

// asCandidate has a row and its keys end with its position in the query's result. The row then has
// four bytes more, for the length of that.
func asCandidate(emit ddam.Emit, position string) ddam.Emit {
	return func(row []byte, keys []ddam.Key) error {
		for i, key := range keys {
			if key.Bytes != nil {
				keys[i].Bytes = appendPosition(key.Bytes, position)
			}
		}
		return emit(binary.LittleEndian.AppendUint32(append(row, position...), uint32(len(position))), keys)
	}
}

func positionOf(candidate []byte) []byte {
	end := len(candidate) - 4
	return candidate[end-int(binary.LittleEndian.Uint32(candidate[end:])) : end]
}

// appendPosition appends as much of a position as an index takes.
func appendPosition[Position string | []byte](key []byte, position Position) []byte {
	return append(key, position[:min(len(position), max(index.MaxKeySize-len(key), 0))]...)
}

// contest decides among the candidates of ON CONFLICT DO NOTHING, in the order of their positions and then
// of their record IDs.
type contest struct {
	reader   *ddam.Reader
	relation *table.Relation
	arbiters []*table.Index
	env      *expr.Env
	decided  map[mvcc.RID]bool
}

func (c *contest) survives(rid mvcc.RID, stored []byte) bool {
	if survives, known := c.decided[rid]; known {
		return survives
	}
	row, keys := c.relation.Decoded(stored), make([][]byte, len(c.arbiters))
	c.decided[rid] = false
	for i, ix := range c.arbiters {
		// The candidate's keys have been computed before, so this does not fail.
		if key, kind, _ := ix.AppendKey(nil, c.env, row); kind == table.UniqueKey {
			keys[i] = key
			c.reader.Find(2*i, key)
			if _, taken := c.reader.Next(2 * i); taken != nil {
				return false
			}
		}
	}
	for i, key := range keys {
		if key != nil && c.losesTo(2*i+1, key, rid) {
			return false
		}
	}
	c.decided[rid] = true
	return true
}

// losesTo reports whether a candidate before rid survives with the key.
func (c *contest) losesTo(source int, key []byte, rid mvcc.RID) bool {
	// Judging a rival moves the lookup, so it starts again after each one that has lost.
	for c.reader.Find(source, key); ; {
		rival, stored := c.reader.Next(source)
		if stored == nil || rival == rid {
			c.reader.ExpectMore(source)
			return false
		}
		_, known := c.decided[rival]
		if c.survives(rival, stored) {
			return true
		}
		if !known {
			c.reader.Find(source, key)
		}
	}
}
