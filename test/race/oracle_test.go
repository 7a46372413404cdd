package race

import (
	"context"
	"sync"
	"testing"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/test/internal/postgres"
	"github.com/tesseract-db/tesseract/test/race/scenario"
)

// The oracle is PostgreSQL, which never runs the two sides at once.
type oracle struct {
	server
	mu sync.Mutex
}

func newOracle(t *testing.T) *oracle {
	o := &oracle{}
	check(t, o.connect(t.Context(), postgres.NewDatabase(t)))
	t.Cleanup(o.disconnect)
	return o
}

// rehearse tries a script on the tables as they are, and rolls it back.
func (o *oracle) rehearse(ctx context.Context, script scenario.Script) failure {
	steps := append(stepsOf(script), step{silent: []string{"SET CONSTRAINTS ALL IMMEDIATE", "ROLLBACK"}})
	steps[0].silent = []string{"BEGIN"}
	_, failed := o.admin.perform(ctx, steps, func() {})
	return failed
}

// expectations are the oracle's outcomes for one scenario.
type expectations struct {
	clientFirst, changeFirst outcome
	// survivors gives the outcome of the sides that committed in a race, when they are not both. Few races need it.
	survivors func(got outcome) (outcome, error)
}

func (o *oracle) expect(t *testing.T, s scenario.Scenario) expectations {
	plan, known := schedule{level: readCommitted}, map[string]outcome{}
	run := func(moves string) (outcome, error) {
		o.mu.Lock()
		defer o.mu.Unlock()
		if result, ok := known[moves]; ok {
			return result, nil
		}
		result, err := o.play(t.Context(), s, schedule{level: plan.level, moves: moves})
		if err == nil {
			known[moves] = result
		}
		return result, err
	}
	var orders [2]outcome
	for i, moves := range plan.serialOrders(s) {
		var err error
		orders[i], err = run(moves)
		check(t, err)
		if orders[i].client.internal() || orders[i].change.internal() {
			t.Fatalf("PostgreSQL failed: %s\n%s", orders[i].lines(), s)
		}
		for _, failed := range []failure{orders[i].client, orders[i].change} {
			if isQuirk(failed) {
				t.Skipf("PostgreSQL cannot judge this: %s", failed)
			}
		}
	}
	return expectations{clientFirst: orders[0], changeFirst: orders[1], survivors: func(got outcome) (outcome, error) {
		switch {
		case got.client.none():
			return run(clientSide.times(len(plan.clientSteps(s))))
		case got.change.none():
			return run(changeSide.times(len(plan.changeSteps(s))))
		}
		return run("")
	}}
}

// isQuirk knows the failures that the engine need not share. PostgreSQL cannot alter a table with deferred checks
// pending, and it checks an unchanged foreign key when a transaction writes a row for the second time.
func isQuirk(failed failure) bool {
	return failed.code == pgerrcode.ObjectInUse || scenario.OrphanRecheck.MatchString(failed.message)
}
