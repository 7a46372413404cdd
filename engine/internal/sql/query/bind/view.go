package bind

import (
	"cmp"
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// A view is stored as SQL text, so that text has to keep its meaning as the schema changes: stars are
// expanded, names are qualified, and a rename of what it reads rewrites it.

// speller collects the edits that spell a query that way. They are made once it is bound, with the
// names that its relations have in the catalog after. Its methods do nothing on nil.
type speller struct {
	b     *binder
	after *catalog.Catalog
	view  *catalog.View
	// refs and strings have the query's column references and string constants by location.
	refs    map[int32]*pg.ColumnRef
	strings map[int32]*pg.String
	edits   []func()
	err     error
}

// DefineView binds a view's query, and returns a view with its Query, Columns and Reads.
func DefineView(ctx Context, settings *value.Settings, node *pg.Node) (*catalog.View, error) {
	return spell(ctx, settings, ctx.Catalog, proto.CloneOf(node))
}

// RenameInView returns the query of a view of before, with the names that its relations and their
// columns have in after.
func RenameInView(before, after *catalog.Catalog, extensions []Extension, view *catalog.View) (string, error) {
	node, err := parse.Query(view.Query)
	if err != nil {
		return "", err
	}
	renamed, err := spell(Context{Catalog: before, SearchPath: definitionPath(before, &view.Header), Extensions: extensions}, nil, after, node)
	if err != nil {
		return "", err
	}
	return renamed.Query, nil
}

func spell(ctx Context, settings *value.Settings, after *catalog.Catalog, node *pg.Node) (*catalog.View, error) {
	b := newBinder(ctx, settings)
	view := &catalog.View{}
	s := &speller{b: b, after: after, view: view, refs: map[int32]*pg.ColumnRef{}, strings: map[int32]*pg.String{}}
	b.speller, b.InferParams = s, false
	b.Settled = func(constant *expr.Expr) { b.speller.constant(constant) }
	parse.Walk(node, s.index)
	statement, err := b.bindStatement(node)
	switch {
	case err != nil || s.err != nil:
		return nil, cmp.Or(err, s.err)
	case len(statement.Effects) > 0:
		return nil, sqlerr.New(pgerrcode.FeatureNotSupported, "views must not contain data-modifying statements in WITH")
	}
	for _, edit := range s.edits {
		edit()
	}
	for _, c := range statement.Query.Columns {
		view.Columns = append(view.Columns, catalog.Column{Name: c.Name, Type: c.Type})
	}
	for _, access := range statement.Access {
		if access.Via == nil {
			addRead(view, access.Object.ID, access.Slots)
		}
	}
	view.Query, err = parse.Deparse(node)
	return view, err
}

func (s *speller) index(n *pg.Node) bool {
	unique := func(location *int32) int32 {
		if *location < 0 { // as in stored SQL
			*location = -2 - int32(len(s.refs)+len(s.strings))
		}
		return *location
	}
	if ref := n.GetColumnRef(); ref != nil {
		s.refs[unique(&ref.Location)] = ref
	} else if constant := n.GetAConst(); constant.GetSval() != nil {
		s.strings[unique(&constant.Location)] = constant.GetSval()
	} else if cast := n.GetTypeCast(); cast != nil {
		s.typeName(cast.TypeName)
	}
	return true
}

func addRead(view *catalog.View, object catalog.ID, slots []int) {
	i := slices.IndexFunc(view.Reads, func(read catalog.Read) bool { return read.Object == object })
	if i < 0 {
		i, view.Reads = len(view.Reads), append(view.Reads, catalog.Read{Object: object})
	}
	view.Reads[i].Slots = slices.Compact(slices.Sorted(slices.Values(append(view.Reads[i].Slots, slots...))))
}

func (s *speller) later(edit func()) {
	if s != nil {
		s.edits = append(s.edits, edit)
	}
}

func nameNodes(names ...string) (nodes []*pg.Node) {
	for _, name := range names {
		nodes = append(nodes, pg.MakeStrNode(name))
	}
	return nodes
}

func (s *speller) typeName(name *pg.TypeName) {
	t, err := expr.ResolveType(s.b.Catalog, s.b.SearchPath, name)
	if err != nil || t.Enum == nil {
		return // Binding reports the error.
	}
	addRead(s.view, catalog.ID(t.Enum.OID), nil)
	s.later(func() {
		if enum := s.after.Object(catalog.ID(t.Enum.OID)); enum != nil && (t.IsEnum() || len(name.ArrayBounds) > 0) {
			name.Names = nameNodes(s.after.SchemaName(enum.Head()), enum.Head().Name)
		}
	})
}

// constant spells a time so that no clock or time zone changes it, and notes the enum of a label.
func (s *speller) constant(e *expr.Expr) {
	if s != nil && e.Type.Enum != nil {
		addRead(s.view, catalog.ID(e.Type.Enum.OID), nil)
	}
	s.later(func() {
		if written := s.strings[e.Location]; written != nil && e.Type.Category() == value.DateTimeCategory {
			d, _ := e.Constant()
			written.Sval = value.Format(e.Type, d, nil)
		}
	})
}

// relation spells the name of an object, or of a virtual table if id is zero.
func (s *speller) relation(name *pg.RangeVar, schema string, id catalog.ID) {
	s.later(func() {
		name.Schemaname = schema
		if object := s.after.Object(id); object != nil {
			if name.Alias == nil && name.Relname != object.Head().Name {
				name.Alias = &pg.Alias{Aliasname: name.Relname}
			}
			name.Schemaname, name.Relname = s.after.SchemaName(object.Head()), object.Head().Name
		}
	})
}

// renamed returns the name that a column will have.
func (s *speller) renamed(name string, e *expr.Expr) string {
	if e.Kind != expr.Column {
		return name
	}
	r := s.b.registers[e.Index]
	if r.access == nil || r.origin.Name != name {
		return name
	}
	switch object := s.after.Object(r.access.Object.ID).(type) {
	case *catalog.Table:
		return object.Columns[r.slot].Name
	case *catalog.View:
		return object.Columns[r.slot].Name
	}
	return name
}

func (s *speller) path(c column) []*pg.Node {
	name := nameNodes(s.renamed(c.name, c.value))
	if c.name == "*" {
		name = []*pg.Node{pg.MakeAStarNode()}
	}
	if c.owner == nil || c.owner.name == "" {
		return name
	}
	return append(nameNodes(c.owner.name), name...)
}

func (s *speller) column(location int32, c column) {
	s.later(func() {
		// A bare relation name stays one: t.* would expand in a list.
		if ref := s.refs[location]; ref != nil && (c.name != "*" || len(ref.Fields) > 1) {
			ref.Fields = s.path(c)
		}
	})
}

func (s *speller) target(target *pg.ResTarget, name string) {
	s.later(func() {
		if expr.ColumnName(target.Val) != name {
			target.Name = name
		}
	})
}

func (s *speller) star(list *[]*pg.Node, star *pg.Node, columns []column) {
	s.later(func() {
		targets := make([]*pg.Node, len(columns))
		for i, c := range columns {
			targets[i] = pg.MakeResTargetNodeWithVal(pg.MakeColumnRefNode(s.path(c), -1), -1)
			if s.renamed(c.name, c.value) != c.name {
				targets[i].GetResTarget().Name = c.name
			}
		}
		at := slices.Index(*list, star)
		*list = slices.Replace(*list, at, at+1, targets...)
	})
}

// position spells GROUP BY name as a position, since a column added later would take precedence.
func (s *speller) position(item *pg.Node, position int) {
	s.later(func() { item.Node = pg.MakeAConstIntNode(int64(position+1), -1).Node })
}

func (s *speller) using(join *pg.JoinExpr, names []string) {
	s.later(func() {
		if join.IsNatural && len(names) == 0 {
			join.Quals = &pg.Node{Node: &pg.Node_AConst{AConst: &pg.A_Const{Val: &pg.A_Const_Boolval{Boolval: &pg.Boolean{Boolval: true}}}}}
		}
		join.IsNatural, join.UsingClause = false, nameNodes(names...)
	})
}

func (s *speller) joinedOn(name string, sides ...*expr.Expr) {
	for _, side := range sides {
		if s != nil && s.renamed(name, side) != name {
			s.err = sqlerr.Unsupported(`renaming column "%s", on which a view joins with USING,`, name)
		}
	}
}
