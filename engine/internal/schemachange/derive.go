package schemachange

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// RowBuilder makes a table's row from a query's.
type RowBuilder func(env *expr.Env, selected, row []value.Datum) error

// derivation fills a new table from a query, one driving row or group at a time.
type derivation struct {
	query    *query.Backfill
	build    RowBuilder
	relation *table.Relation
}

// Derive makes CREATE TABLE AS, or INSERT ... SELECT into a new table, part of the change: the table
// gets the query's rows as of the cut.
func (m *Migration) Derive(env *expr.Env, id catalog.ID, b *query.Backfill, build RowBuilder) error {
	if err := m.maintainable(id, nil, false); err != nil {
		return err
	}
	if m.options.Strategy == changeapi.Lazy {
		return errLazy(m.tx.Table(id))
	}
	// The rows go into a generation of their own, which earlier lookups and savepoints do not see.
	if err := m.add(id, work{copies: true, rebuilds: true}); err != nil {
		return err
	}
	if err := m.Seal(id); err != nil {
		return err
	}
	base := m.sealed[len(m.sealed)-1]
	if err := m.Seal(b.Driver.ID); err != nil {
		return err
	}

	s := &step{statement: m.Step.Statement, env: env.Fork()}
	var err error
	if s.lookups, err = m.lookupsOf(b); err != nil {
		return err
	}
	driver := m.tx.Table(b.Driver.ID)
	if b.GroupBy != nil {
		everything := make([]int, len(driver.Columns))
		for slot := range everything {
			everything[slot] = slot
		}
		group, err := m.newLookup(driver.ID, b.GroupBy, everything)
		if err != nil {
			return err
		}
		s.lookups = append(s.lookups, group)
	}
	relation, err := table.Open(m.tx.Catalog(), m.tx.Table(id))
	if err != nil {
		return err
	}
	p := &pass{
		table: id, input: driver, output: relation.Def, catalog: m.tx.Catalog(), steps: []*step{s},
		copies: true, derive: &derivation{b, build, relation}, targets: base.targets, indexedBy: base.indexedBy,
		live: m.Shared(driver.ID) || slices.ContainsFunc(s.lookups, func(l *lookup) bool { return l.live }),
	}
	p.noteColumns(driver)
	stage := ddam.Stage{Input: driver.Heap, Output: relation.Def.Heap}
	for _, index := range p.targets {
		stage.Indexes = append(stage.Indexes, ddam.Target{Index: index.Def.Tree})
	}
	m.Step.Rows, m.Step.ExtraBytes = driver.Heap.Rows().Count(), m.Step.ExtraBytes+driver.Heap.Size()
	m.Step.HoldsWriters = m.Step.HoldsWriters || m.options.Strategy == changeapi.Blocking
	m.start(p, stage)

	parents, _, err := relation.Links()
	for i := 0; err == nil && i < len(parents); i++ {
		err = m.VerifyLink(id, parents[i].ID())
	}
	return err
}

func (d *derivation) transform(r *run) ddam.Transform {
	s := r.steps[0]
	runner, row := d.query.NewRunner(s.env, s), r.out.NewRow()
	var driving [][]value.Datum
	return func(stored, _ []byte, emit ddam.Emit) (err error) {
		r.in.Decode(stored, r.row)
		if driving = append(driving[:0], r.row); d.query.GroupBy != nil {
			driving, err = s.group(r.row, driving[:0])
		}
		if err == nil && len(driving) > 0 {
			err = runner.Select(driving, func(selected []value.Datum) error {
				if err := d.build(s.env, selected, row); err != nil {
					return err
				}
				if err := d.relation.Check(s.env, row); err != nil {
					return err
				}
				return r.emit(row, emit)
			})
		}
		if err != nil {
			return r.blame(s.step, err)
		}
		return nil
	}
}

// group returns a row's whole group if the row is the group's first, and otherwise nothing. So each
// group has one owner, and a change to the group sends all its rows round again to find out which.
func (s *stepRun) group(row []value.Datum, members [][]value.Datum) ([][]value.Datum, error) {
	n := len(s.lookups) - 1
	err := s.find(n, table.Pick(row, s.lookups[n].slots), func(rid mvcc.RID, member []value.Datum) (bool, error) {
		if len(members) == 0 && rid != s.run.reader.RID {
			return false, nil
		}
		members = append(members, slices.Clone(member))
		return true, nil
	})
	return members, err
}
