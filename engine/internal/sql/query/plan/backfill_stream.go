package plan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/exec"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// stream is a flow under construction.
type stream struct {
	table *bind.Table
	from  *Result
	node  *Node
	// filled has the registers that hold its rows, and key the one with the driving row's key.
	filled bind.Registers
	key    int
	// outputs stands for those of the query.
	outputs []*expr.Expr
	// position is set if the rows have an order, and unsorted if not even the scan gives them in it.
	position *expr.Expr
	unsorted bool
}

func (p *planner) driveTable(t *bind.Table) stream {
	op := &exec.Driven{Registers: t.Provides().List()[:t.Width], Marker: t.Marker()}
	return stream{table: t, node: &Node{Operator: op, Rows: 1, Cost: 1}, filled: t.Provides()}
}

// drive starts a flow that finds the cells of a result's rows in the registers.
func (p *planner) drive(from *Result, registers []int, marker int) stream {
	s := stream{from: from, key: p.spare(1)[0]}
	registers, s.position = p.positionRegisters(from, registers)
	s.node = &Node{Operator: &exec.Driven{Registers: append([]int{s.key}, registers...), Marker: marker}, Rows: 1, Cost: 1}
	for _, register := range registers {
		s.filled.Add(register)
	}
	if marker >= 0 {
		s.filled.Add(marker)
	}
	return s
}

// through keeps some registers of the rows in a result, and goes on from there.
func (p *planner) through(s stream, shape Shape, key exec.Key, wanted bind.Registers) stream {
	saved := s.filled.Intersect(wanted).List()
	if !shape.Ordered || shape.Sorted && !p.flows.observed {
		s.position = nil
	}
	next := p.drive(p.keepInOrder(s, &Result{Shape: shape}, key, contents(saved, nil)), saved, -1)
	if next.outputs = s.outputs; shape.Grouped && next.position != nil {
		next.node = p.wrap(next.node, &exec.Sort{Input: next.node.Operator, Order: byPosition(next.position), Saved: next.filled.List()})
	}
	return next
}

// whole keeps the outputs of operators that are planned as for any query.
func (p *planner) whole(why string, outputs []*expr.Expr, plan func() *Node) *Result {
	outer := *p.flows
	p.flows.whole, p.flows.leading = true, nil
	end := p.observeOrder()
	n := plan()
	end()
	p.flows.whole, p.flows.leading = outer.whole, outer.leading
	return p.keepInOrder(p.number(stream{node: n}), &Result{Shape: Shape{Coarse: why, Ordered: true}}, exec.Key{}, outputs)
}

// stream plans a query that reads nothing from outside itself.
func (p *planner) stream(q *bind.Query) stream {
	if why := needsAllRows(q); why != "" {
		registers := p.spare(len(q.Outputs))
		s := p.drive(p.whole(why, q.Outputs, func() *Node { return p.query(q, nil, goal{repeats: 1}) }), registers, -1)
		s.outputs = contents(registers, q.Outputs)
		return s
	}
	observed := p.flows.observed
	p.flows.observed = observed || observesOrder(q)
	s := p.streamFrom(q.From, q.Where)
	if q.Grouping != nil {
		var keys []*expr.Expr
		s, keys = p.computeKeys(s, q.Grouping)
		s = p.aggregate(s, q.Grouping, keys)
		s.node = p.filter(s.node, q.Having)
	}
	for calls := q.Windows; len(calls) > 0; {
		var same []bind.Computed
		first := calls[0].Parts()
		same, calls = partition(calls, func(c bind.Computed) bool { return sameWindow(first, c.Parts()) })
		shape := Shape{Grouped: true, Ordered: true}
		if len(first.Partition) == 0 {
			shape.Coarse = "it has a window with no PARTITION BY"
		}
		s = p.through(s, shape, exec.Key{Of: first.Partition}, p.Used)
		s.node = p.wrap(s.node, exec.NewWindow(s.node.Operator, s.filled.List(), same))
		if s.filled = s.filled.Union(registersOf(same)); len(first.Order) > 0 {
			if s.position = nil; observed {
				s = p.number(s)
			}
		}
	}
	p.flows.observed = observed
	if s.node = p.projectSets(s.node, q.Sets); len(q.Sets) > 0 {
		s = p.number(s)
	}
	if len(q.Keys) > 0 {
		s.node = p.wrap(s.node, &exec.Project{Operator: s.node.Operator, Computed: q.Keys})
	}
	s.filled, s.outputs = s.filled.Union(registersOf(slices.Concat(slices.Concat(q.Sets...), q.Keys))), q.Outputs
	if q.Distinct != nil {
		s = p.through(s, Shape{Grouped: true, Ordered: q.DistinctOn}, exec.Key{Of: q.Distinct}, readsOf(q.Outputs, q.Order))
		if q.DistinctOn && len(q.Order) > 0 {
			s.node = p.wrap(s.node, &exec.Sort{Input: s.node.Operator, Order: q.Order, Saved: s.filled.List()})
		}
		s.node = p.firstRow(s.node)
	}
	if len(q.Order) > 0 {
		s = p.orderBy(s, q.Order)
	}
	if q.Volatile {
		return p.sorted(s)
	}
	return s
}

