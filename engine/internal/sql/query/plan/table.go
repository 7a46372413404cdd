package plan

import (
	"cmp"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/exec"
)

func tableRows(t *bind.Table) float64 { return max(float64(t.Count()), minTableRows) }

func (p *planner) scanNode(t *bind.Table, title string, op exec.Operator, rows, cost float64) *Node {
	return p.node(Node{Operator: op, Title: title, Relation: t.Def.Name, Alias: t.Alias, Rows: rows, Cost: cost})
}

// table chooses how to read a table. It returns nil if no index gives the goal's order.
func (p *planner) table(t *bind.Table, conditions []*expr.Expr, g goal) *Node {
	best := p.bestIndex(t, conditions, g)
	if g.order != nil {
		return best
	}
	scan := p.filter(p.scanNode(t, "Seq Scan", &exec.Scan{Table: t}, tableRows(t), tableRows(t)), conditions)
	if best != nil {
		scan.Rows = best.Rows // so that LIMIT treats both alike
	}
	best = g.cheaper(best, scan)
	for _, condition := range conditions {
		if condition.Kind == expr.Or && !isVolatile(condition) {
			best = g.cheaper(best, p.either(t, condition, conditions))
		}
	}
	return best
}

func (p *planner) bestIndex(t *bind.Table, conditions []*expr.Expr, g goal) (best *Node) {
	for _, ix := range t.Indexes {
		if ix.Def.Tree == nil || len(conditions) == 0 && g.order == nil {
			continue
		}
		defined, err := t.IndexExprs(p.catalog, ix.Def)
		if err != nil {
			p.err = cmp.Or(p.err, err)
		} else if expr.Implies(conditions, defined.Where) {
			best = g.cheaper(best, p.indexScan(t, ix, defined, conditions, g.order))
		}
	}
	return best
}

// either reads through an index for each arm of an OR, or returns nil if one has none.
func (p *planner) either(t *bind.Table, or *expr.Expr, conditions []*expr.Expr) *Node {
	others := slices.DeleteFunc(slices.Clone(conditions), func(e *expr.Expr) bool { return e == or })
	unstable, others := partition(others, isVolatile)
	op := &exec.Either{Table: t}
	n := Node{Operator: op, Title: "Index Union"}
	for _, arm := range or.Args {
		scan := p.bestIndex(t, append(expr.Conjuncts(arm), others...), goal{})
		if scan == nil {
			return nil
		}
		op.Inputs, n.Children = append(op.Inputs, scan.Operator), append(n.Children, scan)
		n.Rows, n.Cost = n.Rows+scan.Rows, n.Cost+scan.Cost+scan.Rows*hashProbeCost
	}
	return p.filter(p.node(n), unstable)
}
