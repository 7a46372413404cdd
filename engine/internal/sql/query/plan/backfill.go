package plan

import (
	"cmp"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/exec"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// NotMaintainable says why a statement's result cannot be kept up to date.
type NotMaintainable struct{ Reason string }

func (e *NotMaintainable) Error() string { return "the statement cannot run online: " + e.Reason }

// Backfill is a statement cut into flows, so that a write to what it reads costs only the rows that
// depend on that write.
//
// A flow is run for one driving row or group at a time, and finds all else by key. Whatever needs
// many rows at once (GROUP BY, DISTINCT, a window, a subquery of its own) ends a flow: its rows are
// kept as a Result, which the next flow is driven by or looks rows up in. What has no key is one flow
// with no driver, which runs again as a whole.
type Backfill struct {
	*Tree
	// Flows has each after those that it reads. The last gives the statement's rows.
	Flows []*Flow
	// Change is set for UPDATE and DELETE, whose last flow only finds the row.
	Change   *bind.Change
	Insert   *bind.Insert
	Volatile []string
	// Positioned means that each row of the last flow ends with bytes that sort as the rows are to come.
	Positioned bool
}

// Flow is one step of a Backfill.
type Flow struct {
	// Table or From drives it. With neither it runs once.
	Table *bind.Table
	From  *Result
	Into  *Result

	Root    *Node
	Key     exec.Key
	Outputs []*expr.Expr
	Lookups []*Lookup
}

// Result is the rows that flows keep for later ones. Each has a key.
type Result struct {
	Shape
	flows []*Flow
	// positioned rows have their position as their last cell.
	positioned bool
}

// Shape says how a Result is read.
type Shape struct {
	// Keyed rows are looked up by their keys, and Sorted ones drive a flow in the order of their keys.
	Keyed, Sorted bool
	// Grouped rows drive a flow once for each key. If Single, that is once even with no rows.
	Grouped, Single bool
	// Ordered means that the reader can tell the order in which the rows arrived.
	Ordered bool
	// Coarse, if set, says why one write may call for work in proportion to all the rows.
	Coarse string
}

// Lookup is a flow's access to a Table or a Result.
type Lookup struct {
	Table  *bind.Table
	Result *Result
	// Slots is the key of a table. Without it the table is read as any query would.
	Slots []int
	// Reads lists the slots of a table that the statement uses.
	Reads []int
	// Number is where its operator keeps its position in the flow's list.
	Number *int
	// register orders the lookups in a way that does not depend on the tables' sizes.
	register int
}

// flowState is what the planner keeps while it plans a Backfill.
type flowState struct {
	// leading is the relation that head, which starts with the flow's driver, stands for.
	leading bind.Relation
	head    *Node
	// whole is set in a flow that has no driver and may read tables as any query does.
	whole bool
	// observed is set while something that can tell the order of the rows is to read them.
	observed bool
	// subqueries has the plans of those so far. Any later flow may evaluate them.
	subqueries []*Node
	ctes       map[*bind.CTE]*Result
}

func (p *planner) byLookups() bool { return p.flows != nil && !p.flows.whole }

// BuildBackfill plans a statement as a Backfill, or fails with NotMaintainable. RETURNING is left out.
func BuildBackfill(c *catalog.Catalog, s *bind.Statement) (*Backfill, error) {
	b, q := &Backfill{Volatile: s.Volatile}, s.Query
	b.Change, _ = q.From.(*bind.Change)
	b.Insert, _ = q.From.(*bind.Insert)
	switch {
	case len(s.Effects) > 0:
		return nil, &NotMaintainable{"it has a WITH query that writes"}
	case slices.ContainsFunc(s.Access, func(a *bind.Access) bool { return a.Locks }):
		return nil, &NotMaintainable{"it locks rows"}
	case b.Insert != nil && b.Insert.OnConflict != nil && b.Insert.OnConflict.Update != nil:
		return nil, &NotMaintainable{"it has ON CONFLICT DO UPDATE"}
	}
	p := newPlanner(c, s)
	p.flows, b.Tree = &flowState{ctes: map[*bind.CTE]*Result{}}, p.tree
	for _, subquery := range s.Subqueries {
		p.flows.subqueries = append(p.flows.subqueries, p.keptSubquery(subquery))
	}
	var last *Flow
	switch {
	case b.Change != nil:
		last = p.endFlow(p.join(p.driveTable(b.Change.Target), b.Change.Target, b.Change.From, b.Change.Where), nil)
	case b.Insert != nil:
		// The first of the rows with a key is the one that is inserted.
		p.flows.observed = b.Insert.OnConflict != nil
		rows := p.sorted(p.stream(b.Insert.Source))
		row := slices.Clone(b.Insert.Row)
		for slot, e := range row {
			if i := slices.Index(b.Insert.Source.Outputs, e); i >= 0 {
				row[slot] = rows.outputs[i]
			}
		}
		if b.Positioned = p.flows.observed && rows.position != nil; b.Positioned {
			row = withPosition(row, rows.position)
		}
		last = p.endFlow(rows, row)
	default:
		rows := p.stream(q)
		last, b.Positioned = p.endFlow(rows, withPosition(rows.outputs, rows.position)), rows.position != nil
	}
	b.collect(last)
	b.Run.Row = make([]value.Datum, p.Registers)
	return b, p.err
}

func (b *Backfill) collect(f *Flow) {
	if slices.Contains(b.Flows, f) {
		return
	}
	inputs := []*Result{f.From}
	for _, l := range f.Lookups {
		inputs = append(inputs, l.Result)
	}
	for _, input := range inputs {
		for i := 0; input != nil && i < len(input.flows); i++ {
			b.collect(input.flows[i])
		}
	}
	b.Flows = append(b.Flows, f)
}

// endFlow makes a flow of the operators so far.
func (p *planner) endFlow(s stream, outputs []*expr.Expr) *Flow {
	f := &Flow{Table: s.table, From: s.from, Root: s.node, Outputs: outputs}
	var visit func(n *Node)
	visit = func(n *Node) {
		if n.lookup != nil && !slices.Contains(f.Lookups, n.lookup) {
			f.Lookups = append(f.Lookups, n.lookup)
		}
		for _, child := range n.Children {
			visit(child)
		}
	}
	for _, n := range append([]*Node{s.node}, p.flows.subqueries...) {
		visit(n)
	}
	slices.SortStableFunc(f.Lookups, func(a, b *Lookup) int { return cmp.Compare(a.register, b.register) })
	return f
}

// keep ends a flow whose rows go into a result.
func (p *planner) keep(s stream, into *Result, key exec.Key, outputs []*expr.Expr) *Result {
	f := p.endFlow(s, outputs)
	key.Groups = into.Grouped
	f.Into, f.Key, into.flows = into, key, append(into.flows, f)
	return into
}

// spare returns n registers that the statement does not use.
func (p *planner) spare(n int) (registers []int) {
	for range n {
		p.Used.Add(p.Registers)
		registers = append(registers, p.Registers)
		p.Registers++
	}
	return registers
}

// contents returns expressions that read the registers. They have the types of like, if that is set.
func contents(registers []int, like []*expr.Expr) []*expr.Expr {
	columns := make([]*expr.Expr, len(registers))
	for i, register := range registers {
		if columns[i] = expr.NewColumn(register, "", value.Unknown, -1); like != nil {
			columns[i].Type = like[i].Type
		}
	}
	return columns
}
