package bind

import (
	"cmp"
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// named binds a name in FROM: a WITH query, a virtual table, a table, a view or a sequence.
func (b *binder) named(name *pg.RangeVar) (relation Relation, e *entry, err error) {
	if cte := b.findCTE(name); cte != nil {
		return b.cteScan(cte, name)
	}
	virtual, object, err := b.findRelation(name)
	if err != nil {
		return nil, nil, err
	}
	switch object := object.(type) {
	case *catalog.Table:
		return b.storedTable(object, name, catalog.Select)
	case *catalog.View:
		return b.expandView(object, name)
	case *catalog.Sequence:
		b.access(&object.Header, catalog.Select)
		virtual = sequenceTable(b.Catalog, object)
	default:
		b.statement.Virtuals = append(b.statement.Virtuals, virtual)
		b.Inspects = b.Inspects || virtual.OID != 0
	}
	v := &Virtual{Span: b.newSpan(aliasOf(name), len(virtual.Columns)), Table: virtual}
	e, err = b.newEntry(v.Span, virtual.Columns, name.Alias.GetColnames())
	e.identify(name, virtual.Schema, virtual.OID)
	return v, e, err
}

func aliasOf(name *pg.RangeVar) string { return cmp.Or(name.Alias.GetAliasname(), name.Relname) }

func (e *entry) identify(name *pg.RangeVar, schema string, oid uint32) {
	if e.relation, e.oid = name.Relname, oid; name.Alias == nil {
		e.schema = schema
	}
}

// findRelation returns one of its first two results.
func (b *binder) findRelation(name *pg.RangeVar) (*VirtualTable, catalog.Object, error) {
	if name.Catalogname != "" {
		return nil, nil, sqlerr.New(pgerrcode.FeatureNotSupported,
			`cross-database references are not implemented: "%s.%s.%s"`, name.Catalogname, name.Schemaname, name.Relname)
	}
	schemas, written := []string{name.Schemaname}, name.Schemaname+"."+name.Relname
	if name.Schemaname == "" {
		schemas, written = append([]string{expr.SystemSchema}, b.SearchPath...), name.Relname
	}
	for _, schema := range schemas {
		if object := b.Catalog.Find(catalog.Relations, nil, schema, name.Relname); object != nil {
			if object.Head().Name != name.Relname {
				return nil, nil, sqlerr.New(pgerrcode.WrongObjectType, `"%s" is an index`, name.Relname)
			}
			b.speller.relation(name, b.Catalog.SchemaName(object.Head()), object.Head().ID)
			return nil, object, nil
		}
		for _, extension := range b.extensions {
			for _, virtual := range extension.Tables {
				if virtual.Name == name.Relname && virtual.Schema == schema {
					b.speller.relation(name, schema, 0)
					return virtual, nil, nil
				}
			}
		}
	}
	return nil, nil, sqlerr.New(pgerrcode.UndefinedTable, `relation "%s" does not exist`, written)
}

func (b *binder) access(object *catalog.Header, privileges catalog.Privilege) *Access {
	b.Trace.Note(expr.Resolves, "", int(object.ID), 0, nil)
	access := &Access{Object: object, Privileges: privileges, Via: b.view}
	b.statement.Access = append(b.statement.Access, access)
	return access
}

// catalogEntry names a span after the columns of a table or view.
func (b *binder) catalogEntry(span Span, name *pg.RangeVar, access *Access, columns []catalog.Column) (*entry, error) {
	described := make([]Column, len(columns))
	for slot, c := range columns {
		b.registers[span.First+slot].access, b.registers[span.First+slot].slot = access, slot
		if !c.Dropped {
			described[slot] = Column{Name: c.Name, Type: c.Type, TableOID: uint32(access.Object.ID), Attribute: int16(slot + 1)}
		}
	}
	e, err := b.newEntry(span, described, name.Alias.GetColnames())
	e.identify(name, b.Catalog.SchemaName(access.Object), uint32(access.Object.ID))
	return e, err
}

func (b *binder) storedTable(def *catalog.Table, name *pg.RangeVar, privileges catalog.Privilege) (*Table, *entry, error) {
	opened, err := table.Open(b.Catalog, def)
	if err != nil {
		return nil, nil, err
	}
	t := &Table{Span: b.newSpan(aliasOf(name), len(def.Columns)), Relation: opened, access: b.access(&def.Header, privileges)}
	for register := t.First; register <= t.Marker(); register++ {
		b.registers[register].table = t
	}
	e, err := b.catalogEntry(t.Span, name, t.access, def.Columns)
	e.table = t
	return t, e, err
}

func (b *binder) expandView(view *catalog.View, name *pg.RangeVar) (Relation, *entry, error) {
	access := b.access(&view.Header, catalog.Select)
	q, err := b.viewQuery(view)
	if err != nil {
		return nil, nil, err
	}
	d := b.newDerived(aliasOf(name), q)
	d.view = access
	e, err := b.catalogEntry(d.Span, name, access, view.Columns)
	return d, e, err
}

func (b *binder) viewQuery(view *catalog.View) (*Query, error) {
	for l := b.level; l != nil; l = l.parent {
		if l.view == view {
			return nil, sqlerr.New(pgerrcode.InvalidObjectDefinition, `infinite recursion detected in rules for relation "%s"`, view.Name)
		}
	}
	node, err := derive(b.Catalog, view, func() (*pg.Node, error) { return parse.Query(view.Query) })
	if err != nil {
		return nil, err
	}
	defer func(l *level, v *catalog.View, path []string, s *speller) {
		b.level, b.view, b.SearchPath, b.speller = l, v, path, s
	}(b.level, b.view, b.SearchPath, b.speller)
	b.level = &level{parent: b.level, depth: b.level.depth, view: view}
	b.view, b.SearchPath, b.speller = view, definitionPath(b.Catalog, &view.Header), nil
	q, err := b.resolvedQuery(node)
	if err != nil {
		return nil, err
	}
	if !slices.EqualFunc(q.Columns, view.Columns, func(now Column, then catalog.Column) bool { return now.Type.OID == then.Type.OID }) {
		return nil, sqlerr.New(pgerrcode.InvalidObjectDefinition, `view "%s" no longer fits the relations that it reads`, view.Name)
	}
	return q, nil
}

// definitionPath is the search path for the SQL that is stored with an object.
func definitionPath(c *catalog.Catalog, object *catalog.Header) []string {
	return []string{c.SchemaName(object), "public"}
}

// derive computes something from a part of the catalog, once for all sessions.
func derive[K comparable, V any](c *catalog.Catalog, from K, compute func() (V, error)) (V, error) {
	type key struct{ from K }
	if known, ok := c.Derived.Load(key{from}); ok {
		return known.(V), nil
	}
	derived, err := compute()
	if err == nil {
		c.Derived.Store(key{from}, derived)
	}
	return derived, err
}

func sequenceTable(c *catalog.Catalog, sequence *catalog.Sequence) *VirtualTable {
	return &VirtualTable{
		Schema: c.SchemaName(&sequence.Header), Name: sequence.Name, OID: uint32(sequence.ID),
		Columns: []Column{{Name: "last_value", Type: value.Int8}, {Name: "log_cnt", Type: value.Int8}, {Name: "is_called", Type: value.Boolean}},
		Rows: func(*expr.Env, *catalog.Catalog) ([][]value.Datum, error) {
			at := sequence.Counter.Current()
			return [][]value.Datum{{value.Int(at.Value), value.Int(0), value.Bool(at.Called)}}, nil
		},
	}
}
