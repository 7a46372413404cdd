// Package plan chooses the operators that run a bound statement.
//
// There are no statistics but row counts. Conditions are pushed as far down as they go, where
// anything that a relation does not itself provide counts as a constant; so one rule finds index
// scans, index joins, and indexes for correlated subqueries. Joins are ordered greedily.
package plan

import (
	"context"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/exec"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Tree is a statement's operators. It serves one run at a time.
type Tree struct {
	Run     exec.Run
	Root    *Node
	Outputs []*expr.Expr
	// Effects are the data-modifying WITH queries, which have to be run to their end.
	Effects []*exec.Spool
	// Subplans are the subqueries and WITH queries that Root refers to by name.
	Subplans []*Node
}

// Node is an operator with its estimates and its description.
type Node struct {
	Operator exec.Operator
	// Rows and Cost are for one Open. Startup is the cost before the first row. Reading one row costs 1.
	Rows, Cost, Startup float64

	// Name is set for a subplan.
	Name  string
	Title string
	// Index, Relation and Alias complete the title of a scan.
	Index, Relation, Alias string
	Details                []Detail
	Children               []*Node
	// Counted is set if the tree was planned for measuring.
	Counted *exec.Counted

	// lookup is set for a backfill's access to a table or a result.
	lookup *Lookup
}

// Detail is a line of EXPLAIN: conditions, or else keys.
type Detail struct {
	Label      string
	Conditions []*expr.Expr
	Keys       []expr.SortKey
}

// goal is what the reader of a relation wants of it.
type goal struct {
	// order, if set, must be the order of the rows.
	order []expr.SortKey
	// limit is about how many rows will be read; 0 is all.
	limit float64
	// repeats is about how often the relation will be opened in one run.
	repeats float64
}

type planner struct {
	*bind.Statement
	// ctx is nil in a backfill.
	ctx     context.Context
	catalog *catalog.Catalog
	tree    *Tree
	measure bool
	// flows is set in a backfill.
	flows *flowState

	spools   map[*bind.CTE]spool
	work     map[*bind.WorkTable]*exec.WorkScan
	virtuals map[*bind.VirtualTable]func(*exec.Run) ([][]value.Datum, error)
	subplans map[*bind.Subquery]*Node
	// effort counts the relations planned.
	effort int
	// err is the first failure. Planning goes on without what failed.
	err error
}

// Build plans a statement. With measure, each Node counts its rows and time. A statement has one
// live Tree at a time, since its subquery expressions refer to the latest.
func Build(ctx context.Context, c *catalog.Catalog, s *bind.Statement, measure bool) (*Tree, error) {
	p := newPlanner(c, s)
	p.ctx, p.measure = ctx, measure
	p.planSubqueries()
	p.tree.Root = p.query(s.Query, nil, goal{repeats: 1})
	for _, cte := range s.Effects {
		p.tree.Effects = append(p.tree.Effects, p.spool(cte).spool)
	}
	return p.tree, p.err
}

func newPlanner(c *catalog.Catalog, s *bind.Statement) *planner {
	tree := &Tree{Outputs: s.Query.Outputs}
	tree.Run.Catalog, tree.Run.Row = c, make([]value.Datum, s.Registers)
	return &planner{
		Statement: s, catalog: c, tree: tree,
		spools:   map[*bind.CTE]spool{},
		work:     map[*bind.WorkTable]*exec.WorkScan{},
		virtuals: map[*bind.VirtualTable]func(*exec.Run) ([][]value.Datum, error){},
		subplans: map[*bind.Subquery]*Node{},
	}
}

// node completes n.
func (p *planner) node(n Node) *Node {
	if p.measure {
		n.Counted = &exec.Counted{Input: n.Operator}
		n.Operator = n.Counted
	}
	return &n
}

// above returns a node that streams the rows of input at a cost for each.
func (p *planner) above(input *Node, title string, op exec.Operator, perRow float64) *Node {
	return p.node(Node{
		Operator: op, Title: title, Children: []*Node{input},
		Rows: input.Rows, Cost: input.Cost + input.Rows*perRow, Startup: input.Startup,
	})
}

// blocking is above for an operator that reads all its input first.
func (p *planner) blocking(input *Node, title string, op exec.Operator, perRow float64) *Node {
	n := p.above(input, title, op, perRow)
	n.Startup = n.Cost
	return n
}

// wrap returns input with its operator replaced by one around it, which EXPLAIN does not show apart.
func (p *planner) wrap(input *Node, op exec.Operator) *Node {
	n := *input
	n.Operator = op
	return p.node(n)
}

func (n *Node) with(detail Detail) *Node {
	if len(detail.Conditions)+len(detail.Keys) > 0 {
		n.Details = append(slices.Clip(n.Details), detail)
	}
	return n
}

func (p *planner) filter(input *Node, conditions []*expr.Expr) *Node {
	if len(conditions) == 0 {
		return input
	}
	// Subqueries go last: the other conditions may spare them.
	plain, costly := partition(conditions, func(e *expr.Expr) bool { return e.Find(expr.Subquery) == nil })
	conditions = append(plain, costly...)
	n := p.wrap(input, &exec.Filter{Operator: input.Operator, Conditions: conditions})
	n.Rows, n.Cost = input.Rows*selectivity(conditions), input.Cost+input.Rows*p.evalCost(conditions)
	return n.with(Detail{Label: "Filter", Conditions: conditions})
}

// used returns those of the registers that something reads.
func (p *planner) used(registers bind.Registers) []int { return registers.Intersect(p.Used).List() }

func partition[T any](all []T, matches func(T) bool) (yes, no []T) {
	for _, item := range all {
		if matches(item) {
			yes = append(yes, item)
		} else {
			no = append(no, item)
		}
	}
	return yes, no
}

func isVolatile(e *expr.Expr) bool { return e.Volatility == builtin.Volatile }

func ascending(exprs []*expr.Expr) (keys []expr.SortKey) {
	for _, e := range exprs {
		keys = append(keys, expr.SortKey{Expr: e})
	}
	return keys
}
