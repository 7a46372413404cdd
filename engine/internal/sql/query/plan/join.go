package plan

import (
	"cmp"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/exec"
)

// maxStarts is the most relations for which each is tried as the first of a join.
const maxStarts = 8

// joinList is a tree of inner and left joins, flattened so that its items can be reordered.
type joinList struct {
	*planner
	items []*item
	// conditions come from WHERE and from inner joins. Each applies once its registers are filled.
	conditions []condition
	provides   bind.Registers
}

type condition struct {
	*expr.Expr
	// needs has the registers of the list that it reads.
	needs bind.Registers
}

type item struct {
	relation bind.Relation
	provides bind.Registers
	// optional marks the right side of a left join, whose conditions are on.
	optional bool
	on       []*expr.Expr
	// after has the registers of the list that must be filled before it.
	after   bind.Registers
	lateral bool
	plans   []itemPlan
}

// itemPlan remembers a plan, as many orders apply the same conditions to an item.
type itemPlan struct {
	conditions []*expr.Expr
	node       *Node
}

// from plans a FROM clause (nil: none) with its WHERE. It returns nil if it cannot give the goal's order.
func (p *planner) from(from bind.Relation, where []*expr.Expr, g goal) *Node {
	if from == nil {
		if g.order != nil {
			return nil
		}
		return p.filter(p.node(Node{Operator: &exec.Single{}, Title: "Result", Rows: 1}), where)
	}
	l := &joinList{planner: p, provides: from.Provides()}
	where = l.flatten(from, slices.Clone(where))
	var gates []*expr.Expr
	for _, e := range l.reduceLeftJoins(where) {
		switch needs := bind.Reads(e).Intersect(l.provides); {
		case isVolatile(e):
			l.conditions = append(l.conditions, condition{e, l.provides})
		case needs.Empty():
			gates = append(gates, e)
		default:
			l.conditions = append(l.conditions, condition{e, needs})
		}
	}
	var best *Node
	for _, first := range l.starts(g) {
		best = g.cheaper(best, l.joinFrom(first, g))
	}
	if best == nil || len(gates) == 0 {
		return best
	}
	return p.wrap(best, &exec.Gate{Input: best.Operator, Conditions: gates}).with(Detail{Label: "One-Time Filter", Conditions: gates})
}

// flatten adds the items of a relation, and returns where with the conditions of its inner joins.
func (l *joinList) flatten(relation bind.Relation, where []*expr.Expr) []*expr.Expr {
	join, ok := relation.(*bind.Join)
	switch {
	case !ok || join.Kind == bind.FullJoin:
		l.add(relation)
		return where
	case join.Kind == bind.InnerJoin:
		return append(l.flatten(join.Right, l.flatten(join.Left, where)), join.On...)
	}
	where = l.flatten(join.Left, where)
	right := l.add(join.Right)
	right.optional, right.on = true, join.On
	return where
}

func (l *joinList) add(relation bind.Relation) *item {
	it := &item{relation: relation, provides: relation.Provides(), after: relation.Needs().Intersect(l.provides)}
	it.lateral = !it.after.Empty()
	l.items = append(l.items, it)
	return it
}

// reduceLeftJoins makes inner joins of those whose unmatched rows could not pass where.
func (l *joinList) reduceLeftJoins(where []*expr.Expr) []*expr.Expr {
	for _, it := range slices.Backward(l.items) {
		if !it.optional {
			continue
		}
		own := func(e *expr.Expr) bool { return e.Kind == expr.Column && it.provides.Has(e.Index) }
		if slices.ContainsFunc(where, func(e *expr.Expr) bool { return e.RejectsNull(own) }) {
			where, it.optional, it.on = append(where, it.on...), false, nil
		}
		it.after = it.after.Union(bind.Reads(it.on...).Intersect(l.provides).Minus(it.provides))
	}
	return where
}

// starts returns the items that are worth trying as the outermost.
func (l *joinList) starts(g goal) []*item {
	starts, _ := partition(l.items, func(it *item) bool { return !it.optional && !it.lateral })
	if l.byLookups() && l.items[0].relation == l.flows.leading {
		return starts[:1] // which is the leftmost
	}
	if len(starts) == 1 || g.order != nil || len(l.items) <= maxStarts && l.effort < maxEffort {
		return starts
	}
	rows := func(it *item) float64 { return l.inner(it, l.applicable(it, nil), g.repeats).Rows }
	return []*item{slices.MinFunc(starts, func(a, b *item) int { return cmp.Compare(rows(a), rows(b)) })}
}

