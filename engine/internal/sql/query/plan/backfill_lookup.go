package plan

import (
	"math"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/exec"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// inFlow plans an item of FROM inside a flow. It reports false for one to be planned as in any query.
func (p *planner) inFlow(relation bind.Relation, conditions []*expr.Expr, g goal) (_ *Node, planned bool) {
	t, isTable := relation.(*bind.Table)
	scan, isCTE := relation.(*bind.CTEScan)
	shared := isCTE && scan.CTE.References > 1 && relation.Needs().Empty()
	switch {
	case p.flows.whole && isTable:
		return p.dependent(t, p.table(t, conditions, g)), true
	case p.flows.whole && !shared:
		return nil, false
	case g.order != nil:
		return nil, true
	case p.flows.whole:
		all := p.lookupInOrder(p.keptCTE(scan.CTE), exec.AllRows, nil, scan.Provides().List()[:scan.Width], scan.Marker())
		return p.filter(all, conditions), true
	case relation == p.flows.leading:
		return p.filter(p.flows.head, conditions), true
	case isTable:
		return p.tableInFlow(t, conditions), true
	case shared || relation.Needs().Empty() && !takesConditions(relation):
		return p.keptRelation(relation, conditions), true
	}
	return nil, false
}

// takesConditions reports whether a relation may as well be run for each row that looks it up.
func takesConditions(relation bind.Relation) bool {
	if join, ok := relation.(*bind.Join); ok {
		return join.Kind != bind.FullJoin
	}
	q := queryOf(relation)
	return q != nil && q.Limit == nil && q.Offset == nil && !q.Volatile && (streams(q) || len(q.Order) > 0 && !q.DistinctOn)
}

func streams(q *bind.Query) bool {
	return q.Grouping == nil && len(q.Windows) == 0 && q.Distinct == nil
}

func (p *planner) dependent(t *bind.Table, n *Node) *Node {
	if n == nil {
		return nil
	}
	op := &exec.Dependent{Operator: n.Operator}
	n = p.wrap(n, op)
	n.lookup = &Lookup{Table: t, Number: &op.Number, register: t.First}
	return n
}

// tableInFlow has estimates that do not depend on the table's size, so that every goroutine that plans
// the statement finds the same lookups.
func (p *planner) tableInFlow(t *bind.Table, conditions []*expr.Expr) *Node {
	// Constants go in the key only if nothing else can: the shorter key is likelier to have an index.
	joining, constant := partition(conditions, func(e *expr.Expr) bool { return !bind.Reads(e).Within(t.Provides()) })
	if n := p.tableLookup(t, joining, rowsPerKey); n != nil {
		return p.filter(n, constant)
	}
	if keys, _, _ := equalities(t.Provides(), joining); len(keys) > 0 {
		return p.keptRelation(t, conditions)
	}
	if n := p.tableLookup(t, conditions, minTableRows); n != nil {
		return n
	}
	n := p.dependent(t, p.table(t, conditions, goal{repeats: 1}))
	n.Rows, n.Cost, n.Startup = minTableRows, forbiddenCost, 0
	return n
}

// tableLookup returns nil if no condition is an equality on a column.
func (p *planner) tableLookup(t *bind.Table, conditions []*expr.Expr, rows float64) *Node {
	m := &indexMatch{planner: p, own: t.Provides(), rest: slices.Clone(conditions)}
	op := &exec.Lookup{Kind: exec.ByColumns, Marker: t.Marker()}
	l := &Lookup{Table: t, Number: &op.Number, register: t.First}
	for slot := range t.Width {
		if p.Used.Has(t.First + slot) {
			op.Cells, op.Registers = append(op.Cells, slot), append(op.Registers, t.First+slot)
		}
		if fixed := m.takeComparison(t.Column(slot), "=").Right; fixed != nil {
			l.Slots, op.Values = append(l.Slots, slot), append(op.Values, fixed)
		}
	}
	if l.Reads = op.Cells; l.Slots == nil {
		return nil
	}
	return p.filter(&Node{Operator: op, Rows: rows, Cost: rows, lookup: l}, m.rest)
}

// findsOneRow reports whether the conditions give a whole unique key.
func (p *planner) findsOneRow(t *bind.Table, conditions []*expr.Expr) bool {
	keys, _, _ := equalities(t.Provides(), conditions)
	columns, _ := partition(keys, func(e *expr.Expr) bool { return e.Uncast().Kind == expr.Column })
	return isUniqueKey(t, columns)
}

// resultLookup leaves the cells of the rows that it finds in the registers.
func (p *planner) resultLookup(result *Result, kind exec.LookupKind, key []*expr.Expr, registers []int) *Node {
	op := &exec.Lookup{Kind: kind, Values: key, Registers: registers, Marker: -1}
	for i := range registers {
		op.Cells = append(op.Cells, i+1)
	}
	l, rows := &Lookup{Result: result, Number: &op.Number}, rowsPerKey
	if len(registers) > 0 {
		l.register = registers[0]
	}
	if result.Keyed = result.Keyed || kind != exec.AllRows; kind == exec.AllRows {
		rows = minTableRows
	}
	return &Node{Operator: op, Rows: rows, Cost: rows, lookup: l}
}

// keptRelation computes a relation in flows of its own, and looks its rows up.
func (p *planner) keptRelation(relation bind.Relation, conditions []*expr.Expr) *Node {
	own, joining := partition(conditions, func(e *expr.Expr) bool { return !isVolatile(e) && bind.Reads(e).Within(relation.Provides()) })
	keys, probes, rest := equalities(relation.Provides(), joining)
	s, used := p.streamRelation(relation, own), p.used(relation.Provides())
	if s.node = p.filter(s.node, own); !p.flows.observed {
		s.position = nil
	}
	result := p.keepInOrder(s, &Result{}, exec.Key{Of: keys}, contents(used, nil))
	if len(keys) == 0 {
		result.Coarse = "it joins other than by equality"
		return p.filter(p.lookupInOrder(result, exec.AllRows, nil, used, -1), rest)
	}
	return p.filter(p.lookupInOrder(result, exec.ByKey, probes, used, -1), rest)
}

// keptAggregate plans an aggregate that is correlated only by equalities as a GROUP BY of their inner
// sides, which is kept by difference. It returns nil for any other.
func (p *planner) keptAggregate(q *bind.Query, where []*expr.Expr) *Node {
	g := q.Grouping
	if q.From == nil || !q.From.Needs().Empty() || len(g.Keys) > 0 || len(g.Sets) > 1 || !exec.Reversible(g) {
		return nil
	}
	inside := func(e *expr.Expr) bool { return !isVolatile(e) && bind.Reads(e).Within(q.From.Provides()) }
	own, joining := partition(where, inside)
	keys, probes, rest := equalities(q.From.Provides(), joining)
	if len(keys) == 0 || len(rest) > 0 || slices.ContainsFunc(g.Aggregates, func(c bind.Computed) bool { return !inside(c.Expr) }) {
		return nil
	}
	// It computes the groups that nobody asks for too.
	if slices.ContainsFunc(slices.Concat(own, keys), mayFail) || slices.ContainsFunc(g.Aggregates, func(c bind.Computed) bool { return slices.ContainsFunc(c.Args, mayFail) }) {
		return nil
	}
	s, totals := p.aggregate(p.streamFrom(q.From, own), g, keys), registersOf(g.Aggregates).List()
	key := exec.Key{Cell: expr.NewColumn(s.key, "", value.Unknown, -1)}
	found := p.resultLookup(p.keep(s, &Result{}, key, contents(totals, nil)), exec.ByKey, probes, totals)
	none := &exec.Gate{Conditions: []*expr.Expr{expr.NewConst(value.Boolean, value.Bool(false))}}
	return p.wrap(found, &exec.OrElse{First: found.Operator, Else: exec.NewAggregate(none, g)})
}

// mayFail reports whether an expression can fail by more than an overflow.
func mayFail(e *expr.Expr) (fails bool) {
	e.Walk(func(part *expr.Expr) bool {
		switch part.Kind {
		case expr.Cast:
			fails = fails || part.Args[0].Type.Category() != value.NumericCategory && part.Type.OID != value.TextType.OID
		case expr.Call:
			fails = fails || !slices.Contains([]string{"+", "-", "*", "=", "<>", "<", "<=", ">", ">="}, part.Name)
		case expr.Subquery:
			fails = true
		}
		return !fails
	})
	return fails
}

// keptSubquery plans a subquery in an expression. A correlated one runs for each row, and any other in
// flows of its own.
func (p *planner) keptSubquery(s *bind.Subquery) *Node {
	q := s.Query
	op := &exec.Subquery{Subquery: s, Run: &p.tree.Run, Outer: bind.Reads(q.Outer...).List()}
	s.Evaluator = op
	if correlated := len(op.Outer) > 0; correlated || streams(q) {
		if probe := p.probe(s); probe != nil && (correlated || probe.Cost < forbiddenCost) {
			op.Probe, op.Probes = probe.Operator, math.MaxInt
			return p.noteSubplan(s, probe)
		}
		if correlated {
			defer p.observeOrder()()
			n := p.query(q, nil, goal{repeats: unknownRepeats})
			op.Input = n.Operator
			return p.noteSubplan(s, n)
		}
	}
	registers := p.spare(len(q.Outputs))
	kept := *s
	kept.Query, op.Subquery = &bind.Query{Outputs: contents(registers, q.Outputs)}, &kept
	var n *Node
	switch {
	case s.Matches != nil:
		rows := p.stream(q)
		computed := make([]bind.Computed, len(registers))
		for i, register := range registers {
			computed[i] = bind.Computed{Expr: rows.outputs[i], Register: register}
		}
		rows.node = p.wrap(rows.node, &exec.Project{Operator: rows.node.Operator, Computed: computed})
		result := p.keep(rows, &Result{}, exec.Key{Of: kept.Query.Outputs}, kept.Query.Outputs)
		equal, withNull := p.resultLookup(result, exec.ByKey, s.Operands, nil), p.resultLookup(result, exec.NullKeys, nil, registers)
		all := p.resultLookup(result, exec.AllRows, nil, registers)
		s.Evaluator = &exec.Membership{Subquery: op, Equal: equal.Operator, WithNull: withNull.Operator, All: all.Operator}
		return p.noteSubplan(s, &Node{Children: []*Node{equal, withNull, all}, Rows: 1, Cost: rowsPerKey})
	case s.Kind == pg.SubLinkType_EXISTS_SUBLINK:
		rows := p.through(p.stream(q), Shape{Grouped: true}, exec.Key{}, nil)
		rows.node = p.firstRow(rows.node)
		n = p.resultLookup(p.keep(rows, &Result{}, exec.Key{}, nil), exec.AllRows, nil, nil)
	case s.Kind == pg.SubLinkType_ARRAY_SUBLINK:
		defer p.observeOrder()()
		rows := p.stream(q)
		result := p.keepInOrder(rows, &Result{Shape: Shape{Coarse: "every row depends on one array"}}, exec.Key{}, rows.outputs)
		n = p.lookupInOrder(result, exec.AllRows, nil, registers, -1)
	default:
		rows, result := p.stream(q), &Result{}
		if q.Grouping != nil {
			result.Coarse = "every row depends on one aggregate"
		}
		n = p.resultLookup(p.keep(rows, result, exec.Key{}, rows.outputs), exec.AllRows, nil, registers)
	}
	op.Input = n.Operator
	return p.noteSubplan(s, n)
}

func (p *planner) noteSubplan(s *bind.Subquery, n *Node) *Node {
	p.subplans[s] = n
	return n
}
