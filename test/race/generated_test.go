package race

import (
	"cmp"
	"flag"
	"fmt"
	"iter"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tesseract-db/tesseract/test/race/scenario"
)

const (
	defaultSeeds     = 150
	schedulesPerSeed = 10
)

// A seed's streams are separate, so that its schedules stay the same however many drafts its scenario took.
const (
	scenarioStream = iota
	scheduleStream
)

func TestGenerated(t *testing.T) {
	track := newTrack(t)
	for seed := range seeds(t) {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			s := generate(t, track.oracle, seed)
			track.run(t, s, randomSchedules(scenario.NewDice(seed, scheduleStream), s), fmt.Sprint(" -seed ", seed))
		})
	}
	t.Log(&track.tally)
	replay := *seed != 0 && *duration == 0 || strings.Contains(flag.Lookup("test.run").Value.String(), "/")
	if !replay {
		track.tally.requireCoverage(t)
	}
}

func seeds(t *testing.T) iter.Seq[uint64] {
	first, more := uint64(1), func(next uint64) bool { return next <= defaultSeeds }
	if *seed != 0 || *duration != 0 {
		end := time.Now().Add(*duration)
		first = cmp.Or(*seed, uint64(time.Now().UnixMilli()))
		more = func(next uint64) bool { return next == first || time.Now().Before(end) }
		t.Logf("starting from seed %d", first)
	}
	return func(yield func(uint64) bool) {
		for next := first; more(next) && yield(next); next++ {
		}
	}
}

// generate draws until PostgreSQL can run each side alone. A few sides that the rows alone refuse are kept,
// since the other side may clear their way.
func generate(t *testing.T, o *oracle, seed uint64) scenario.Scenario {
	dice := scenario.NewDice(seed, scenarioStream)
	schema := scenario.NewSchema(dice)
	check(t, o.reset(t.Context(), schema.Setup))
	draw := func(draft func() scenario.Script, keepRefused int) scenario.Script {
		for {
			script := draft()
			failed := o.rehearse(t.Context(), script)
			if failed.internal() {
				t.Fatalf("PostgreSQL: %s\n%s", failed, script)
			}
			if failed.none() || failed.aboutRows() && dice.Percent(keepRefused) {
				return script
			}
		}
	}
	return scenario.Scenario{Name: fmt.Sprint("seed", seed), Setup: schema.Setup, Client: draw(schema.Client, 10), Change: draw(schema.Change, 15)}
}

// randomSchedules gives both serial orders, which tell a plain difference from a race, and then overlaps.
func randomSchedules(d scenario.Dice, s scenario.Scenario) []schedule {
	var schedules []schedule
	for i := range schedulesPerSeed {
		plan := schedule{level: scenario.Pick(d, readCommitted, repeatableRead), lingers: d.Percent(5)}
		if len(s.Client) == 1 && d.Percent(15) {
			plan.level = autocommit
		}
		if d.Percent(50) {
			plan.pause, plan.blocking, plan.rejectWrites = scenario.Pick(d, pauses...), d.Percent(12), d.Percent(15)
		}
		if !plan.named() && plan.level == repeatableRead && slices.ContainsFunc(s.Change, locksInsteadOfDDL) {
			// A lock does not hold back an older snapshot, so that is plain DML with PostgreSQL's own write skew.
			plan.level = readCommitted
		}
		serial := plan.serialOrders(s)
		if i < len(serial) {
			plan.moves = serial[i]
		} else {
			moves := []side(serial[0])
			for plan.moves = serial[0]; plan.serial(); plan.moves = string(moves) {
				d.Shuffle(len(moves), func(i, j int) { moves[i], moves[j] = moves[j], moves[i] })
			}
		}
		if !slices.Contains(schedules, plan) {
			schedules = append(schedules, plan)
		}
	}
	return schedules
}

func locksInsteadOfDDL(s scenario.Statement) bool {
	return s.TypedOnly && strings.HasPrefix(s.SQL, "LOCK")
}
