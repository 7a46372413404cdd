package ledger

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/sql/session"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// TestInterleavings runs the scripts in testdata, which stop a change at exact points and never sleep.
//
//	exec [as=SESSION] [blocks]    runs SQL; with blocks, returns once it waits for another transaction
//	await as=SESSION              gives the outcome of the SQL that blocked
//	change [pause=POINT] [OPTION=VALUE...]   runs a schema change to a ddam.Point, or to its end
//	resume [pause=POINT]          goes on
//	finish                        gives the outcome of a change that was found waiting
//	plan                          shows a named change's plan
//	cancel                        cancels the paused change
//	clean                         runs version cleanup
//	crash                         cuts the power and recovers
//
// A change that has to wait for an open transaction says so, and goes on waiting.
//
// Each script runs twice, with its changes named and with them typed by a client, unless its name
// starts with "named_". At the end, indexes must agree with rows and recovery must give the same rows.
func TestInterleavings(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		t.Parallel()
		t.Run("named", func(t *testing.T) { runScript(t, path, true) })
		if !strings.Contains(path, "/named_") {
			t.Run("typed", func(t *testing.T) { runScript(t, path, false) })
		}
	})
}

type interleaving struct {
	*engine
	named   bool
	blocked map[string]chan string

	changes int
	pauseAt atomic.Pointer[ddam.Point]
	waited  atomic.Bool
	// events carries "paused", "waits" and then the outcome of the change.
	events  chan string
	resumed chan struct{}
	cancel  func()
}

func runScript(t *testing.T, path string, named bool) {
	s := &interleaving{named: named, blocked: map[string]chan string{}, events: make(chan string, 1), resumed: make(chan struct{})}
	s.use(openEngine(t, database.Options{}))
	defer func() { s.close() }()
	datadriven.RunTest(t, path, s.command)

	s.closeSessions()
	s.requireConsistent()
	recovered := s.afterCrash()
	defer recovered.close()
	requireSameDump(t, "the recovered database", recovered.dump(), s.dump())
}

func (s *interleaving) use(e *engine) {
	s.engine = e
	e.db.Workers.Observe(func(ctx context.Context, point ddam.Point) {
		if point == ddam.Waiting && !s.waited.Swap(true) {
			s.events <- "waits"
		}
		if at := s.pauseAt.Load(); at != nil && *at == point && s.pauseAt.CompareAndSwap(at, nil) {
			s.events <- "paused"
			select {
			case <-s.resumed:
			case <-ctx.Done():
			}
		}
	})
}

func (s *interleaving) command(t *testing.T, d *datadriven.TestData) string {
	var name, pause string
	d.MaybeScanArgs(t, "as", &name)
	if d.MaybeScanArgs(t, "pause", &pause) {
		s.pauseAt.Store((*ddam.Point)(&pause))
	}
	switch d.Cmd {
	case "exec":
		if !d.HasArg("blocks") {
			return outcome(s.session(name).Exec(t.Context(), d.Input))
		}
		return s.execUntilBlocked(name, d.Input)
	case "await":
		return <-s.blocked[name]
	case "change":
		s.startChange(d)
	case "resume":
		s.resumed <- struct{}{}
	case "finish":
	case "plan":
		return s.showPlan(d.Input)
	case "cancel":
		s.cancel()
	case "clean":
		for range 4 {
			s.db.Store.Clean()
		}
		return "ok"
	case "crash":
		recovered := s.afterCrash()
		if s.cancel != nil {
			s.cancel()
			<-s.events
		}
		s.close()
		s.use(recovered)
		s.cancel = nil
		return "ok"
	default:
		d.Fatalf(t, "unknown command")
	}
	event := <-s.events
	if event != "paused" && event != "waits" {
		s.cancel = nil
	}
	return event
}

func (s *interleaving) execUntilBlocked(name, sql string) string {
	done, client, before := make(chan string, 1), s.session(name), s.db.Store.Blocked()
	s.blocked[name] = done
	go func() { done <- outcome(client.Exec(s.t.Context(), sql)) }()
	for s.db.Store.Blocked() == before {
		if len(done) > 0 {
			return "did not block: " + <-done
		}
		runtime.Gosched()
	}
	return "blocked"
}

func (s *interleaving) startChange(d *datadriven.TestData) {
	options := changeapi.Options{Strategy: changeapi.Online, OnConflict: changeapi.AbortChange, AllowDataLoss: !d.HasArg("keep-data")}
	var strategy, onConflict string
	if d.MaybeScanArgs(s.t, "strategy", &strategy) {
		options.Strategy = changeapi.Strategy(strategy)
	}
	if d.MaybeScanArgs(s.t, "on-conflict", &onConflict) {
		options.OnConflict = changeapi.OnConflict(onConflict)
	}
	options.DryRun = d.HasArg("dry-run")
	s.changes++
	s.waited.Store(false)
	name, sql := fmt.Sprintf("change-%d", s.changes), d.Input

	if !s.named {
		ctx, cancel := context.WithCancel(s.t.Context())
		client := s.session(name)
		client.SetChangeOptions(options)
		s.cancel = cancel
		go func() {
			_, err := client.Exec(ctx, sql)
			s.events <- verdict(err)
		}()
		return
	}
	runner := s.runner
	if err := runner.Submit(name, sql, options); err != nil {
		s.t.Fatal(err)
	}
	s.cancel = func() { runner.Cancel(name) }
	go func() {
		runner.running.Wait()
		if failure := runner.mu.runs[name].status().Failure; failure != nil {
			s.events <- verdict(failure)
		} else {
			s.events <- verdict(nil)
		}
	}()
}

func (s *interleaving) showPlan(sql string) string {
	steps, err := s.runner.Plan(s.t.Context(), sql, changeapi.Options{Strategy: changeapi.Online, AllowDataLoss: true})
	if err != nil {
		return verdict(err)
	}
	var text strings.Builder
	for _, step := range steps {
		fmt.Fprintf(&text, "%d %s %s", step.Statement, step.Class, step.Upkeep)
		for i, tables := range [][]string{step.Reads, step.Writes, step.Carries, step.Awaits} {
			if len(tables) > 0 {
				fmt.Fprintf(&text, " %s=%s", []string{"reads", "writes", "carries", "awaits"}[i], strings.Join(tables, ","))
			}
		}
		if step.Reason != "" {
			text.WriteString(": " + step.Reason)
		}
		text.WriteByte('\n')
	}
	return text.String()
}

func verdict(err error) string {
	if err == nil {
		return "done"
	}
	report := sqlerr.From(err)
	return strings.Join(strings.Fields(fmt.Sprintf("failed %s %s %s", report.Code, cmp.Or(report.Constraint, report.Column), strings.Join(report.Keys, " "))), " ")
}

func outcome(result *session.Result, err error) string {
	switch {
	case err != nil:
		return "ERROR " + sqlerr.Code(err)
	case result.Columns != nil:
		return cmp.Or(result.Text(), "no rows")
	}
	return string(result.Tag.Append(nil))
}
