package plan

import (
	"context"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/exec"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// relation plans one item of FROM so that its rows pass the conditions, which may read registers
// from outside it. It returns nil if it has no way to give the goal's order.
func (p *planner) relation(relation bind.Relation, conditions []*expr.Expr, g goal) *Node {
	if p.effort++; p.effort > maxEffort && p.ctx != nil && p.ctx.Err() != nil {
		p.err = context.Cause(p.ctx)
		return p.from(nil, nil, g)
	}
	if p.flows != nil {
		if n, planned := p.inFlow(relation, conditions, g); planned {
			return n
		}
	}
	switch r := relation.(type) {
	case *bind.Table:
		return p.table(r, conditions, g)
	case *bind.Derived:
		return p.derived(&r.Span, r.Query, conditions, g)
	case *bind.CTEScan:
		if r.CTE.References == 1 && !r.CTE.Materialized {
			return p.derived(&r.Span, r.CTE.Query, conditions, g)
		}
	case *bind.Join:
		if r.Kind != bind.FullJoin {
			return p.from(r, conditions, g)
		}
	}
	if g.order != nil {
		return nil
	}
	if op, ok := relation.(*bind.SetOperation); ok && op.Recursion == nil {
		return p.setOperation(op, conditions, g)
	}
	return p.filter(p.unfiltered(relation, g), conditions)
}

// unfiltered plans a relation that can make no use of conditions.
func (p *planner) unfiltered(relation bind.Relation, g goal) *Node {
	scan := func(title string, span *bind.Span, op exec.Operator, rows float64) *Node {
		return p.node(Node{Operator: op, Title: title, Relation: span.Alias, Alias: span.Alias, Rows: rows, Cost: rows})
	}
	switch r := relation.(type) {
	case *bind.Values:
		return scan("Values Scan", &r.Span, &exec.Values{Values: r}, float64(len(r.Rows)))
	case *bind.Functions:
		return scan("Function Scan", &r.Span, &exec.Functions{Functions: r}, functionRows)
	case *bind.WorkTable:
		return scan("WorkTable Scan", &r.Span, p.workScan(r), unknownList)
	case *bind.CTEScan:
		s := p.spool(r.CTE)
		n := scan("CTE Scan", &r.Span, &exec.SpoolScan{Span: &r.Span, Spool: s.spool}, s.node.Rows)
		if n.Relation = r.CTE.Name; p.flows != nil {
			n.Children = []*Node{s.node}
		}
		return n
	case *bind.Virtual:
		if p.virtuals[r.Table] == nil {
			p.virtuals[r.Table] = exec.VirtualRows(r.Table)
		}
		n := scan("Seq Scan", &r.Span, &exec.Given{Span: &r.Span, Rows: p.virtuals[r.Table]}, virtualRows)
		n.Relation = r.Table.Name
		return n
	case *bind.SetOperation:
		return p.recursive(r)
	case *bind.Join:
		return p.fullJoin(r, g)
	case *bind.Insert:
		source := p.query(r.Source, nil, g)
		return p.write(source, "Insert", r.Table, exec.NewInsert(source.Operator, r))
	}
	c := relation.(*bind.Change)
	source, title := p.from(c.From, c.Where, g), "Update"
	if c.Update == nil {
		title = "Delete"
	}
	return p.write(source, title, c.Target, exec.NewChange(source.Operator, c, p.recheck(c.From, c.Where, c.Target.Provides())))
}

func (p *planner) write(source *Node, title string, target *bind.Table, op exec.Operator) *Node {
	n := p.above(source, title, op, seekCost)
	n.Relation, n.Alias = target.Def.Name, target.Alias
	return n
}

// derived plans a query whose outputs fill a span.
func (p *planner) derived(span *bind.Span, q *bind.Query, conditions []*expr.Expr, g goal) *Node {
	var pushed, kept []*expr.Expr
	for _, condition := range conditions {
		if inner := substitute(condition, span, q); inner != nil && commutes(inner, q) {
			pushed = append(pushed, inner)
		} else {
			kept = append(kept, condition)
		}
	}
	if g.order != nil {
		if q = reordered(span, q, g.order); q == nil {
			return nil
		}
	}
	if len(kept) > 0 {
		g.limit = 0
	}
	input := p.query(q, pushed, goal{limit: g.limit, repeats: g.repeats})
	return p.filter(p.wrap(input, &exec.Project{Operator: input.Operator, Computed: p.spanColumns(span, q.Outputs)}), kept)
}

// spanColumns computes a span's marker, and those of its columns that are needed.
func (p *planner) spanColumns(span *bind.Span, outputs []*expr.Expr) []bind.Computed {
	computed := []bind.Computed{{Expr: expr.NewConst(value.Int8, value.Int(0)), Register: span.Marker()}}
	for i, output := range outputs {
		if p.Used.Has(span.First+i) || isVolatile(output) {
			computed = append(computed, bind.Computed{Expr: output, Register: span.First + i})
		}
	}
	return computed
}

// substitute rewrites an expression over a span to read what q's outputs read, or returns nil.
func substitute(e *expr.Expr, span *bind.Span, q *bind.Query) *expr.Expr {
	own, possible := span.Provides(), !isVolatile(e)
	inner := e.Replace(func(part *expr.Expr) *expr.Expr {
		if s, ok := part.Query.(*bind.Subquery); ok && bind.Reads(s.Query.Outer...).Overlaps(own) {
			possible = false
		}
		if part.Kind != expr.Column || !own.Has(part.Index) {
			return nil
		}
		if possible = possible && part.Index != span.Marker() && !isVolatile(q.Outputs[part.Index-span.First]); !possible {
			return nil
		}
		return q.Outputs[part.Index-span.First]
	})
	if !possible {
		return nil
	}
	return inner
}

// commutes reports whether a condition on q's result may as well be part of its WHERE.
func commutes(condition *expr.Expr, q *bind.Query) bool {
	if q.Limit != nil || q.Offset != nil || q.From == nil {
		return false
	}
	computed := registersOf(slices.Concat(slices.Concat(q.Sets...), q.Windows, q.Keys))
	// Rows that a step combines have to pass or fail together.
	var steps [][]*expr.Expr
	if g := q.Grouping; g != nil {
		if len(g.Sets) > 1 || len(g.Keys) == 0 {
			return false
		}
		computed = computed.Union(groupedRegisters(g).Minus(q.From.Provides()))
	}
	for _, window := range q.Windows {
		steps = append(steps, window.Parts().Partition)
	}
	if q.DistinctOn {
		steps = append(steps, q.Distinct)
	}
	reads := bind.Reads(condition)
	for _, keys := range steps {
		columns, _ := partition(keys, func(e *expr.Expr) bool { return e.Kind == expr.Column })
		if !reads.Intersect(q.From.Provides()).Within(bind.Reads(columns...)) {
			return false
		}
	}
	return !reads.Overlaps(computed)
}

// reordered returns q with an ORDER BY over the span that it fills, or nil if it is not so simple.
func reordered(span *bind.Span, q *bind.Query, order []expr.SortKey) *bind.Query {
	if q.Limit != nil || q.Offset != nil || q.Grouping != nil || q.Distinct != nil || len(q.Order)+len(q.Windows)+len(q.Locks) > 0 {
		return nil
	}
	sorted := *q
	for _, key := range order {
		if key.Expr = substitute(key.Expr, span, q); key.Expr == nil {
			return nil
		}
		sorted.Order = append(sorted.Order, key)
	}
	return &sorted
}

// runsOnce reports whether a relation would give other rows, or lock more, if it ran again.
func runsOnce(relation bind.Relation) bool {
	switch r := relation.(type) {
	case *bind.Derived:
		return r.Query.Volatile || len(r.Query.Locks) > 0 && r.Query.Limit != nil
	case *bind.Functions:
		return slices.ContainsFunc(r.Calls, isVolatile)
	}
	return false
}

type spool struct {
	spool *exec.Spool
	node  *Node
}

func (p *planner) spool(cte *bind.CTE) spool {
	s, known := p.spools[cte]
	if !known {
		s.node = p.query(cte.Query, nil, goal{repeats: 1})
		s.spool = &exec.Spool{Input: s.node.Operator, Outputs: cte.Query.Outputs, Outer: bind.Reads(cte.Query.Outer...).List()}
		s.node.Name, p.spools[cte], p.tree.Subplans = "CTE "+cte.Name, s, append(p.tree.Subplans, s.node)
	}
	return s
}
