package compat

import (
	"strings"
	"testing"

	"github.com/tesseract-db/tesseract/test/internal/postgres"
)

func TestPgbench(t *testing.T) {
	postgres.Require(t)
	url := newTesseract(t)
	run(t, "", "pgbench", "--initialize", "--quiet", "--init-steps=dtGvp", url)
	run(t, "", "pgbench", "--initialize", "--quiet", "--foreign-keys", url)
	for _, mode := range []string{"simple", "extended", "prepared"} {
		report := run(t, "", "pgbench", "--no-vacuum", "--client=4", "--transactions=50", "--protocol="+mode,
			"--builtin=tpcb-like", "--builtin=simple-update", "--builtin=select-only", url)
		if !strings.Contains(report, "actually processed: 200/200") {
			t.Errorf("%s mode:\n%s", mode, report)
		}
	}
	var balanced bool
	check(t, connect(t, url).QueryRow(t.Context(),
		"SELECT (SELECT sum(abalance) FROM pgbench_accounts) = (SELECT sum(delta) FROM pgbench_history)").Scan(&balanced))
	if !balanced {
		t.Error("the accounts do not add up to the history")
	}
}
