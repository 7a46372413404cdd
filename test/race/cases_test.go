package race

import (
	"os"
	"testing"

	"github.com/tesseract-db/tesseract/test/race/scenario"
)

func TestCases(t *testing.T) {
	text, err := os.ReadFile("testdata/cases.sql")
	check(t, err)
	cases, err := scenario.Parse(string(text))
	check(t, err)
	track := newTrack(t)
	for _, s := range cases {
		t.Run(s.Name, func(t *testing.T) {
			// A mistyped case would fail alike on both servers, and pass.
			check(t, track.oracle.reset(t.Context(), s.Setup))
			for _, script := range []scenario.Script{s.Client, s.Change} {
				if failed := track.oracle.rehearse(t.Context(), script); !failed.none() && !failed.aboutRows() {
					t.Fatalf("PostgreSQL cannot run %s: %s", script, failed)
				}
			}
			track.run(t, s, everySchedule(s), "")
		})
	}
	t.Log(&track.tally)
}

// everySchedule gives every interleaving at both levels, typed and with each pause.
func everySchedule(s scenario.Scenario) (schedules []schedule) {
	for _, level := range []level{readCommitted, repeatableRead} {
		for _, pause := range append([]pause{typed}, pauses...) {
			plan := schedule{level: level, pause: pause}
			for _, plan.moves = range interleavings(len(plan.clientSteps(s)), len(plan.changeSteps(s))) {
				// A pause makes no difference to a serial order.
				if !plan.serial() || pause == typed || pause == pauses[0] {
					schedules = append(schedules, plan)
				}
			}
		}
	}
	return schedules
}

func interleavings(clientSteps, changeSteps int) (all []string) {
	if clientSteps == 0 || changeSteps == 0 {
		return []string{clientSide.times(clientSteps) + changeSide.times(changeSteps)}
	}
	for _, rest := range interleavings(clientSteps-1, changeSteps) {
		all = append(all, string(clientSide)+rest)
	}
	for _, rest := range interleavings(clientSteps, changeSteps-1) {
		all = append(all, string(changeSide)+rest)
	}
	return all
}
