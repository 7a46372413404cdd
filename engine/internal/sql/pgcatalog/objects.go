package pgcatalog

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// The values of relkind.
const (
	kindTable    = "r"
	kindIndex    = "i"
	kindSequence = "S"
	kindView     = "v"
)

// relation is a row of pg_class. At most one of the pointers is set, except that an index also has its table.
type relation struct {
	catalog.Header
	kind    string
	columns []catalog.Column

	table    *catalog.Table
	index    *catalog.Index
	sequence *catalog.Sequence
	view     *catalog.View
}

// objects arranges a catalog the way PostgreSQL's is, with the system's own objects.
type objects struct {
	catalog     *catalog.Catalog
	schemas     []*catalog.Header
	relations   []*relation
	constraints []*constraint

	relationsByID   map[catalog.ID]*relation
	relationsByName map[catalog.Name]*relation
	constraintsByID map[catalog.ID]*constraint
}

type objectsKey struct{}

func objectsOf(c *catalog.Catalog) *objects {
	if cached, ok := c.Derived.Load(objectsKey{}); ok {
		return cached.(*objects)
	}
	o := &objects{
		catalog: c, schemas: []*catalog.Header{pgCatalog, informationSchema},
		relationsByID: map[catalog.ID]*relation{}, relationsByName: map[catalog.Name]*relation{}, constraintsByID: map[catalog.ID]*constraint{},
	}
	for _, schema := range catalog.All[*catalog.Schema](c) {
		o.schemas = append(o.schemas, schema.Head())
	}
	for _, t := range systemTables {
		header := catalog.Header{ID: t.id, Name: t.name, Schema: t.schema.ID, Owner: catalog.OwnerRole, Grants: toEveryone(catalog.Select)}
		o.addRelation(&relation{Header: header, kind: choose(t.id < firstViewOID, kindTable, kindView), columns: t.columns})
	}
	for _, object := range catalog.All[catalog.Object](c) {
		switch object := object.(type) {
		case *catalog.Table:
			o.addTable(object)
		case *catalog.View:
			o.addRelation(&relation{Header: object.Header, kind: kindView, columns: object.Columns, view: object})
		case *catalog.Sequence:
			o.addRelation(&relation{Header: object.Header, kind: kindSequence, columns: sequenceColumns, sequence: object})
		}
	}
	c.Derived.Store(objectsKey{}, o)
	return o
}

var sequenceColumns = []catalog.Column{
	{Name: "last_value", Type: value.Int8, NotNull: true},
	{Name: "log_cnt", Type: value.Int8, NotNull: true},
	{Name: "is_called", Type: value.Boolean, NotNull: true},
}

func (o *objects) addRelation(r *relation) {
	o.relations = append(o.relations, r)
	o.relationsByID[r.ID], o.relationsByName[catalog.Name{Schema: r.Schema, Name: r.Name}] = r, r
}

func (o *objects) addTable(t *catalog.Table) {
	o.addRelation(&relation{Header: t.Header, kind: kindTable, columns: t.Columns, table: t})
	for i := range t.Indexes {
		index := &t.Indexes[i]
		header := catalog.Header{ID: index.ID, Name: index.Name, Schema: t.Schema, Owner: t.Owner, Comment: index.Comment}
		o.addRelation(&relation{Header: header, kind: kindIndex, columns: o.indexColumns(t, index), table: t, index: index})
	}
	for _, c := range constraintsOf(t) {
		o.constraints, o.constraintsByID[c.id] = append(o.constraints, c), c
	}
}

func (o *objects) indexColumns(t *catalog.Table, index *catalog.Index) []catalog.Column {
	var columns []catalog.Column
	for _, key := range keysAndIncluded(index) {
		column := catalog.Column{Name: "expr", Type: value.Unknown}
		if key.Expr == "" {
			column.Name, column.Type = t.Columns[key.Slot].Name, t.Columns[key.Slot].Type
		} else if compiled, err := table.Compile(o.catalog, t, key.Expr, nil); err == nil {
			column.Name, column.Type = expressionName(key.Expr), compiled.Type
		}
		columns = append(columns, column)
	}
	return columns
}

func keysAndIncluded(index *catalog.Index) []catalog.IndexKey {
	return slices.Concat(index.Keys, each(index.Include, func(slot int) catalog.IndexKey { return catalog.IndexKey{Slot: slot} }))
}

func (o *objects) schema(matches func(*catalog.Header) bool) *catalog.Header {
	if i := slices.IndexFunc(o.schemas, matches); i >= 0 {
		return o.schemas[i]
	}
	return nil
}

func (o *objects) schemaByID(id catalog.ID) *catalog.Header {
	if schema := catalog.Get[*catalog.Schema](o.catalog, id); schema != nil {
		return schema.Head()
	}
	return o.schema(func(h *catalog.Header) bool { return h.ID == id })
}

func (o *objects) schemaByName(name string) *catalog.Header {
	if schema := o.catalog.Schema(name); schema != nil {
		return schema.Head()
	}
	return o.schema(func(h *catalog.Header) bool { return h.Name == name })
}

func (o *objects) schemaName(of *catalog.Header) value.Datum {
	return text(o.schemaByID(of.Schema).Name)
}

func (o *objects) roleName(id catalog.ID) string {
	if role := catalog.Get[*catalog.Role](o.catalog, id); role != nil {
		return role.Name
	}
	return ""
}

func (o *objects) typeByID(id catalog.ID) (value.Type, bool) {
	if t, ok := value.TypeByOID(uint32(id)); ok {
		return t, true
	}
	return o.catalog.EnumType(id)
}

// typeHeader returns the name, schema and owner of any type.
func (o *objects) typeHeader(t value.Type) *catalog.Header {
	header := catalog.Header{Schema: pgCatalog.ID, Owner: catalog.OwnerRole}
	if t.Enum != nil {
		header = *o.catalog.Object(catalog.ID(t.Enum.OID)).Head()
	}
	header.ID, header.Name = catalog.ID(t.OID), t.Name()
	return &header
}

// viewer is the catalog as one session sees it.
type viewer struct {
	*objects
	host     builtin.Host
	identity builtin.Identity
	path     []string
}

func newViewer(host builtin.Host, c *catalog.Catalog) *viewer {
	return &viewer{objects: objectsOf(c), host: host, identity: host.Identity(), path: host.SearchPath()}
}

// function defines a function of the catalog. Such functions return NULL for an OID that names nothing.
func function(signature string, eval func(v *viewer, args []value.Datum) (value.Datum, error)) *builtin.Function {
	f := builtin.Hosted(signature+" stable", func(host builtin.Host, args []value.Datum) (value.Datum, error) {
		return eval(newViewer(host, host.Catalog()), args)
	})
	f.Inspects = true
	return f
}

// lookup is function for those that cannot fail.
func lookup(signature string, eval func(v *viewer, args []value.Datum) value.Datum) *builtin.Function {
	return function(signature, func(v *viewer, args []value.Datum) (value.Datum, error) { return eval(v, args), nil })
}

// ofRelation defines a function whose first argument is a relation.
func ofRelation(signature string, eval func(v *viewer, r *relation, args []value.Datum) value.Datum) *builtin.Function {
	return lookup(signature, func(v *viewer, args []value.Datum) value.Datum {
		if r := v.relationsByID[idOf(args[0])]; r != nil {
			return eval(v, r, args)
		}
		return value.Null
	})
}

func idOf(d value.Datum) catalog.ID { return catalog.ID(d.Int()) }
