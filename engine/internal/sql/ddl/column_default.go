package ddl

import (
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// setDefault sets a column's default, or drops it if node is nil.
func (x *executor) setDefault(id catalog.ID, slot int, node *pg.Node) error {
	def := x.Tx.Table(id)
	column := def.Columns[slot]
	if column.Identity != "" {
		return sqlerr.New(pgerrcode.SyntaxError, `column "%s" of relation "%s" is an identity column`, column.Name, def.Name)
	}
	column.Default, column.Sequence = "", 0
	if node != nil && !node.GetAConst().GetIsnull() {
		scope := x.scope(nil, "DEFAULT expression")
		scope.Column = column.Name
		bound, err := expr.CompileStored(scope, node, &column.Type)
		if err != nil {
			return err
		}
		// An explicit cast may round, cut or respell the number.
		if node.GetTypeCast() == nil || column.Type.IsInteger() {
			column.Sequence = x.advancedSequence(bound.Expr)
		}
		if d, constant := bound.Constant(); column.Sequence == 0 && (!constant || !d.IsNull() || column.Type.Mod >= 0) {
			if column.Default, err = x.storedText(x.typed(node, column.Type), bound); err != nil {
				return err
			}
		}
	}
	x.Tx.Alter(id, func(def *catalog.Table) { def.Columns[slot] = column })
	return nil
}

// advancedSequence returns the sequence if e is just its nextval, which is then kept by ID.
func (x *executor) advancedSequence(e *expr.Expr) catalog.ID {
	for e.Kind == expr.Cast {
		e = e.Args[0]
	}
	if e.Kind != expr.Call || e.Name != "nextval" || e.Args[0].Kind != expr.Const {
		return 0
	}
	oid, _ := e.Args[0].Eval(x.Env, nil)
	sequence := catalog.Get[*catalog.Sequence](x.catalog(), catalog.ID(oid.Int()))
	if sequence == nil {
		return 0
	}
	return sequence.ID
}

// typed casts a bare string to the column's type, so that it keeps its meaning if the type changes.
func (x *executor) typed(node *pg.Node, t value.Type) *pg.Node {
	if node.GetAConst().GetSval() == nil {
		return node
	}
	return x.cast(node, t)
}

// cast leaves t's modifier out.
func (x *executor) cast(node *pg.Node, t value.Type) *pg.Node {
	name := &pg.TypeName{Typemod: -1}
	if t.IsArray() {
		t, name.ArrayBounds = t.Elem(), []*pg.Node{pg.MakeIntNode(-1)}
	}
	parts := []string{t.Name()}
	if t.Enum != nil {
		enum := catalog.Get[*catalog.Enum](x.catalog(), catalog.ID(t.Enum.OID))
		parts = []string{x.catalog().SchemaName(&enum.Header), enum.Name}
	} else if slices.Contains(keywordTypes, t.Name()) {
		parts = []string{expr.SystemSchema, t.Name()}
	}
	for _, part := range parts {
		name.Names = append(name.Names, pg.MakeStrNode(part))
	}
	return &pg.Node{Node: &pg.Node_TypeCast{TypeCast: &pg.TypeCast{Arg: node, TypeName: name}}}
}

// keywordTypes are written back in SQL's own words only if they name their schema.
var keywordTypes = []string{
	"bool", "int2", "int4", "int8", "float4", "float8", "numeric", "varchar", "time", "timestamp", "timestamptz", "interval",
}

// addOwnedSequence makes a serial or identity column's sequence, and makes that its default.
func (x *executor) addOwnedSequence(id catalog.ID, slot int, options []*pg.Node) error {
	def := x.Tx.Table(id)
	column := def.Columns[slot]
	sequence := &catalog.Sequence{
		Header: catalog.Header{
			ID: x.Tx.DB().NewID(), Name: x.relationName(def, []string{column.Name}, "seq"), Schema: def.Schema, Owner: def.Owner,
		},
		Type: column.Type, OwnerTable: id, OwnerSlot: slot,
	}
	options = slices.DeleteFunc(slices.Clone(options), func(option *pg.Node) bool {
		named := option.GetDefElem().Defname == "sequence_name"
		if named {
			sequence.Name = nameFrom(parse.Names(option.GetDefElem().Arg.GetList().Items)).name
		}
		return named
	})
	if err := x.claimRelation(sequence.Schema, sequence.Name); err != nil {
		return err
	}
	if err := x.configureSequence(sequence, options); err != nil {
		return err
	}
	x.grantDefaults(sequence)
	x.put(sequence)
	x.Tx.Alter(id, func(def *catalog.Table) { def.Columns[slot].Sequence = sequence.ID })
	return nil
}

func (x *executor) addIdentity(id catalog.ID, slot int, clause *pg.Constraint) error {
	if !x.Tx.Table(id).Columns[slot].Type.IsInteger() {
		return errIdentityType()
	}
	if err := x.addOwnedSequence(id, slot, clause.Options); err != nil {
		return err
	}
	x.Tx.Alter(id, func(def *catalog.Table) { def.Columns[slot].Identity = catalog.Identity(clause.GeneratedWhen) })
	return nil
}

func errIdentityType() error {
	return sqlerr.New(pgerrcode.InvalidParameterValue, "identity column type must be smallint, integer, or bigint")
}

// alterIdentity is ALTER COLUMN's ADD GENERATED, SET GENERATED with the sequence options, and DROP IDENTITY.
func (x *executor) alterIdentity(id catalog.ID, slot int, cmd *pg.AlterTableCmd) error {
	def := x.Tx.Table(id)
	column := def.Columns[slot]
	refuse := func(problem string) error {
		return sqlerr.New(pgerrcode.ObjectNotInPrerequisiteState, `column "%s" of relation "%s" %s`, column.Name, def.Name, problem)
	}
	switch adding := cmd.Subtype == pg.AlterTableType_AT_AddIdentity; {
	case adding && !column.NotNull:
		return refuse("must be declared NOT NULL before identity can be added")
	case adding && (column.Default != "" || column.Sequence != 0):
		return refuse("already has a default value")
	case adding:
		return x.addIdentity(id, slot, cmd.Def.GetConstraint())
	case column.Identity == "" && cmd.MissingOk:
		return x.skip(refuse("is not an identity column"))
	case column.Identity == "":
		return refuse("is not an identity column")
	}
	if cmd.Subtype == pg.AlterTableType_AT_DropIdentity {
		x.Tx.Alter(id, func(def *catalog.Table) { def.Columns[slot].Identity, def.Columns[slot].Sequence = "", 0 })
		return x.drop([]catalog.ID{column.Sequence}, false)
	}
	options := slices.DeleteFunc(slices.Clone(cmd.Def.GetList().Items), func(option *pg.Node) bool {
		generated := option.GetDefElem().Defname == "generated"
		if generated {
			when := catalog.Identity(option.GetDefElem().Arg.GetInteger().Ival)
			x.Tx.Alter(id, func(def *catalog.Table) { def.Columns[slot].Identity = when })
		}
		return generated
	})
	return x.editSequence(column.Sequence, func(sequence *catalog.Sequence) error { return x.configureSequence(sequence, options) })
}
