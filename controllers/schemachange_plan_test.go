package controllers

import (
	"slices"
	"strings"
	"testing"

	"github.com/tesseract-db/tesseract/internal/changeapi"
)

func TestPlanStaysSmall(t *testing.T) {
	tables, long := strings.Fields("a b c d e f g"), strings.Repeat("x", 1000)
	step := changeapi.Step{SQL: long, Reason: long, Reads: tables, Writes: tables, Carries: tables, Awaits: tables}
	plan := planOf(slices.Repeat([]changeapi.Step{step}, 500))
	got := plan[0]
	if len(plan) != maxPlanSteps || len(got.SQL) != maxStepText || len(got.Reason) != maxStepText {
		t.Errorf("%d steps such as %+v", len(plan), got)
	}
	for _, names := range [][]string{got.Reads, got.Writes, got.Carries, got.Awaits} {
		if strings.Join(names, " ") != "a b c d e ..." {
			t.Errorf("the tables are %q", names)
		}
	}
}

func TestPlanHidesPasswords(t *testing.T) {
	for sql, want := range map[string]string{
		"CREATE ROLE app\n  LOGIN password 'secret' CREATEDB": "CREATE ROLE app LOGIN password ...",
		"ALTER ROLE app PASSWORD'secret'":                     "ALTER ROLE app PASSWORD ...",
		"ALTER USER app WITH PASSWORD /* new */ $$secret$$":   "ALTER USER app WITH PASSWORD ...",
		"ALTER TABLE users ADD password text":                 "ALTER TABLE users ADD password text",
	} {
		if got := planOf([]changeapi.Step{{SQL: sql}})[0].SQL; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
