package query

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// meaning is a statement with what it was bound against. It implements table.Meaning.
type meaning struct {
	ctx  Context
	node *pg.Node
	size int
	// objects lists the relations that it uses.
	objects []catalog.ID
	// refused means that it did not bind, and lastval that it calls that function.
	refused, lastval bool
}

// Declare is for a statement that a client has had described, and may run later in the transaction.
func (p *Plan) Declare(tx *table.Tx) error { return p.enter(tx, true) }

// enter declares the statement and its uses of relations, before it has done anything.
func (p *Plan) enter(tx *table.Tx, onlyReads bool) error {
	if p.meaning == nil {
		return nil
	}
	if err := tx.Mean(p.meaning); err != nil {
		return err
	}
	if p.statement.Inspects {
		if err := tx.EnterCatalog(); err != nil {
			return err
		}
	}
	for _, view := range p.views {
		if err := tx.EnterView(view); err != nil {
			return err
		}
	}
	for _, u := range p.uses {
		if onlyReads {
			u.use = mvcc.Reads
		}
		if err := tx.Enter(u.def, u.use); err != nil {
			return err
		}
	}
	return nil
}

func refuse(ctx Context, node *pg.Node, err error) error {
	m := &meaning{ctx: ctx, node: node, refused: true}
	parse.Walk(node, func(*pg.Node) bool {
		m.size++
		return true
	})
	return &table.Refusal{Err: err, Meaning: m}
}

func newMeaning(ctx Context, node *pg.Node, s *bind.Statement) *meaning {
	m := &meaning{ctx: ctx, node: node, size: s.Size, lastval: slices.Contains(s.Volatile, "lastval")}
	for _, access := range s.Access {
		m.objects = append(m.objects, access.Object.ID)
	}
	return m
}

func (m *meaning) Catalog() *catalog.Catalog { return m.ctx.Catalog }

func (m *meaning) Size() int { return m.size }

func (m *meaning) Objects() []catalog.ID { return m.objects }

func (m *meaning) trace(c *catalog.Catalog) (expr.Trace, error) {
	ctx := m.ctx
	ctx.Catalog = c
	return bind.Trace(ctx, m.node)
}

// Under binds the statement against both catalogs, and compares. If a name is gone, it is lent back.
func (m *meaning) Under(newer *catalog.Catalog) table.Fate {
	if m.lastval && !slices.Equal(columnSequences(newer), columnSequences(m.ctx.Catalog)) {
		return table.Altered
	}
	was, refusal := m.trace(m.ctx.Catalog)
	now, err := m.trace(newer)
	fate := table.Unaltered
	if err != nil && refusal == nil {
		fate = table.Outdated
		now, err = m.trace(newer.WithNamesOf(m.ctx.Catalog, m.objects))
	}
	if (refusal != nil) != m.refused || sqlerr.Code(err) != sqlerr.Code(refusal) || err == nil && !was.Alike(now) {
		return table.Altered
	}
	return fate
}

// columnSequences lists the sequences that inserts draw from, in the order in which they do.
func columnSequences(c *catalog.Catalog) (ids []catalog.ID) {
	for _, def := range catalog.All[*catalog.Table](c) {
		for _, column := range def.Columns {
			if column.Sequence != 0 {
				ids = append(ids, column.Sequence)
			}
		}
	}
	return ids
}

func (m *meaning) Differed(older *catalog.Catalog) bool {
	was, refusal := m.trace(older)
	now, err := m.trace(m.ctx.Catalog)
	return refusal == nil && err == nil && !was.Alike(now)
}

// copyMeaning is that of the INSERT that a COPY into these slots amounts to.
func copyMeaning(ctx Context, def *catalog.Table, slots []int) *meaning {
	insert := &pg.InsertStmt{
		Relation: &pg.RangeVar{Schemaname: ctx.Catalog.SchemaName(&def.Header), Relname: def.Name, Inh: true},
		Override: pg.OverridingKind_OVERRIDING_SYSTEM_VALUE,
	}
	var cells []*pg.Node
	ctx.Params = nil
	for i, slot := range slots {
		insert.Cols = append(insert.Cols, pg.MakeResTargetNodeWithName(def.Columns[slot].Name, -1))
		cells = append(cells, pg.MakeParamRefNode(int32(i+1), -1))
	}
	if live := slices.DeleteFunc(slices.Clone(def.Columns), func(c catalog.Column) bool { return c.Dropped }); len(live) == len(slots) && slices.IsSorted(slots) {
		// It may have named none.
		insert.Cols = nil
	}
	insert.SelectStmt = &pg.Node{Node: &pg.Node_SelectStmt{SelectStmt: &pg.SelectStmt{
		ValuesLists: []*pg.Node{pg.MakeListNode(cells)}, Op: pg.SetOperation_SETOP_NONE,
	}}}
	return &meaning{ctx: ctx, node: &pg.Node{Node: &pg.Node_InsertStmt{InsertStmt: insert}}, size: len(slots), objects: []catalog.ID{def.ID}}
}
