package query_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
)

// TestPlans checks the planner's choices. Each case in testdata is one of
//
//	explain   the plan of a statement
//	params    the types that it infers for the parameters
//	backfill  how it would run as a backfill
//	exec      SQL to run
func TestPlans(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		f := newFixture(t)
		datadriven.RunTest(t, path, func(t *testing.T, c *datadriven.TestData) string {
			switch c.Cmd {
			case "explain":
				return f.exec("EXPLAIN (COSTS OFF) " + c.Input).Text()
			case "params":
				plan, err := query.Prepare(f.planning(), f.env, f.parse(c.Input))
				if err != nil {
					return err.Error()
				}
				return fmt.Sprint(plan.Params)
			case "backfill":
				return f.describeBackfill(c.Input)
			case "exec":
				return f.exec(c.Input).Text()
			}
			t.Fatalf("unknown command %s", c.Cmd)
			return ""
		})
	})
}

// describeBackfill has a line for each flow, and one for each of its lookups. Results are numbered from 1.
func (f *fixture) describeBackfill(sql string) string {
	b, err := query.PlanBackfill(f.planning(), f.env, f.parse(sql))
	if err != nil {
		return err.Error()
	}
	var text strings.Builder
	var results []*query.Result
	name := func(r *query.Result) string {
		if !slices.Contains(results, r) {
			results = append(results, r)
		}
		return fmt.Sprint("#", slices.Index(results, r)+1)
	}
	for _, flow := range b.Flows {
		switch {
		case flow.Table != nil:
			text.WriteString("each row of " + flow.Table.Def.Name)
		case flow.From == nil:
			text.WriteString("once")
		case flow.From.Grouped && flow.From.Ordered:
			text.WriteString("each group of " + name(flow.From) + ", in order")
		case flow.From.Grouped:
			text.WriteString("each group of " + name(flow.From))
		case flow.From.Sorted:
			text.WriteString("each row of " + name(flow.From) + ", sorted")
		default:
			text.WriteString("each row of " + name(flow.From))
		}
		if flow.Into != nil {
			text.WriteString(strings.TrimSuffix(" into "+name(flow.Into)+": "+flow.Into.Coarse, ": "))
		}
		for _, lookup := range flow.Lookups {
			switch t := lookup.Table; {
			case t == nil:
				fmt.Fprintf(&text, "\n  looks up %s", name(lookup.Result))
			case lookup.Slots == nil:
				fmt.Fprintf(&text, "\n  reads all of %s", t.Def.Name)
			default:
				fmt.Fprintf(&text, "\n  looks up %s by %v, reading %v", t.Def.Name, t.Def.ColumnNames(lookup.Slots), t.Def.ColumnNames(lookup.Reads))
			}
		}
		text.WriteString("\n")
	}
	return text.String()
}
