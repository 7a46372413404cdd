package ddl

import (
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// missingFeatures names what these statements are for, as their own names are cryptic.
var missingFeatures = map[string]string{
	"CreateFunctionStmt": "a stored function or procedure", "AlterFunctionStmt": "a stored function or procedure",
	"CallStmt": "a stored procedure", "CreateTrigStmt": "a trigger", "CreateEventTrigStmt": "an event trigger",
	"RuleStmt": "a rule", "CreatePolicyStmt": "row-level security", "AlterPolicyStmt": "row-level security",
	"CreateDomainStmt": "a domain", "AlterDomainStmt": "a domain", "CompositeTypeStmt": "a composite type",
	"CreateRangeStmt": "a range type", "DefineStmt": "a user-defined aggregate, operator, collation or base type",
	"CreateCastStmt": "a user-defined cast", "RefreshMatViewStmt": "a materialized view",
	"CreateForeignTableStmt": "a foreign table", "CreateForeignServerStmt": "a foreign server", "CreateFdwStmt": "a foreign data wrapper",
	"CreatePublicationStmt": "logical replication", "CreateSubscriptionStmt": "logical replication",
	"CreateStatsStmt": "CREATE STATISTICS", "CreateTableSpaceStmt": "a tablespace", "SecLabelStmt": "a security label",
	"CreatedbStmt": "a second database", "DropdbStmt": "DROP DATABASE",
	"AlterDatabaseSetStmt": "ALTER DATABASE ... SET", "AlterRoleSetStmt": "ALTER ROLE ... SET",
}

// objectHandler is handler for the statements about things other than tables.
func objectHandler(node *pg.Node) statement {
	switch n := node.Node.(type) {
	case *pg.Node_CreateSchemaStmt:
		return tagged("CREATE SCHEMA", (*executor).createSchema, n.CreateSchemaStmt)
	case *pg.Node_CreateSeqStmt:
		return tagged("CREATE SEQUENCE", (*executor).createSequence, n.CreateSeqStmt)
	case *pg.Node_AlterSeqStmt:
		return tagged("ALTER SEQUENCE", (*executor).alterSequence, n.AlterSeqStmt)
	case *pg.Node_CreateEnumStmt:
		return tagged("CREATE TYPE", (*executor).createEnum, n.CreateEnumStmt)
	case *pg.Node_AlterEnumStmt:
		return tagged("ALTER TYPE", (*executor).alterEnum, n.AlterEnumStmt)
	case *pg.Node_ViewStmt:
		return tagged("CREATE VIEW", (*executor).createView, n.ViewStmt)
	case *pg.Node_CreateExtensionStmt:
		return tagged("CREATE EXTENSION", (*executor).createExtension, n.CreateExtensionStmt)
	case *pg.Node_CommentStmt:
		return tagged("COMMENT", (*executor).comment, n.CommentStmt)
	case *pg.Node_AlterObjectSchemaStmt:
		return tagged("ALTER "+kindName(n.AlterObjectSchemaStmt.ObjectType), (*executor).setSchema, n.AlterObjectSchemaStmt)
	case *pg.Node_AlterOwnerStmt:
		return tagged("ALTER "+kindName(n.AlterOwnerStmt.ObjectType), (*executor).alterOwner, n.AlterOwnerStmt)
	case *pg.Node_CreateRoleStmt:
		return tagged("CREATE ROLE", (*executor).createRole, n.CreateRoleStmt)
	case *pg.Node_AlterRoleStmt:
		return tagged("ALTER ROLE", (*executor).alterRole, n.AlterRoleStmt)
	case *pg.Node_DropRoleStmt:
		return tagged("DROP ROLE", (*executor).dropRoles, n.DropRoleStmt)
	case *pg.Node_ReassignOwnedStmt:
		return tagged("REASSIGN OWNED", (*executor).reassignOwned, n.ReassignOwnedStmt)
	case *pg.Node_DropOwnedStmt:
		return tagged("DROP OWNED", (*executor).dropOwned, n.DropOwnedStmt)
	case *pg.Node_GrantStmt:
		return tagged(grantTag(n.GrantStmt.IsGrant), (*executor).grant, n.GrantStmt)
	case *pg.Node_GrantRoleStmt:
		return tagged(grantTag(n.GrantRoleStmt.IsGrant)+" ROLE", (*executor).grantRoles, n.GrantRoleStmt)
	case *pg.Node_AlterDefaultPrivilegesStmt:
		return tagged("ALTER DEFAULT PRIVILEGES", (*executor).alterDefaultPrivileges, n.AlterDefaultPrivilegesStmt)
	case *pg.Node_DoStmt:
		return tagged("DO", (*executor).do, n.DoStmt)
	case *pg.Node_SelectStmt, *pg.Node_InsertStmt, *pg.Node_UpdateStmt, *pg.Node_DeleteStmt:
		return nil // these are the hot path, and Kind uses reflection
	}
	if feature := missingFeatures[parse.Kind(node)]; feature != "" {
		return func(*executor) (string, error) { return "", sqlerr.Unsupported("%s", feature) }
	}
	return nil
}

// spaces has the kinds of object that exist here.
var spaces = map[pg.ObjectType]catalog.Space{
	pg.ObjectType_OBJECT_TABLE: catalog.Relations, pg.ObjectType_OBJECT_INDEX: catalog.Relations,
	pg.ObjectType_OBJECT_VIEW: catalog.Relations, pg.ObjectType_OBJECT_SEQUENCE: catalog.Relations,
	pg.ObjectType_OBJECT_TYPE: catalog.Types, pg.ObjectType_OBJECT_SCHEMA: catalog.Schemas,
	pg.ObjectType_OBJECT_ROLE: catalog.Roles, pg.ObjectType_OBJECT_EXTENSION: catalog.Extensions,
}

// objectName reads a name in any of the forms that the grammar gives one.
func objectName(node *pg.Node) qualified {
	switch n := node.Node.(type) {
	case *pg.Node_RangeVar:
		return nameOf(n.RangeVar)
	case *pg.Node_List:
		return nameFrom(parse.Names(n.List.Items))
	case *pg.Node_TypeName:
		return nameFrom(parse.Names(n.TypeName.Names))
	case *pg.Node_ObjectWithArgs:
		return nameFrom(parse.Names(n.ObjectWithArgs.Objname))
	}
	return qualified{name: node.GetString_().GetSval()}
}

// lockKind is lockOwned for a name that must be of one kind. With missingOK it may return nil.
func (x *executor) lockKind(kind pg.ObjectType, name qualified, missingOK bool) (catalog.Object, error) {
	space, exists := spaces[kind]
	if !exists {
		return nil, sqlerr.Unsupported("an object of kind %s", kindName(kind))
	}
	object, err := x.lockOwned(space, name)
	switch {
	case err != nil:
		return nil, err
	case object == nil && x.isBuiltIn(kind, name):
		return nil, sqlerr.New(pgerrcode.InsufficientPrivilege, "%s %s is built in and cannot be changed", noun(kind), name.name)
	case object == nil && space == catalog.Types && x.catalog().Find(catalog.Relations, x.Query.SearchPath, name.schema, name.name) != nil:
		return nil, sqlerr.New(pgerrcode.WrongObjectType, "%s is not an enum", name)
	case object == nil && missingOK:
		return nil, x.skip(x.errMissing(kind, name))
	case object == nil:
		return nil, x.errMissing(kind, name)
	case kindOf(object, name.name) != kind:
		return nil, errWrongKind(name.name, kind)
	}
	return object, nil
}

func (x *executor) isBuiltIn(kind pg.ObjectType, name qualified) bool {
	switch kind {
	case pg.ObjectType_OBJECT_SCHEMA:
		return slices.Contains(systemSchemas, name.name)
	case pg.ObjectType_OBJECT_TYPE:
		_, found := value.TypeByName(name.name)
		return found && (name.schema == "" || name.schema == expr.SystemSchema)
	}
	return false
}

func (x *executor) errMissing(kind pg.ObjectType, name qualified) error {
	switch {
	case kind == pg.ObjectType_OBJECT_SCHEMA:
		return errNoSchema(name.name)
	case spaces[kind] == catalog.Relations, name.schema != "" && x.catalog().Schema(name.schema) == nil:
		return x.errNoRelation(name)
	}
	return sqlerr.New(pgerrcode.UndefinedObject, `%s "%s" does not exist`, noun(kind), name)
}

// claimNames locks the names of an object that is new, renamed or moved. A taken one is an error.
func (x *executor) claimNames(object catalog.Object) error {
	head := object.Head()
	kind := kindOf(object, head.Name)
	if (kind == pg.ObjectType_OBJECT_SCHEMA || kind == pg.ObjectType_OBJECT_ROLE) && strings.HasPrefix(head.Name, "pg_") {
		return sqlerr.New(pgerrcode.ReservedName, `%s name "%s" is reserved`, noun(kind), head.Name).
			WithDetail(`The prefix "pg_" is reserved for the system.`)
	}
	var held []catalog.Name
	if old := x.catalog().Object(head.ID); old != nil {
		held = old.Names()
	}
	for i, name := range object.Names() {
		if i > 0 && slices.Contains(held, name) { // a renamed table's indexes
			continue
		}
		free, err := x.claim(name)
		switch {
		case err != nil:
			return err
		case name.Space == catalog.Schemas && (!free || slices.Contains(systemSchemas, name.Name)):
			return sqlerr.New(pgerrcode.DuplicateSchema, `schema "%s" already exists`, name.Name)
		case !free && name.Space == catalog.Relations:
			return sqlerr.New(pgerrcode.DuplicateTable, `relation "%s" already exists`, name.Name)
		case !free:
			return sqlerr.New(pgerrcode.DuplicateObject, `%s "%s" already exists`, noun(kind), name.Name)
		}
	}
	// In PostgreSQL a table or view is also a type.
	for _, space := range []catalog.Space{catalog.Relations, catalog.Types} {
		other := x.catalog().Named(catalog.Name{Space: space, Schema: head.Schema, Name: head.Name})
		if other != nil && kind != pg.ObjectType_OBJECT_EXTENSION && isType(kindOf(other, head.Name)) {
			return sqlerr.New(pgerrcode.DuplicateObject, `type "%s" already exists`, head.Name)
		}
	}
	return nil
}

func isType(kind pg.ObjectType) bool {
	return kind == pg.ObjectType_OBJECT_TYPE || kind == pg.ObjectType_OBJECT_TABLE || kind == pg.ObjectType_OBJECT_VIEW
}

// add puts a new object in the catalog and reports whether it did, which IF NOT EXISTS may prevent.
func (x *executor) add(object catalog.Object, ifNotExists bool) (added bool, err error) {
	if err := x.claimNames(object); err != nil {
		name := object.Names()[0]
		if ifNotExists && (x.catalog().Named(name) != nil || sqlerr.Code(err) == pgerrcode.DuplicateSchema) {
			return false, x.skip(err)
		}
		return false, err
	}
	x.grantDefaults(object)
	x.put(object)
	return true, nil
}

// editHead locks an object and replaces it with a copy whose header has been edited.
func (x *executor) editHead(id catalog.ID, edit func(*catalog.Header)) error {
	if err := x.Tx.LockObject(id); err != nil {
		return err
	}
	if object := x.catalog().Object(id); object != nil {
		object = catalog.Copy(object)
		edit(object.Head())
		x.put(object)
	}
	return nil
}

// pin locks an object that the statement has already relied on, and starts again if it has changed.
func (x *executor) pin(id catalog.ID) error { return x.pinAsIn(x.catalog(), id) }

// pinAsIn also keeps the object's schema from being renamed, since stored SQL spells that name.
func (x *executor) pinAsIn(seen *catalog.Catalog, id catalog.ID) error {
	err := x.Tx.LockObject(id)
	var schema catalog.ID
	if object := seen.Object(id); object != nil && object.Head().Schema != 0 && err == nil {
		schema = object.Head().Schema
		err = x.Tx.ShareObject(schema)
	}
	if err == nil && (x.catalog().Object(id) != seen.Object(id) || x.catalog().Object(schema) != seen.Object(schema)) {
		return table.ErrRestart
	}
	return err
}

// optionsOf returns each option's argument by its name.
func optionsOf(options []*pg.Node) (map[string]*pg.Node, error) {
	given := map[string]*pg.Node{}
	for _, node := range options {
		option := node.GetDefElem()
		if _, repeated := given[option.Defname]; repeated {
			return nil, sqlerr.New(pgerrcode.SyntaxError, "conflicting or redundant options")
		}
		given[option.Defname] = option.Arg
	}
	return given, nil
}
