package plan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/exec"
)

func (p *planner) planSubqueries() {
	for _, s := range p.Subqueries {
		outer := bind.Reads(s.Query.Outer...)
		g := goal{repeats: 1}
		if !outer.Empty() {
			g.repeats = unknownRepeats
		}
		if s.Kind == pg.SubLinkType_EXISTS_SUBLINK {
			g.limit = 1
		}
		n := p.query(s.Query, nil, g)
		op := &exec.Subquery{Subquery: s, Run: &p.tree.Run, Input: n.Operator, Outer: outer.List()}
		s.Evaluator, p.subplans[s], n.Name = op, n, s.Name
		if probe := p.probe(s); probe != nil && probe.Cost*rowsPerKey < n.Cost {
			op.Probe, op.Probes = probe.Operator, int(n.Cost/probe.Cost)
			probe.Name = s.Name + " (probe)"
			p.tree.Subplans = append(p.tree.Subplans, probe)
		}
		p.tree.Subplans = append(p.tree.Subplans, n)
	}
}

// probe plans x IN (SELECT y ...) as EXISTS (SELECT ... AND y = x), if that means the same.
func (p *planner) probe(s *bind.Subquery) *Node {
	if !s.Filters || s.Matches == nil || s.Query.Volatile || len(s.Query.Locks) > 0 ||
		slices.ContainsFunc(s.Matches, func(match *expr.Expr) bool { return !commutes(match, s.Query) }) {
		return nil
	}
	return p.query(s.Query, s.Matches, goal{repeats: 1})
}
