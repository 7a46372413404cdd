package ddl

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
)

// Placed is a query or DML that the transaction's schema change has placed.
type Placed struct {
	Command string
	// Done means that it is part of the change, and has Rows for its count. Otherwise it is still to be
	// planned and run as in any transaction.
	Done bool
	Rows int64
}

// Place gives a statement that package query handles to the transaction's schema change.
func Place(c Context, node *pg.Node, answer schemachange.Answer) (Placed, error) {
	return newExecutor(c).place(node, answer)
}

func (x *executor) place(node *pg.Node, answer schemachange.Answer) (p Placed, err error) {
	plan, err := x.prepare(node)
	if err == nil && plan.Writes && x.RefuseWrite != nil {
		err = x.RefuseWrite(plan.Command)
	}
	if err != nil {
		return p, err
	}
	s := schemachange.Statement{Node: node, Context: x.Query, Env: x.Env, Plan: plan, Answer: answer}
	p.Command = plan.Command
	p.Rows, p.Done, err = x.rows.Run(x.Tx.Context(), s, x.enumsIn(node))
	return p, err
}

func (x *executor) prepare(node *pg.Node) (*query.Plan, error) {
	plan, err := query.Prepare(x.queryContext(), x.Env, node)
	if err != nil {
		return nil, err
	}
	return plan, plan.Authorize(x.catalog(), x.Role)
}

// start places a statement inside another, and starts it if that is left to do. If not, rows is nil.
func (x *executor) start(node *pg.Node, answer schemachange.Answer) (placed Placed, plan *query.Plan, rows *query.Rows, err error) {
	if placed, err = x.place(node, answer); err != nil || placed.Done {
		return placed, nil, nil, err
	}
	if plan, err = x.prepare(node); err == nil {
		rows, err = plan.Start(x.Tx, x.Env)
	}
	return placed, plan, rows, err
}

// enumsIn lists the enums that a statement casts to.
func (x *executor) enumsIn(node *pg.Node) (ids []catalog.ID) {
	parse.Walk(node, func(n *pg.Node) bool {
		if cast := n.GetTypeCast(); cast != nil {
			if t, _ := expr.ResolveType(x.catalog(), x.Query.SearchPath, cast.TypeName); t.Enum != nil {
				ids = append(ids, catalog.ID(t.Enum.OID))
			}
		}
		return true
	})
	return ids
}
