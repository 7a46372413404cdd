package plan

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/exec"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// query plans q with more conditions in its WHERE. Its outputs are for the caller to evaluate.
func (p *planner) query(q *bind.Query, pushed []*expr.Expr, g goal) *Node {
	where := slices.Concat(q.Where, pushed)
	if q.Limit != nil {
		if g.limit = guessCount(q.Limit); g.limit > 0 {
			g.limit += guessCount(q.Offset)
		}
	}
	var provided bind.Registers
	if q.From != nil {
		provided = q.From.Provides()
	}
	streams := q.Grouping == nil && len(q.Windows) == 0
	source := goal{repeats: g.repeats}
	if streams && len(q.Order) == 0 {
		source.limit = g.limit
	}
	n, provided := p.rows(q, p.from(q.From, where, source), where, provided)
	limit := &exec.Limit{Count: q.Limit, Offset: q.Offset}
	if len(q.Order) > 0 {
		n = p.sort(q, n, provided, limit)
		if streams {
			if ordered := p.from(q.From, where, goal{order: q.Order, limit: g.limit, repeats: g.repeats}); ordered != nil {
				ordered, _ = p.rows(q, ordered, where, nil)
				n = g.cheaper(ordered, n)
			}
		}
	}
	if q.DistinctOn {
		n = p.distinct(n, q.Distinct)
	}
	if len(q.Locks) > 0 {
		n = p.lock(q, n, where, provided)
	}
	if q.Limit == nil && q.Offset == nil {
		return n
	}
	if limit.Input = n.Operator; q.WithTies {
		limit.Ties = q.Order
	}
	return p.limit(n, limit, g.limit)
}

// rows adds what comes between WHERE and ORDER BY, and returns the registers that then hold the row.
func (p *planner) rows(q *bind.Query, n *Node, where []*expr.Expr, provided bind.Registers) (*Node, bind.Registers) {
	if q.Grouping != nil {
		n, provided = p.filter(p.group(q, n, where), q.Having), groupedRegisters(q.Grouping)
	}
	for calls := q.Windows; len(calls) > 0; {
		var same []bind.Computed
		first := calls[0].Parts()
		same, calls = partition(calls, func(c bind.Computed) bool { return sameWindow(first, c.Parts()) })
		n = p.blocking(n, "WindowAgg", exec.NewWindow(n.Operator, p.used(provided), same), sortCost(n.Rows)).
			with(Detail{Label: "Partition Key", Keys: ascending(first.Partition)}).with(Detail{Label: "Sort Key", Keys: first.Order})
		provided = provided.Union(registersOf(same))
	}
	n, provided = p.projectSets(n, q.Sets), provided.Union(registersOf(slices.Concat(q.Sets...)))
	if len(q.Keys) > 0 {
		n, provided = p.wrap(n, &exec.Project{Operator: n.Operator, Computed: q.Keys}), provided.Union(registersOf(q.Keys))
	}
	if q.Distinct != nil && !q.DistinctOn {
		n = p.distinct(n, q.Distinct)
	}
	return n, provided
}

func (p *planner) projectSets(n *Node, byDepth [][]bind.Computed) *Node {
	for _, sets := range byDepth {
		n = p.above(n, "ProjectSet", &exec.ProjectSet{Input: n.Operator, Sets: sets}, unknownList)
		n.Rows *= unknownList
	}
	return n
}

func registersOf(list []bind.Computed) (registers bind.Registers) {
	for _, c := range list {
		registers.Add(c.Register)
	}
	return registers
}

func groupedRegisters(g *bind.Grouping) bind.Registers {
	registers := registersOf(slices.Concat(g.Keys, g.Aggregates))
	for _, register := range g.Dependents {
		registers.Add(register)
	}
	for _, mask := range g.Masks {
		registers.Add(mask.Register)
	}
	return registers
}

func sameWindow(a, b expr.Parts) bool {
	return slices.EqualFunc(a.Partition, b.Partition, (*expr.Expr).Equal) &&
		slices.EqualFunc(a.Order, b.Order, func(x, y expr.SortKey) bool { return x.Direction == y.Direction && x.Equal(y.Expr) })
}

