// Package query runs SELECT, INSERT, UPDATE and DELETE. Package bind checks a statement, plan chooses
// its operators, and exec holds them; this package is all that the rest of the engine sees.
package query

import (
	"cmp"
	"context"
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/plan"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// What a statement is planned against, and what it tells of itself.
type (
	Context      = bind.Context
	Extension    = bind.Extension
	VirtualTable = bind.VirtualTable
	Column       = bind.Column
	Access       = bind.Access
)

// Plan is a prepared statement. It belongs to one session, and keeps its buffers between runs.
type Plan struct {
	// Command is SELECT, INSERT, UPDATE, DELETE or EXPLAIN.
	Command     string
	Params      []value.Type
	Columns     []Column
	ReturnsRows bool
	// Writes is set if running it writes or locks rows.
	Writes bool
	Access []*Access
	// Target is the table of an INSERT, UPDATE or DELETE. WritesInCTE is set if a WITH query writes.
	Target      catalog.ID
	WritesInCTE bool
	// Volatile names the function of each volatile call.
	Volatile []string
	// Virtuals lists the system tables that it reads. AsksCatalog is set by those, and by functions that may do the like.
	Virtuals    []*VirtualTable
	AsksCatalog bool

	ctx       Context
	node      *pg.Node
	statement *bind.Statement
	explain   *explainOptions
	// tree is nil after a run that left it with large buffers.
	tree *plan.Tree
	// sizes has the tables' sizes when the tree was planned, if they matter to it.
	sizes []tableSize
	uses  []tableUse
	views []*catalog.Header
	// meaning is nil if the statement is only explained.
	meaning *meaning
	rows    Rows
}

type tableUse struct {
	def    *catalog.Table
	use    mvcc.Use
	access *Access
}

func useOf(access *Access) mvcc.Use {
	switch {
	case access.Locks:
		return mvcc.LocksRows
	case access.Privileges&catalog.Delete != 0:
		return mvcc.Writes | mvcc.LocksRows | mvcc.Deletes
	case access.Upserts:
		return mvcc.Writes | mvcc.LocksRows | mvcc.Upserts
	case access.Privileges&catalog.Update != 0:
		return mvcc.Writes | mvcc.LocksRows
	case access.Privileges&catalog.Insert != 0:
		return mvcc.Writes
	}
	return mvcc.Reads
}

// Handles reports whether Prepare takes the statement.
func Handles(node *pg.Node) bool {
	switch n := node.GetNode().(type) {
	case *pg.Node_SelectStmt:
		first := n.SelectStmt
		for first.Larg != nil {
			first = first.Larg
		}
		return first.IntoClause == nil
	case *pg.Node_InsertStmt, *pg.Node_UpdateStmt, *pg.Node_DeleteStmt, *pg.Node_ExplainStmt:
		return true
	}
	return false
}

// Prepare binds and plans a statement. env reads its literals. It keeps node, which must not change.
func Prepare(ctx Context, env *expr.Env, node *pg.Node) (*Plan, error) {
	return prepare(ctx, env, node, nil)
}

func prepare(ctx Context, env *expr.Env, node *pg.Node, literals *expr.Literals) (p *Plan, err error) {
	ctx.SearchPath = slices.Clone(ctx.SearchPath)
	p = &Plan{ctx: ctx, node: node}
	if explain := node.GetExplainStmt(); explain != nil {
		if p.explain, err = readExplainOptions(explain.Options); err != nil {
			return nil, err
		}
		node = explain.Query
	}
	s, err := bind.Bind(ctx, &env.Settings, node, literals)
	if err != nil {
		return nil, refuse(ctx, node, err)
	}
	p.statement, p.ctx.Params = s, s.Params
	p.Command, p.Params, p.Columns, p.Writes, p.Access = s.Command, s.Params, s.Query.Columns, s.Writes, s.Access
	if p.explain != nil {
		p.Command, p.Columns, p.Writes = "EXPLAIN", []Column{p.explain.column()}, s.Writes && p.explain.analyze
	}
	p.WritesInCTE, p.Volatile, p.Virtuals, p.AsksCatalog = len(s.Effects) > 0, s.Volatile, s.Virtuals, s.AsksCatalog
	if p.explain == nil || p.explain.analyze {
		p.meaning = newMeaning(p.ctx, node, s)
	}
	switch from := s.Query.From.(type) {
	case *bind.Insert:
		p.Target = from.Def.ID
	case *bind.Change:
		p.Target = from.Target.Def.ID
	}
	for i := 0; i < len(s.Access) && p.meaning != nil; i++ {
		switch object := ctx.Catalog.Object(s.Access[i].Object.ID).(type) {
		case *catalog.View:
			p.views = append(p.views, &object.Header)
		case *catalog.Table:
			p.uses = append(p.uses, tableUse{object, useOf(s.Access[i]), s.Access[i]})
		}
	}
	p.ReturnsRows = p.Command == "SELECT" || len(p.Columns) > 0
	return p, p.build(env)
}

func (p *Plan) build(env *expr.Env) (err error) {
	if p.tree, err = plan.Build(cmp.Or(env.Context, context.Background()), p.ctx.Catalog, p.statement, p.explain != nil && p.explain.analyze); err != nil {
		p.tree = nil
	}
	p.sizes = p.sizes[:0]
	for _, access := range p.Access {
		if t := catalog.Get[*catalog.Table](p.ctx.Catalog, access.Object.ID); t != nil && t.Heap != nil && len(p.Access) > 1 {
			p.sizes = append(p.sizes, tableSize{t.Heap.Rows(), t.Heap.Rows().Count()})
		}
	}
	return err
}

type tableSize struct {
	rows    *mvcc.Rows
	planned int64
}

// outgrown reports whether the table's size has changed enough to call for another join order.
func (s tableSize) outgrown() bool {
	const factor, slack = 4, 1000
	now := s.rows.Count()
	return now > factor*(s.planned+slack) || s.planned > factor*(now+slack)
}

// Valid reports whether the plan is the one for this catalog and search path.
func (p *Plan) Valid(ctx Context) bool {
	return ctx.Catalog == p.ctx.Catalog && slices.Equal(ctx.SearchPath, p.ctx.SearchPath)
}

// Authorize checks that a role may run the plan. A view reads with its owner's rights.
func (p *Plan) Authorize(c *catalog.Catalog, role catalog.ID) error {
	return authorize(c, role, p.Access)
}

func authorize(c *catalog.Catalog, role catalog.ID, accesses []*Access) error {
	for _, access := range accesses {
		actor, schema := role, catalog.Get[*catalog.Schema](c, access.Object.Schema)
		if access.Via != nil {
			actor = access.Via.Owner
		} else if !c.Allows(role, &schema.Header, catalog.Usage) {
			return sqlerr.New(pgerrcode.InsufficientPrivilege, "permission denied for schema %s", schema.Name)
		}
		if c.Allows(actor, access.Object, access.Privileges) {
			continue
		}
		kind := "table"
		switch c.Object(access.Object.ID).(type) {
		case *catalog.View:
			kind = "view"
		case *catalog.Sequence:
			kind = "sequence"
		}
		return sqlerr.New(pgerrcode.InsufficientPrivilege, "permission denied for %s %s", kind, access.Object.Name)
	}
	return nil
}

// DefineView binds a view's query, and returns a view with only its Query, Columns and Reads. Query
// has its stars expanded and its names qualified, so that later changes to the schema keep its meaning.
func DefineView(ctx Context, env *expr.Env, node *pg.Node) (*catalog.View, error) {
	return bind.DefineView(ctx, &env.Settings, node)
}

// RenameInView returns the Query of a view of before, with the names that what it reads has in after.
func RenameInView(before, after *catalog.Catalog, extensions []Extension, view *catalog.View) (string, error) {
	return bind.RenameInView(before, after, extensions, view)
}
