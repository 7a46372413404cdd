package ddl

import (
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

func (x *executor) createView(stmt *pg.ViewStmt) error {
	switch {
	case stmt.View.Relpersistence != "p":
		return sqlerr.Unsupported("a temporary or unlogged view")
	case stmt.WithCheckOption != pg.ViewCheckOption_NO_CHECK_OPTION:
		return sqlerr.Unsupported("WITH CHECK OPTION")
	case len(stmt.Options) > 0:
		return sqlerr.Unsupported("the view option %s", stmt.Options[0].GetDefElem().Defname)
	}
	view, err := x.defineView(stmt.Query, parse.Names(stmt.Aliases))
	if err != nil {
		return err
	}
	if view.Header, err = x.newHeader(nameOf(stmt.View)); err != nil {
		return err
	}
	name := qualified{x.catalog().SchemaName(&view.Header), view.Name}
	if !stmt.Replace || x.catalog().Named(view.Names()[0]) == nil {
		_, err = x.add(view, false)
		return err
	}
	old, err := x.lockKind(pg.ObjectType_OBJECT_VIEW, name, false)
	if err != nil {
		return err
	}
	return x.replaceView(old.(*catalog.View), view)
}

// defineView binds a view's query, and locks what it reads so that no change overlooks the view.
func (x *executor) defineView(node *pg.Node, aliases []string) (*catalog.View, error) {
	if node.GetSelectStmt().GetIntoClause() != nil {
		return nil, sqlerr.New(pgerrcode.FeatureNotSupported, "views must not contain SELECT INTO")
	}
	context := x.queryContext()
	context.Params = nil
	view, err := query.DefineView(context, x.Env, node)
	if err != nil {
		return nil, err
	}
	named, err := x.spellLiterals(x.catalog(), x.Query.SearchPath, view)
	if err != nil {
		return nil, err
	}
	for _, id := range named {
		view.Reads = append(view.Reads, catalog.Read{Object: id})
	}
	for _, read := range view.Reads {
		if err := x.pinAsIn(context.Catalog, read.Object); err != nil {
			return nil, err
		}
	}

	if len(aliases) > len(view.Columns) {
		return nil, sqlerr.New(pgerrcode.SyntaxError, "CREATE VIEW specifies more column names than columns")
	}
	for i := range view.Columns {
		column := &view.Columns[i]
		if i < len(aliases) {
			column.Name = aliases[i]
		}
		if columnIndex(view.Columns[:i], column.Name) >= 0 {
			return nil, sqlerr.New(pgerrcode.DuplicateColumn, `column "%s" specified more than once`, column.Name)
		}
		if column.Type.Fields != nil {
			return nil, sqlerr.New(pgerrcode.InvalidTableDefinition, `column "%s" has pseudo-type %s`, column.Name, column.Type)
		}
	}
	return view, nil
}

func columnIndex(columns []catalog.Column, name string) int {
	return slices.IndexFunc(columns, func(c catalog.Column) bool { return c.Name == name && !c.Dropped })
}

// replaceView lets columns be added only at the end, since other views may read those that are there.
func (x *executor) replaceView(old, view *catalog.View) error {
	if len(view.Columns) < len(old.Columns) {
		return sqlerr.New(pgerrcode.InvalidTableDefinition, "cannot drop columns from view")
	}
	for i, was := range old.Columns {
		switch now := view.Columns[i]; {
		case now.Name != was.Name:
			return sqlerr.New(pgerrcode.InvalidTableDefinition, `cannot change name of view column "%s" to "%s"`, was.Name, now.Name).
				WithHint("Use ALTER VIEW ... RENAME COLUMN ... to change name of view column instead.")
		case now.Type.OID != was.Type.OID || now.Type.Mod != was.Type.Mod:
			return sqlerr.New(pgerrcode.InvalidTableDefinition, `cannot change data type of view column "%s" from %s to %s`, was.Name, was.Type, now.Type)
		}
		view.Columns[i].Comment = was.Comment
	}
	view.Header, view.Replaced = old.Header, old.Replaced+1
	if x.reaches(view, view.ID, map[catalog.ID]bool{}) {
		return sqlerr.New(pgerrcode.InvalidObjectDefinition, `view "%s" would read itself`, view.Name)
	}
	x.put(view)
	return nil
}

// reaches reports whether a view reads target, directly or through views not yet visited.
func (x *executor) reaches(view *catalog.View, target catalog.ID, visited map[catalog.ID]bool) bool {
	visited[view.ID] = true
	return slices.ContainsFunc(view.Reads, func(read catalog.Read) bool {
		next := catalog.Get[*catalog.View](x.catalog(), read.Object)
		return read.Object == target || next != nil && !visited[next.ID] && x.reaches(next, target, visited)
	})
}

func (x *executor) renameViewColumn(old *catalog.View, from, to string) error {
	i := columnIndex(old.Columns, from)
	switch {
	case i < 0:
		return sqlerr.New(pgerrcode.UndefinedColumn, `column "%s" does not exist`, from)
	case columnIndex(old.Columns, to) >= 0:
		return sqlerr.New(pgerrcode.DuplicateColumn, `column "%s" of relation "%s" already exists`, to, old.Name)
	}
	view := catalog.Copy(old).(*catalog.View)
	view.Columns[i].Name = to
	return x.renaming([]catalog.ID{view.ID}, func() { x.put(view) })
}