// needsAllRows returns the reason if no key divides the work of a query.
func needsAllRows(q *bind.Query) string {
	g := q.Grouping
	switch {
	case q.Limit != nil || q.Offset != nil:
		return "it has LIMIT or OFFSET"
	case g != nil && (len(g.Sets) > 1 || len(g.KeySets) > 0):
		return "it has grouping sets"
	}
	return ""
}

func readsOf(outputs []*expr.Expr, order []expr.SortKey) bind.Registers {
	reads := bind.Reads(outputs...)
	for _, key := range order {
		reads = reads.Union(bind.Reads(key.Expr))
	}
	return reads
}

func (p *planner) firstRow(n *Node) *Node {
	return p.wrap(n, &exec.Limit{Input: n.Operator, Count: expr.NewConst(value.Int8, value.Int(1))})
}

func (p *planner) computeKeys(s stream, g *bind.Grouping) (_ stream, keys []*expr.Expr) {
	s.node, s.filled = p.wrap(s.node, &exec.Project{Operator: s.node.Operator, Computed: g.Keys}), s.filled.Union(registersOf(g.Keys))
	for _, key := range g.Keys {
		keys = append(keys, expr.NewColumn(key.Register, "", key.Type, -1))
	}
	return s, keys
}

// aggregate groups the rows by keys, which start with the grouping's own as computeKeys gave them.
func (p *planner) aggregate(s stream, g *bind.Grouping, keys []*expr.Expr) stream {
	grouping, wanted := *g, groupedRegisters(g)
	grouping.Keys = slices.Clone(g.Keys)
	for i := range grouping.Keys {
		grouping.Keys[i].Expr = keys[i]
	}
	for _, call := range g.Aggregates {
		wanted = wanted.Union(bind.Reads(call.Expr))
	}
	shape := Shape{Grouped: true, Single: len(keys) == 0, Ordered: !exec.Reversible(g)}
	if shape.Single && shape.Ordered {
		shape.Coarse = "it has an aggregate that cannot be kept by difference"
	}
	s = p.through(s, shape, exec.Key{Of: keys}, wanted)
	if shape.Ordered {
		s.node = p.wrap(s.node, exec.NewAggregate(s.node.Operator, &grouping))
	} else {
		s.node = p.wrap(s.node, exec.NewTally(s.node.Operator.(*exec.Driven), &grouping))
	}
	s.filled, s.position = groupedRegisters(g), nil
	return s
}

func leftmost(from bind.Relation) bind.Relation {
	for join, ok := from.(*bind.Join); ok && join.Kind != bind.FullJoin; join, ok = from.(*bind.Join) {
		from = join.Left
	}
	return from
}

// queryOf returns the query of a subquery, view or WITH query, or else nil.
func queryOf(relation bind.Relation) *bind.Query {
	switch r := relation.(type) {
	case *bind.Derived:
		return r.Query
	case *bind.CTEScan:
		return r.CTE.Query
	}
	return nil
}

// streamFrom plans a FROM clause (nil: none), driven by its first item.
func (p *planner) streamFrom(from bind.Relation, where []*expr.Expr) stream {
	if t, isTable := from.(*bind.Table); from == nil || isTable && p.findsOneRow(t, where) {
		return p.join(stream{}, nil, from, where)
	}
	return p.join(p.streamRelation(leftmost(from), where), leftmost(from), from, where)
}

