package cli

import (
	"slices"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

func TestPlanIsAlignedAndNarrow(t *testing.T) {
	got := renderPlan([]changeapi.Step{
		{SQL: "ALTER TABLE t\n\tADD c int", Class: changeapi.Metadata}, // from an older engine
		{
			SQL: "UPDATE t SET c = " + strings.Repeat("1 + ", 50) + "1", Class: changeapi.CopyAndVerify, Rows: 1200000, ExtraBytes: 1,
			Upkeep: changeapi.Paused, HoldsWriters: true, Reason: "it locks rows",
			Reads: slices.Repeat([]string{"order_lines"}, 8), Writes: []string{"t"}, Carries: []string{"u"}, Awaits: []string{"t"},
		},
	})
	const want = `  #   CLASS           UPKEEP   ROWS      EXTRA MEMORY   LOSES DATA   HOLDS WRITERS
  1   Metadata        -        0         0Mi            no           no
      ALTER TABLE t ADD c int
  2   CopyAndVerify   Paused   1200000   1Mi            no           yes
      UPDATE t SET c = 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1 ...
      - reads order_lines, order_lines, order_lines, order_lines, order_lines, order_lines,
        order_lines, order_lines
      - writes t
      - carries open writers of u
      - awaits open writers of t
      - holds writers because it locks rows
`
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestStatusShowsAWaitDuringTheScan(t *testing.T) {
	const message = "Waiting for the open transaction of backend 7 to end"
	got := changeDetail(v1alpha1.SchemaChangeStatus{
		Phase: v1alpha1.PhaseScanning, WaitingFor: 7, Conditions: []metav1.Condition{{Type: v1alpha1.ConditionReady, Message: message}},
	})
	if got != message {
		t.Errorf("got %q", got)
	}
}
