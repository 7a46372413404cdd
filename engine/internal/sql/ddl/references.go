package ddl

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Stored SQL names types, labels, relations and columns where PostgreSQL keeps their OIDs, so a
// rename has to spell it anew. Those names always have their schemas.

var sequenceFunctions = []string{"nextval", "currval", "setval"}

// A reference is a place in a syntax tree that names an enum, or a relation as a regclass.
type reference struct {
	object   catalog.Object
	typeName *pg.TypeName
	literal  *pg.String
}

func referencesIn(c *catalog.Catalog, searchPath []string, root *pg.Node) (references []reference) {
	regclass := func(node *pg.Node) {
		literal := node.GetAConst().GetSval()
		if literal == nil {
			return
		}
		written, err := parse.Query("TABLE " + literal.Sval)
		if from := written.GetSelectStmt().GetFromClause(); err == nil && len(from) == 1 && from[0].GetRangeVar() != nil {
			name := nameOf(from[0].GetRangeVar())
			if object := c.Find(catalog.Relations, searchPath, name.schema, name.name); object != nil && object.Head().Name == name.name {
				references = append(references, reference{object: object, literal: literal})
			}
		}
	}
	parse.Walk(root, func(node *pg.Node) bool {
		if call := node.GetFuncCall(); len(call.GetArgs()) > 0 && slices.Contains(sequenceFunctions, nameFrom(parse.Names(call.Funcname)).name) {
			regclass(call.Args[0])
		}
		if cast := node.GetTypeCast(); cast != nil {
			switch t, _ := expr.ResolveType(c, searchPath, cast.TypeName); {
			case t.OID == value.RegClass.OID:
				regclass(cast.Arg)
			case t.Enum != nil:
				if t.IsArray() { // it may have been written as _name
					cast.TypeName.ArrayBounds = []*pg.Node{pg.MakeIntNode(-1)}
				}
				references = append(references, reference{object: c.Object(catalog.ID(t.Enum.OID)), typeName: cast.TypeName})
			}
		}
		return true
	})
	return references
}

// spell writes the name that the object has now.
func (x *executor) spell(r reference) {
	head := x.catalog().Object(r.object.Head().ID).Head()
	if r.literal != nil {
		r.literal.Sval = x.qualifiedName(head)
	} else {
		r.typeName.Names = []*pg.Node{pg.MakeStrNode(x.catalog().SchemaName(head)), pg.MakeStrNode(head.Name)}
	}
}

// mentions reports whether a stored expression refers to an object.
func (x *executor) mentions(sql string, object catalog.Object) bool {
	// Quoting doubles quotes and backslashes, but leaves what comes before the first.
	name := object.Head().Name
	if special := strings.IndexAny(name, `"'\`); special >= 0 {
		name = name[:special]
	}
	if sql == "" || !strings.Contains(sql, name) {
		return false
	}
	node, _ := parse.Expression(sql)
	return slices.ContainsFunc(referencesIn(x.catalog(), nil, node), func(r reference) bool { return r.object.Head().ID == object.Head().ID })
}

// renaming runs edit, which changes the names of some objects or of their columns, and makes the
// SQL that refers to those objects follow.
func (x *executor) renaming(ids []catalog.ID, edit func()) error {
	users := map[catalog.ID]bool{}
	for _, id := range ids {
		for _, d := range append(x.dependentViews(id, anySlot), x.dependentExpressions(x.catalog().Object(id))...) {
			users[d.in] = true
		}
		for _, def := range catalog.All[*catalog.Table](x.catalog()) {
			if slices.ContainsFunc(def.Columns, func(column catalog.Column) bool { return column.Default != "" && usesEnum(column, id) }) {
				users[def.ID] = true
			}
		}
	}
	for _, id := range slices.Sorted(maps.Keys(users)) {
		if err := x.pin(id); err != nil {
			return err
		}
	}
	before := x.catalog()
	edit()
	for id := range users {
		var err error
		if view := catalog.Get[*catalog.View](before, id); view != nil {
			err = x.respellView(before, view)
		} else {
			err = x.respellTable(before, x.Tx.Table(id).Clone())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (x *executor) respellTable(before *catalog.Catalog, def *catalog.Table) error {
	for _, sql := range storedExpressions(def, true) {
		node, err := parse.Expression(*sql)
		if err != nil {
			return err
		}
		for _, r := range referencesIn(before, nil, node) {
			x.spell(r)
		}
		if *sql, err = parse.DeparseExpression(node); err != nil {
			return err
		}
	}
	x.put(def)
	return nil
}

func (x *executor) respellView(before *catalog.Catalog, old *catalog.View) error {
	sql, err := query.RenameInView(before, x.catalog(), x.Query.Extensions, old)
	if err != nil {
		return err
	}
	view := *catalog.Get[*catalog.View](x.catalog(), old.ID)
	view.Query = sql
	if _, err := x.spellLiterals(before, nil, &view); err != nil {
		return err
	}
	x.put(&view)
	return nil
}

// spellLiterals spells the regclass literals of a view, as read in c, and returns what they name.
func (x *executor) spellLiterals(c *catalog.Catalog, searchPath []string, view *catalog.View) (named []catalog.ID, err error) {
	node, err := parse.Query(view.Query)
	if err != nil {
		return nil, err
	}
	for _, r := range referencesIn(c, searchPath, node) {
		if r.literal != nil {
			x.spell(r)
			named = append(named, r.object.Head().ID)
		}
	}
	if named != nil {
		view.Query, err = parse.Deparse(node)
	}
	return named, err
}

// pinReferences keeps other changes from renaming what an expression that is being stored names.
func (x *executor) pinReferences(bound *expr.Stored) (err error) {
	seen := x.catalog()
	bound.Walk(func(e *expr.Expr) bool {
		if e.Type.Enum != nil {
			err = cmp.Or(err, x.pinAsIn(seen, catalog.ID(e.Type.Enum.OID)))
		} else if e.Kind == expr.Const && e.Type.OID == value.RegClass.OID {
			oid, _ := e.Eval(x.Env, nil)
			err = cmp.Or(err, x.pinAsIn(seen, catalog.ID(oid.Int())))
		}
		return err == nil
	})
	return err
}
