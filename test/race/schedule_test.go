package race

import (
	"fmt"
	"strings"
	"time"

	"github.com/tesseract-db/tesseract/test/race/scenario"
)

// A side is the client's transaction or the migration.
type side rune

const (
	clientSide side = 't'
	changeSide side = 'm'
)

func (s side) times(n int) string { return strings.Repeat(string(s), n) }

// A level is the client's isolation level.
type level string

const (
	readCommitted  level = "READ COMMITTED"
	repeatableRead level = "REPEATABLE READ"
	autocommit     level = "autocommit"
)

// A pause is the failpoint at which a named change is held.
type pause string

const typed pause = "" // not a named change

var pauses = []pause{"Pending", "Scanning", "CatchingUp", "Committing"}

// A schedule is one way to run a scenario.
type schedule struct {
	// moves says, a letter each, which side is sent its next step. A side with no moves does not run.
	moves string
	level level
	pause pause
	// blocking and rejectWrites are options of a named change.
	blocking, rejectWrites bool
	// lingers leaves a blocked step alone for longer than the engine may pause a client.
	lingers bool
}

// String is also the name of the subtest.
func (s schedule) String() string {
	words := []string{"typed", strings.ToLower(strings.ReplaceAll(string(s.level), " ", "_")), s.moves}
	if s.named() {
		words[0] = string(s.pause)
	}
	if s.blocking {
		words = append(words, "blocking")
	}
	if s.rejectWrites {
		words = append(words, "reject_writes")
	}
	if s.lingers {
		words = append(words, "lingers")
	}
	if s.serial() {
		words = append(words, "serial")
	}
	return strings.Join(words, "-")
}

func (s schedule) named() bool { return s.pause != typed }

// serial reports whether one side ends before the other begins.
func (s schedule) serial() bool {
	return !strings.Contains(s.moves, string([]side{clientSide, changeSide})) || !strings.Contains(s.moves, string([]side{changeSide, clientSide}))
}

// serialOrders gives the moves that put the client first, and those that put the change first.
func (s schedule) serialOrders(of scenario.Scenario) [2]string {
	client, change := clientSide.times(len(s.clientSteps(of))), changeSide.times(len(s.changeSteps(of)))
	return [2]string{client + change, change + client}
}

// patience is how long a step may take before it counts as blocked. Misjudging a slow step only gives another schedule.
func (s schedule) patience() time.Duration {
	switch {
	case s.serial():
		return hangsAfter
	case s.lingers:
		return 150 * time.Millisecond
	}
	return 25 * time.Millisecond
}

func (s schedule) options() string {
	strategy, onConflict := "Online", "AbortChange"
	if s.blocking {
		strategy = "Blocking"
	}
	if s.rejectWrites {
		onConflict = "RejectWrites"
	}
	return fmt.Sprintf(`{"allowDataLoss": true, "strategy": %q, "onConflict": %q}`, strategy, onConflict)
}

// A step is what a side does in one move.
type step struct {
	// silent holds statements whose answers are not compared. They come first.
	silent []string
	// statement is zero if there is none. A COPY takes a move for each row, so that a cut can fall inside it.
	statement scenario.Statement
	row       int
}

func (s schedule) clientSteps(of scenario.Scenario) []step {
	if s.level == autocommit {
		return stepsOf(of.Client)
	}
	// SELECT 1 takes the snapshot.
	begin := step{silent: []string{"BEGIN ISOLATION LEVEL " + string(s.level), "SELECT 1"}}
	return append(append([]step{begin}, stepsOf(of.Client)...), step{silent: []string{"COMMIT"}})
}

func (s schedule) changeSteps(of scenario.Scenario) []step {
	if s.named() {
		return []step{
			{silent: []string{fmt.Sprintf("%s /* held at %s */", s.submit("race", of), s.pause)}},
			{silent: []string{"/* released */"}},
		}
	}
	steps := append(stepsOf(of.Change), step{silent: []string{"COMMIT"}})
	steps[0].silent = []string{"BEGIN"}
	return steps
}

func (s schedule) submit(name string, of scenario.Scenario) string {
	return fmt.Sprintf("SELECT tesseract.submit_change('%s', $change$%s$change$, '%s')", name, of.Change.Batch(), s.options())
}

func stepsOf(script scenario.Script) (steps []step) {
	for _, statement := range script {
		for row := range max(1, len(statement.CopyRows)) {
			steps = append(steps, step{statement: statement, row: row})
		}
	}
	return steps
}
