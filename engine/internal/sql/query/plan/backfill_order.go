package plan

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/exec"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// A row that is kept up to date does not stay in its place among the others. So where a query gives its
// rows an order, as ORDER BY, unnest and UNION ALL do, each carries its position as a value, and
// whatever can tell the order sorts by that. A table's rows have no order.

// observesOrder reports whether a query's result can depend on the order of its input.
func observesOrder(q *bind.Query) bool {
	return q.Grouping != nil && !exec.Reversible(q.Grouping) || len(q.Windows) > 0 || q.DistinctOn
}

// observeOrder has what is planned until the call of end keep the order of its rows.
func (p *planner) observeOrder() (end func()) {
	was := p.flows.observed
	p.flows.observed = true
	return func() { p.flows.observed = was }
}

func (p *planner) newPosition() *expr.Expr {
	return expr.NewColumn(p.spare(1)[0], "", value.Bytea, -1)
}

func byPosition(position *expr.Expr) []expr.SortKey {
	if position == nil {
		return nil
	}
	return []expr.SortKey{{Expr: position}}
}

// withPosition returns the cells that a result keeps of a row.
func withPosition(outputs []*expr.Expr, position *expr.Expr) []*expr.Expr {
	if position == nil {
		return outputs
	}
	return append(slices.Clip(outputs), position)
}

func (p *planner) place(s stream, order []expr.SortKey, counts bool) stream {
	s.position = p.newPosition()
	s.node = p.wrap(s.node, &exec.Position{Operator: s.node.Operator, Order: order, Counts: counts, Register: s.position.Index})
	s.filled = s.filled.Union(bind.Reads(s.position))
	return s
}

// orderBy replaces the rows' order.
func (p *planner) orderBy(s stream, order []expr.SortKey) stream {
	s = p.place(s, order, false)
	s.unsorted = true
	return s
}

// number keeps the order in which the operators so far give the rows of each driver.
func (p *planner) number(s stream) stream {
	if !p.flows.observed {
		return s
	}
	return p.place(s, byPosition(s.position), true)
}

// joinsMoreThanTables reports whether an item of FROM other than leading may give its rows in an order.
func joinsMoreThanTables(from, leading bind.Relation) bool {
	if join, ok := from.(*bind.Join); ok && from != leading {
		return joinsMoreThanTables(join.Left, leading) || joinsMoreThanTables(join.Right, leading)
	}
	_, isTable := from.(*bind.Table)
	return from != nil && from != leading && !isTable
}

// sorted has the rows that the scan finds come in their order, for the sake of nextval.
func (p *planner) sorted(s stream) stream {
	if !s.unsorted {
		return s
	}
	return p.through(s, Shape{Sorted: true, Ordered: true}, exec.Key{Cell: s.position}, bind.Reads(s.outputs...))
}

// positionRegisters returns where to load the cells of a result's rows, and their position if they have one.
func (p *planner) positionRegisters(result *Result, registers []int) ([]int, *expr.Expr) {
	if !result.positioned {
		return registers, nil
	}
	position := p.newPosition()
	return append(slices.Clip(registers), position.Index), position
}

// keepInOrder is keep for a result whose readers get its rows in their order.
func (p *planner) keepInOrder(s stream, into *Result, key exec.Key, outputs []*expr.Expr) *Result {
	into.positioned = s.position != nil
	return p.keep(s, into, key, withPosition(outputs, s.position))
}

// lookupInOrder is resultLookup of a result from keepInOrder. It sets a span's marker unless that is negative.
func (p *planner) lookupInOrder(result *Result, kind exec.LookupKind, key []*expr.Expr, registers []int, marker int) *Node {
	loaded, position := p.positionRegisters(result, registers)
	n := p.resultLookup(result, kind, key, loaded)
	if n.Operator.(*exec.Lookup).Marker = marker; position == nil {
		return n
	}
	if marker >= 0 {
		registers = append(slices.Clip(registers), marker)
	}
	return p.wrap(n, &exec.Sort{Input: n.Operator, Order: byPosition(position), Saved: registers})
}
