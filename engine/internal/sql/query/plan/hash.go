package plan

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/exec"
)

const hashTitle = "Hash"

// hashOn returns the operator that finds the rows of input by the equalities among the conditions,
// and those conditions apart from the rest.
func (p *planner) hashOn(relation bind.Relation, input *Node, conditions []*expr.Expr) (op *exec.Hashed, hashed, rest []*expr.Expr) {
	own := relation.Provides()
	op = &exec.Hashed{Input: input.Operator, Saved: p.used(own), Outer: relation.Needs().List()}
	op.Keys, op.Probes, rest = equalities(own, conditions)
	hashed, _ = partition(conditions, func(condition *expr.Expr) bool { return !slices.Contains(rest, condition) })
	return op, hashed, rest
}

// equalities splits those conditions that equate a key of the own registers with a probe of others.
func equalities(own bind.Registers, conditions []*expr.Expr) (keys, probes, rest []*expr.Expr) {
	_, rest = partition(conditions, func(condition *expr.Expr) bool {
		for _, c := range condition.Comparisons() {
			key := bind.Reads(c.Left)
			if c.Operator == "=" && !isVolatile(condition) && !key.Empty() && key.Within(own) && !bind.Reads(c.Right).Overlaps(own) {
				keys, probes = append(keys, c.Left), append(probes, c.Right)
				return true
			}
		}
		return false
	})
	return keys, probes, rest
}

// hashed spreads the cost of reading input over the times that it is opened.
func (p *planner) hashed(relation bind.Relation, input *Node, conditions []*expr.Expr, repeats float64) *Node {
	op, equalities, rest := p.hashOn(relation, input, conditions)
	n := Node{Operator: op, Title: "Materialize", Children: []*Node{input}, Rows: input.Rows}
	t, isTable := relation.(*bind.Table)
	if op.Lazy = isTable; len(equalities) > 0 {
		n.Title, n.Rows = hashTitle, min(input.Rows*equalShare, rowsPerKey)
		if isTable && isUniqueKey(t, op.Keys) {
			n.Rows = input.Rows / tableRows(t)
		}
	}
	n.Startup = (input.Cost + input.Rows*hashBuildCost) / repeats
	n.Cost = n.Startup + hashProbeCost + n.Rows*otherShare
	return p.filter(p.node(n).with(Detail{Label: "Hash Cond", Conditions: equalities}), rest)
}

func isUniqueKey(t *bind.Table, keys []*expr.Expr) bool {
	read := bind.Reads(keys...)
	return slices.ContainsFunc(t.Def.Indexes, func(index catalog.Index) bool {
		slots := index.Slots()
		return index.Unique && slots != nil && !slices.ContainsFunc(slots, func(slot int) bool { return !read.Has(t.First + slot) })
	})
}

func (p *planner) fullJoin(join *bind.Join, g goal) *Node {
	left, right := p.from(join.Left, nil, g), p.from(join.Right, nil, goal{repeats: 1})
	hashed, equalities, rest := p.hashOn(join.Right, right, join.On)
	return p.node(Node{
		Operator: exec.NewFullJoin(left.Operator, p.used(join.Left.Provides()), hashed, rest),
		Title:    "Hash Full Join", Children: []*Node{left, right},
		Rows: left.Rows + right.Rows, Cost: left.Cost + right.Cost + right.Rows*hashBuildCost + left.Rows*hashProbeCost, Startup: right.Cost,
	}).with(Detail{Label: "Hash Cond", Conditions: equalities}).with(Detail{Label: "Join Filter", Conditions: rest})
}
