package ddl

import (
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// qualified is a name as a statement gives it. schema may be empty.
type qualified struct{ schema, name string }

func (q qualified) String() string { return strings.TrimPrefix(q.schema+"."+q.name, ".") }

func nameOf(relation *pg.RangeVar) qualified { return qualified{relation.Schemaname, relation.Relname} }

func nameFrom(parts []string) qualified {
	q := qualified{name: parts[len(parts)-1]}
	if len(parts) > 1 {
		q.schema = parts[len(parts)-2]
	}
	return q
}

// lock finds an object and locks it against other schema changes. It returns nil if there is none.
// For an index's name it returns the table.
func (x *executor) lock(space catalog.Space, q qualified) (catalog.Object, error) {
	path := x.Query.SearchPath
	find := func(c *catalog.Catalog) catalog.Object {
		if space != catalog.Relations && space != catalog.Types {
			return c.Named(catalog.Name{Space: space, Name: q.name})
		}
		return c.Find(space, path, q.schema, q.name)
	}
	defer func() {
		found := find(x.Tx.Committed())
		x.rows.Found(func(newest *catalog.Catalog) bool { return catalog.Same(find(newest), found) })
	}()
	// While we wait for the lock, the name may come to mean something else.
	for object := find(x.catalog()); object != nil; {
		id := object.Head().ID
		if err := x.Tx.LockObject(id); err != nil {
			return nil, err
		}
		if object = find(x.catalog()); object != nil && object.Head().ID == id {
			return object, nil
		}
	}
	return nil, nil
}

// lockOwned is lock for an object that the statement changes.
func (x *executor) lockOwned(space catalog.Space, q qualified) (catalog.Object, error) {
	object, err := x.lock(space, q)
	if object == nil {
		return nil, err
	}
	if err := x.requireOwner(object); err != nil {
		return nil, err
	}
	x.rows.Addresses(object.Head().ID)
	err = x.Tx.CheckDeferredOn(object.Head().ID)
	return x.catalog().Object(object.Head().ID), err
}

// lockTable is lockOwned for a name that must be a table's.
func (x *executor) lockTable(q qualified) (*catalog.Table, error) {
	object, err := x.lockOwned(catalog.Relations, q)
	if err != nil {
		return nil, err
	}
	return x.asTable(object, q)
}

func (x *executor) asTable(object catalog.Object, q qualified) (*catalog.Table, error) {
	if object == nil {
		return nil, x.errNoRelation(q)
	}
	if kindOf(object, q.name) != pg.ObjectType_OBJECT_TABLE {
		return nil, errWrongKind(q.name, pg.ObjectType_OBJECT_TABLE)
	}
	return object.(*catalog.Table), nil
}

func (x *executor) errNoRelation(q qualified) error {
	if q.schema != "" && x.catalog().Schema(q.schema) == nil {
		return errNoSchema(q.schema)
	}
	return sqlerr.New(pgerrcode.UndefinedTable, `relation "%s" does not exist`, q)
}

func errNoSchema(name string) error {
	return sqlerr.New(pgerrcode.InvalidSchemaName, `schema "%s" does not exist`, name)
}

func errWrongKind(name string, kind pg.ObjectType) error {
	article := "a"
	if kind == pg.ObjectType_OBJECT_INDEX {
		article = "an"
	}
	return sqlerr.New(pgerrcode.WrongObjectType, `"%s" is not %s %s`, name, article, noun(kind))
}

func (x *executor) requireOwner(object catalog.Object) error {
	head := object.Head()
	if x.catalog().ActsAs(x.Role, head.Owner) {
		return nil
	}
	return sqlerr.New(pgerrcode.InsufficientPrivilege, "must be owner of %s %s", noun(kindOf(object, head.Name)), head.Name)
}

func (x *executor) require(object catalog.Object, privilege catalog.Privilege) error {
	head := object.Head()
	if x.catalog().Allows(x.Role, head, privilege) {
		return nil
	}
	return sqlerr.New(pgerrcode.InsufficientPrivilege, "permission denied for %s %s", noun(kindOf(object, head.Name)), head.Name)
}

// newHeader starts an object in the named schema, or else the first on the search path.
func (x *executor) newHeader(q qualified) (catalog.Header, error) {
	schema := x.catalog().Schema(q.schema)
	for i := 0; q.schema == "" && schema == nil && i < len(x.Query.SearchPath); i++ {
		schema = x.catalog().Schema(x.Query.SearchPath[i])
	}
	switch {
	case schema == nil && q.schema == "":
		return catalog.Header{}, sqlerr.New(pgerrcode.InvalidSchemaName, "no schema has been selected to create in")
	case schema == nil:
		return catalog.Header{}, errNoSchema(q.schema)
	}
	return catalog.Header{ID: x.Tx.DB().NewID(), Name: q.name, Schema: schema.ID, Owner: x.Role}, x.require(schema, catalog.Create)
}

// claim locks a name that the statement gives to something. It reports whether the name is free.
func (x *executor) claim(name catalog.Name) (free bool, err error) {
	if err := x.Tx.LockName(name); err != nil {
		return false, err
	}
	taken := x.Tx.Committed().Named(name) != nil
	x.rows.Found(func(newest *catalog.Catalog) bool { return (newest.Named(name) != nil) == taken })
	return x.catalog().Named(name) == nil, nil
}

// claimRelation is claim for a table, index, sequence or view. A taken name is an error.
func (x *executor) claimRelation(schema catalog.ID, name string) error {
	free, err := x.claim(catalog.Name{Space: catalog.Relations, Schema: schema, Name: name})
	if err == nil && !free {
		return sqlerr.New(pgerrcode.DuplicateTable, `relation "%s" already exists`, name)
	}
	return err
}

func slotOf(def *catalog.Table, name string) (int, error) {
	slot := def.Slot(name)
	if slot < 0 {
		return 0, sqlerr.New(pgerrcode.UndefinedColumn, `column "%s" of relation "%s" does not exist`, name, def.Name)
	}
	return slot, nil
}

// kindOf says what an object that was found under a name is.
func kindOf(object catalog.Object, name string) pg.ObjectType {
	switch object.(type) {
	case *catalog.Table:
		if object.Head().Name != name {
			return pg.ObjectType_OBJECT_INDEX
		}
		return pg.ObjectType_OBJECT_TABLE
	case *catalog.View:
		return pg.ObjectType_OBJECT_VIEW
	case *catalog.Sequence:
		return pg.ObjectType_OBJECT_SEQUENCE
	case *catalog.Enum:
		return pg.ObjectType_OBJECT_TYPE
	case *catalog.Schema:
		return pg.ObjectType_OBJECT_SCHEMA
	case *catalog.Role:
		return pg.ObjectType_OBJECT_ROLE
	case *catalog.Extension:
		return pg.ObjectType_OBJECT_EXTENSION
	}
	return pg.ObjectType_OBJECT_TYPE_UNDEFINED
}

func kindName(kind pg.ObjectType) string {
	if kind == pg.ObjectType_OBJECT_MATVIEW {
		return "MATERIALIZED VIEW"
	}
	return strings.ReplaceAll(strings.TrimPrefix(kind.String(), "OBJECT_"), "_", " ")
}

func noun(kind pg.ObjectType) string { return strings.ToLower(kindName(kind)) }
