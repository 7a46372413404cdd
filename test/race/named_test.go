package race

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/tesseract-db/tesseract/test/race/scenario"
)

const pollEvery = time.Millisecond

// performNamed takes two steps: it submits the change and lets it reach its pause, then releases it and lets it end.
// The second permit releases a change that is still short of the pause, since it may be waiting for the client.
func (s *server) performNamed(ctx context.Context, of scenario.Scenario, plan schedule, a *actor) (paused bool, failed failure) {
	name, hold := fmt.Sprint("race", s.runs), filepath.Join(s.failpoints, string(plan.pause))
	reached := hold + ".reached"
	defer os.Remove(reached)
	defer os.Remove(hold)
	if err := os.WriteFile(hold, nil, 0o600); err != nil {
		return false, failureOf(err)
	}
	if err := s.change.exec(ctx, plan.submit(name, of)); err != nil {
		return false, failureOf(err)
	}
	ended, failed := s.await(ctx, name, func() bool {
		_, err := os.Stat(reached)
		paused = err == nil
		return paused || len(a.permits) > 0
	})
	if ended {
		return false, failed
	}
	a.yield()
	os.Remove(hold)
	_, failed = s.await(ctx, name, func() bool { return false })
	return paused, failed
}

// await polls the ledger until the change has ended, or enough says so.
func (s *server) await(ctx context.Context, name string, enough func() bool) (ended bool, failed failure) {
	for ; !enough(); time.Sleep(pollEvery) {
		status, err := s.change.query(ctx, fmt.Sprintf(`SELECT phase, error_sqlstate, error_message FROM tesseract.schema_changes
			WHERE name = '%s' AND phase IN ('Committed', 'Failed', 'Cancelled')`, name))
		switch {
		case err != nil:
			return true, failure{lost, "awaiting the change: " + err.Error()}
		case len(status.rows) == 0:
		case status.rows[0][0] == "Committed":
			return true, failure{}
		default:
			return true, failure{status.rows[0][1], status.rows[0][2]}
		}
	}
	return false, failure{}
}

// holdsWriters reports whether the plan, made before any client ran, warns that the change holds writers.
func (s *server) holdsWriters(ctx context.Context, of scenario.Scenario, plan schedule) (bool, error) {
	if err := s.reset(ctx, of.Setup); err != nil {
		return false, err
	}
	holding, err := s.admin.query(ctx, fmt.Sprintf("SELECT 1 FROM tesseract.plan_change($change$%s$change$, '%s') WHERE holds_writers", of.Change.Batch(), plan.options()))
	if failed := failureOf(err); failed.internal() {
		return false, fmt.Errorf("planning: %w", err)
	}
	return len(holding.rows) > 0, nil // a plan that is refused warns of nothing
}