func (p *planner) group(q *bind.Query, input *Node, where []*expr.Expr) *Node {
	if p.byLookups() {
		if n := p.keptAggregate(q, where); n != nil {
			return n
		}
	}
	g := q.Grouping
	input = p.projectSets(goal{}.cheaper(input, p.extreme(q, where)), g.KeySets)
	n := p.blocking(input, "Aggregate", exec.NewAggregate(input.Operator, g), conditionCost*float64(len(g.Aggregates)))
	if n.Rows = float64(len(g.Sets)); len(g.Keys) == 0 {
		return n
	}
	keys := make([]expr.SortKey, len(g.Keys))
	for i, key := range g.Keys {
		keys[i].Expr = key.Expr
	}
	n.Title, n.Rows, n.Cost = "HashAggregate", max(n.Rows*input.Rows*groupShare, 1), n.Cost+input.Rows*hashProbeCost
	n.Startup = n.Cost
	return n.with(Detail{Label: "Group Key", Keys: keys})
}

// extreme finds, for a query whose one aggregate is min or max, the only row that matters.
func (p *planner) extreme(q *bind.Query, where []*expr.Expr) *Node {
	g := q.Grouping
	if len(g.Keys) > 0 || len(g.Aggregates) != 1 || g.Aggregates[0].Name != "min" && g.Aggregates[0].Name != "max" {
		return nil
	}
	call := g.Aggregates[0].Parts()
	if _, unfiltered := call.Filter.Constant(); !unfiltered || len(call.Order) > 0 {
		return nil
	}
	order := []expr.SortKey{{Expr: call.Args[0], Direction: expr.Direction{Descending: g.Aggregates[0].Name == "max"}}}
	ordered := p.from(q.From, append(slices.Clip(where), expr.NotNull(call.Args[0])), goal{order: order, limit: 1, repeats: 1})
	if ordered == nil {
		return nil
	}
	return p.limit(ordered, &exec.Limit{Input: ordered.Operator, Count: expr.NewConst(value.Int8, value.Int(1))}, 1)
}

func (p *planner) limit(input *Node, op *exec.Limit, rows float64) *Node {
	n := p.above(input, "Limit", op, 0)
	if n.Cost = input.costFor(rows); rows > 0 {
		n.Rows = min(n.Rows, rows)
	}
	return n
}

func (p *planner) distinct(input *Node, keys []*expr.Expr) *Node {
	n := p.above(input, "Unique", &exec.Distinct{Input: input.Operator, Keys: keys}, hashProbeCost)
	n.Rows *= otherShare
	return n
}

func (p *planner) sort(q *bind.Query, input *Node, provided bind.Registers, limit *exec.Limit) *Node {
	later := slices.Concat(q.Outputs, q.Distinct)
	for _, key := range q.Order {
		if q.WithTies {
			later = append(later, key.Expr)
		}
	}
	op := &exec.Sort{Input: input.Operator, Order: q.Order, Saved: provided.Intersect(bind.Reads(later...)).List()}
	if len(q.Locks) > 0 {
		op.Saved = p.used(provided)
	} else if q.Limit != nil && !q.WithTies && !q.DistinctOn {
		op.Limit = limit
	}
	return p.blocking(input, "Sort", op, sortCost(input.Rows)).with(Detail{Label: "Sort Key", Keys: q.Order})
}

func (p *planner) lock(q *bind.Query, input *Node, where []*expr.Expr, provided bind.Registers) *Node {
	var locked bind.Registers
	for _, lock := range q.Locks {
		locked = locked.Union(lock.Table.Provides())
	}
	op := &exec.LockRows{Input: input.Operator, Locks: q.Locks, Recheck: p.recheck(q.From, where, locked), Saved: p.used(provided)}
	return p.above(input, "LockRows", op, 1)
}

// recheck collects the conditions that a newer version of the rows in the changed registers could fail.
func (p *planner) recheck(from bind.Relation, where []*expr.Expr, changed bind.Registers) (c exec.Recheck) {
	affected := func(e *expr.Expr) bool { return bind.Reads(e).Overlaps(changed) }
	var visit func(bind.Relation)
	visit = func(relation bind.Relation) {
		join, ok := relation.(*bind.Join)
		if !ok || join.Kind == bind.FullJoin {
			return
		}
		visit(join.Left)
		if join.Kind == bind.InnerJoin {
			visit(join.Right)
			where = slices.Concat(where, join.On)
		} else if slices.ContainsFunc(join.On, affected) {
			c.Optional = append(c.Optional, exec.OptionalSide{On: join.On, Registers: p.used(join.Right.Provides())})
			changed = changed.Union(join.Right.Provides())
		}
	}
	visit(from)
	c.Conditions, _ = partition(where, affected)
	return c
}