// join goes on from a stream that gives the leading item of from.
func (p *planner) join(s stream, leading, from bind.Relation, where []*expr.Expr) stream {
	outer := *p.flows
	p.flows.leading, p.flows.head, p.flows.whole = leading, s.node, false
	s.node = p.from(from, where, goal{repeats: 1})
	p.flows.leading, p.flows.head, p.flows.whole = outer.leading, outer.head, outer.whole
	if from != nil {
		s.filled = s.filled.Union(from.Provides())
	}
	if joinsMoreThanTables(from, leading) {
		return p.number(s)
	}
	return s
}

// streamRelation plans an item of FROM that reads nothing from outside itself. The caller applies the conditions.
func (p *planner) streamRelation(relation bind.Relation, conditions []*expr.Expr) stream {
	switch r := relation.(type) {
	case *bind.Table:
		return p.driveTable(r)
	case *bind.Derived:
		return p.fillSpan(p.stream(narrowed(&r.Span, r.Query, conditions)), &r.Span)
	case *bind.CTEScan:
		if r.CTE.References == 1 {
			return p.fillSpan(p.stream(narrowed(&r.Span, r.CTE.Query, conditions)), &r.Span)
		}
		return p.drive(p.keptCTE(r.CTE), r.Provides().List()[:r.Width], r.Marker())
	case *bind.SetOperation:
		if r.Op == pg.SetOperation_SETOP_UNION && r.Recursion == nil {
			return p.union(r)
		}
	}
	used, why := p.used(relation.Provides()), ""
	switch relation.(type) {
	case *bind.Join, *bind.SetOperation:
		why = "it has a full join, a recursive query, INTERSECT or EXCEPT"
	}
	return p.drive(p.whole(why, contents(used, nil), func() *Node { return p.relation(relation, nil, goal{repeats: 1}) }), used, -1)
}

// narrowed returns a query that only selects and computes, with the conditions on its outputs. The rows that
// they turn away may be ones for which other outputs fail.
func narrowed(span *bind.Span, q *bind.Query, conditions []*expr.Expr) *bind.Query {
	if q.Grouping != nil || q.Distinct != nil || q.Volatile || needsAllRows(q) != "" || len(q.Windows)+len(q.Sets)+len(q.Keys) > 0 {
		return q
	}
	fewer := *q
	for _, condition := range conditions {
		if inner := substitute(condition, span, q); inner != nil && bind.Reads(condition).Within(span.Provides()) && inner.Find(expr.Subquery) == nil {
			fewer.Where = append(slices.Clip(fewer.Where), inner)
		}
	}
	return &fewer
}

func (p *planner) fillSpan(s stream, span *bind.Span) stream {
	s.node = p.wrap(s.node, &exec.Project{Operator: s.node.Operator, Computed: p.spanColumns(span, s.outputs)})
	s.filled = s.filled.Union(span.Provides())
	return s
}

// keptCTE computes a WITH query once for all its readers.
func (p *planner) keptCTE(cte *bind.CTE) *Result {
	if p.flows.ctes[cte] == nil {
		// A reader that is planned later may care.
		defer p.observeOrder()()
		s := p.sorted(p.stream(cte.Query))
		p.flows.ctes[cte] = p.keepInOrder(s, &Result{Shape: Shape{Ordered: len(cte.Query.Order) > 0}}, exec.Key{}, s.outputs)
	}
	return p.flows.ctes[cte]
}

func (p *planner) union(op *bind.SetOperation) stream {
	both := &Result{Shape: Shape{Grouped: !op.All, Ordered: op.All}}
	for number, side := range []*bind.Derived{op.Left, op.Right} {
		s, key := p.stream(side.Query), exec.Key{}
		if op.All {
			s = p.sorted(s)
		}
		computed := make([]bind.Computed, op.Width)
		for i := range computed {
			computed[i] = bind.Computed{Expr: s.outputs[i], Register: op.First + i}
		}
		if s.node = p.wrap(s.node, &exec.Project{Operator: s.node.Operator, Computed: computed}); !op.All {
			key.Of = columnsOf(op)
		}
		if op.All && p.flows.observed {
			sideFirst := []expr.SortKey{{Expr: expr.NewConst(value.Int4, value.Int(int64(number)))}}
			s = p.place(s, append(sideFirst, byPosition(s.position)...), true)
		} else {
			s.position = nil
		}
		p.keepInOrder(s, both, key, columnsOf(op))
	}
	s := p.drive(both, op.Provides().List()[:op.Width], op.Marker())
	if !op.All {
		s.node = p.firstRow(s.node)
	}
	return s
}