// applicable returns the conditions that can be tested once it joins the placed registers, and not before.
func (l *joinList) applicable(it *item, placed bind.Registers) (found []*expr.Expr) {
	available := placed.Union(it.provides)
	for _, c := range l.conditions {
		if c.needs.Overlaps(it.provides) && c.needs.Within(available) {
			found = append(found, c.Expr)
		}
	}
	return found
}

// joinFrom starts with one item, and then always joins the one that is cheapest to add.
func (l *joinList) joinFrom(first *item, g goal) *Node {
	if slices.ContainsFunc(g.order, func(key expr.SortKey) bool { return !bind.Reads(key.Expr).Within(first.provides) }) {
		return nil
	}
	var joined *Node
	if conditions := l.applicable(first, nil); g.order != nil || g.repeats <= 1 && (len(l.items) == 1 || l.effort < maxEffort) {
		if joined = l.relation(first.relation, conditions, g); joined == nil {
			return nil
		}
	} else {
		joined = l.inner(first, conditions, g.repeats)
	}
	for placed := first.provides; !l.provides.Within(placed); {
		var best *Node
		var next *item
		for _, it := range l.items {
			if it.provides.Overlaps(placed) || !it.after.Within(placed) {
				continue
			}
			if n := l.join(joined, it, placed, g); best == nil || n.Cost+n.Rows*seekCost < best.Cost+best.Rows*seekCost {
				best, next = n, it
			}
		}
		joined, placed = best, placed.Union(next.provides)
	}
	return joined
}

func (l *joinList) join(outer *Node, it *item, placed bind.Registers, g goal) *Node {
	on, after := l.applicable(it, placed), []*expr.Expr(nil)
	if it.optional {
		on, after = it.on, on
	}
	loops := max(outer.Rows, 1)
	if g.limit > 0 {
		loops = min(loops, g.limit*rowsPerKey)
	}
	inner := l.inner(it, on, loops*g.repeats)
	n := Node{
		Operator: &exec.NestedLoop{Outer: outer.Operator, Inner: inner.Operator, Left: it.optional, Nullable: l.used(it.provides)},
		Title:    joinTitle(inner.Title == hashTitle, it.optional), Children: []*Node{outer, inner},
		Rows: max(outer.Rows, 1) * inner.Rows, Cost: outer.Cost + max(outer.Rows, 1)*inner.Cost, Startup: outer.Startup + inner.Startup,
	}
	if it.optional {
		n.Rows = max(n.Rows, outer.Rows)
	}
	return l.filter(l.node(n), after)
}

func joinTitle(hashed, left bool) string {
	switch {
	case hashed && left:
		return "Hash Left Join"
	case hashed:
		return "Hash Join"
	case left:
		return "Nested Loop Left Join"
	}
	return "Nested Loop"
}

// inner plans an item that is opened repeatedly: either it runs each time with the outer values in
// its conditions, or it runs once and is hashed.
func (l *joinList) inner(it *item, conditions []*expr.Expr, repeats float64) *Node {
	if it.lateral || l.byLookups() {
		return l.planned(it, conditions)
	}
	own, joining := partition(conditions, func(e *expr.Expr) bool { return !isVolatile(e) && bind.Reads(e).Within(it.provides) })
	hashed := l.hashed(it.relation, l.planned(it, own), joining, repeats)
	_, isTable := it.relation.(*bind.Table)
	if runsOnce(it.relation) && it.relation.Needs().Empty() || !isTable && l.effort > maxEffort {
		return hashed
	}
	return goal{}.cheaper(l.planned(it, conditions), hashed)
}

func (l *joinList) planned(it *item, conditions []*expr.Expr) *Node {
	i := slices.IndexFunc(it.plans, func(known itemPlan) bool { return slices.Equal(known.conditions, conditions) })
	if i >= 0 {
		return it.plans[i].node
	}
	g := goal{repeats: 1}
	if !bind.Reads(conditions...).Union(it.relation.Needs()).Within(it.provides) {
		g.repeats = unknownRepeats
	}
	n := l.relation(it.relation, conditions, g)
	it.plans = append(it.plans, itemPlan{conditions, n})
	return n
}
