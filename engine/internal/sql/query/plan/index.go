package plan

import (
	"math"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/exec"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// indexMatch fits conditions to the parts of one index's key, from the first on.
type indexMatch struct {
	*planner
	scan *exec.IndexScan
	own  bind.Registers
	// rest has the conditions that are left to a filter, and used those that the index answers.
	rest, used []*expr.Expr
	// rows is the estimate for each of probes key prefixes.
	rows, probes float64
}

// indexScan returns nil if the index is of no help, or does not give the order.
func (p *planner) indexScan(t *bind.Table, ix *table.Index, defined bind.IndexExprs, conditions []*expr.Expr, order []expr.SortKey) *Node {
	m := &indexMatch{
		planner: p, scan: &exec.IndexScan{Table: t, Index: ix}, own: t.Provides(),
		rest: slices.Clone(conditions), rows: tableRows(t), probes: 1,
	}
	if defined.Where != nil {
		m.rows *= groupShare
	}
	for _, key := range defined.Keys {
		if key = key.Uncast(); !m.matchEqual(key) && !m.matchList(key) {
			m.matchRange(key)
			break
		}
	}
	if ix.Def.Unique && len(m.scan.Equal) == len(defined.Keys) && m.nullParts() == 0 {
		m.rows = min(m.rows, 1)
	} else {
		m.rows = max(m.rows, 1+m.rows/rowsPerKey)
	}
	if order != nil && !m.matchOrder(defined.Keys, order) || order == nil && len(m.used) == 0 && defined.Where == nil {
		return nil
	}
	title := "Index Scan"
	if m.scan.Reverse {
		title = "Index Scan Backward"
	}
	n := p.scanNode(t, title, m.scan, m.probes*m.rows, m.probes*(seekCost+m.rows*indexRowCost))
	n.Index, n.Startup = ix.Def.Name, seekCost
	return p.filter(n.with(Detail{Label: "Index Cond", Conditions: m.used}), m.rest)
}

func (m *indexMatch) nullParts() (n int) {
	for _, part := range m.scan.Equal {
		if part == nil {
			n++
		}
	}
	return n
}

// isFixed reports whether e has one value throughout a scan.
func (m *indexMatch) isFixed(e *expr.Expr) bool {
	return !isVolatile(e) && !bind.Reads(e).Overlaps(m.own)
}

// take hands the first condition that fits over to the index.
func (m *indexMatch) take(fits func(*expr.Expr) bool) bool {
	i := slices.IndexFunc(m.rest, fits)
	if i >= 0 {
		m.used = append(m.used, m.rest[i])
		m.rest = slices.Delete(m.rest, i, i+1)
	}
	return i >= 0
}

// takeComparison takes a condition that compares key with a fixed value by one of the operators.
func (m *indexMatch) takeComparison(key *expr.Expr, operators ...string) (found expr.Comparison) {
	m.take(func(condition *expr.Expr) bool {
		for _, c := range condition.Comparisons() {
			if slices.Contains(operators, c.Operator) && c.Left.Uncast().Equal(key) && m.isFixed(c.Right) {
				found = c
				return true
			}
		}
		return false
	})
	return found
}

func (m *indexMatch) matchEqual(key *expr.Expr) bool {
	fixed := m.takeComparison(key, "=").Right
	switch {
	case fixed != nil:
	case m.take(func(e *expr.Expr) bool { return e.Kind == expr.IsNull && e.Args[0].Uncast().Equal(key) }):
	case m.take(key.Equal):
		fixed = expr.NewConst(value.Boolean, value.Bool(true))
	case m.take(func(e *expr.Expr) bool { return e.Kind == expr.Not && e.Args[0].Equal(key) }):
		fixed = expr.NewConst(value.Boolean, value.Bool(false))
	default:
		return false
	}
	m.addEqual(key, fixed)
	if fixed != nil && fixed.Find(expr.Column) != nil && key.Type.OID != value.BoolOID {
		m.rows = min(m.rows, rowsPerKey*math.Pow(rowsPerKey, float64(len(m.scan.Index.Types)-len(m.scan.Equal))))
	}
	return true
}

func (m *indexMatch) addEqual(key, fixed *expr.Expr) {
	switch {
	case key.Type.OID == value.BoolOID:
		m.rows *= otherShare
	case len(m.scan.Equal) == 0:
		m.rows *= equalShare
	default:
		m.rows *= furtherEqualShare
	}
	m.scan.Equal = append(m.scan.Equal, fixed)
}

func (m *indexMatch) matchList(key *expr.Expr) bool {
	taken := m.scan.List == nil && m.take(func(e *expr.Expr) bool {
		length := m.listLength(e)
		if length == 0 || !e.Args[0].Uncast().Equal(key) || slices.ContainsFunc(e.Args[1:], func(arg *expr.Expr) bool { return !m.isFixed(arg) }) {
			return false
		}
		m.scan.List, m.scan.ListAt, m.probes = e, len(m.scan.Equal), length
		return true
	})
	if taken {
		m.addEqual(key, m.scan.List)
	}
	return taken
}

// listLength guesses how many values Args[0] is tested against, or is 0 if e is no such test.
func (m *indexMatch) listLength(e *expr.Expr) float64 {
	switch s, _ := e.Query.(*bind.Subquery); {
	case s != nil && len(s.Matches) == 1 && !isVolatile(e):
		return max(m.subplans[s].Rows, 1)
	case e.Kind != expr.In && e.Kind != expr.Any || !e.Func.Comparison || e.Func.Name != "=":
		return 0
	case e.Kind == expr.In:
		return float64(len(e.Args) - 1)
	}
	return unknownList
}

func (m *indexMatch) matchRange(key *expr.Expr) {
	low, high := m.takeComparison(key, ">", ">="), m.takeComparison(key, "<", "<=")
	r := &exec.Range{
		Low:  exec.Bound{Value: low.Right, Inclusive: low.Operator == ">="},
		High: exec.Bound{Value: high.Right, Inclusive: high.Operator == "<="},
	}
	switch {
	case low.Right != nil && high.Right != nil:
		m.rows *= closedRangeShare
	case low.Right != nil || high.Right != nil:
		m.rows *= openRangeShare
	case m.matchPattern(key, r):
		m.rows *= closedRangeShare
	case !m.take(func(e *expr.Expr) bool { return e.Kind == expr.IsNotNull && e.Args[0].Uncast().Equal(key) }):
		return
	}
	m.scan.Range = r
}

// matchPattern narrows the scan to the prefix of a LIKE, which stays a filter.
func (m *indexMatch) matchPattern(key *expr.Expr, r *exec.Range) bool {
	for _, e := range m.rest {
		if e.Kind != expr.Call || e.Name != "~~" || e.Args[0].Type.OID != value.TextOID || !e.Args[0].Uncast().Equal(key) || !m.isFixed(e.Args[1]) {
			continue
		}
		if pattern, ok := e.Args[1].Sample(); ok && exec.LikePrefix(pattern.Text()) != "" || e.Args[1].Kind == expr.Param {
			r.Pattern, m.used = e.Args[1], append(m.used, e)
			return true
		}
	}
	return false
}

// matchOrder reports whether the scan gives the order, in one direction or the other.
func (m *indexMatch) matchOrder(keys []*expr.Expr, order []expr.SortKey) bool {
	s := m.scan
	single := func(part int) bool { return part < len(s.Equal) && (s.List == nil || part != s.ListAt) }
	part, directed := 0, false
	for _, by := range order {
		at := slices.IndexFunc(keys, func(key *expr.Expr) bool { return key.Uncast().Equal(by.Uncast()) })
		if at >= 0 && (single(at) || at < part) {
			continue
		}
		for part < len(keys) && single(part) {
			part++
		}
		if at != part {
			return false
		}
		defined := s.Index.Def.Keys[part]
		reverse := by.Descending != defined.Descending
		neverNull := part < len(s.Equal) || part == len(s.Equal) && s.Range != nil || defined.Expr == "" && s.Table.Def.Columns[defined.Slot].NotNull
		if directed && reverse != s.Reverse || !neverNull && (by.NullsFirst != defined.NullsFirst) != reverse {
			return false
		}
		s.Reverse, directed = reverse, true
		part++
	}
	return true
}
