package race

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tesseract-db/tesseract/test/race/scenario"
)

// hangsAfter is how long a whole run may take on a busy machine.
const hangsAfter = 30 * time.Second

// A server is PostgreSQL or an engine, with a session for each side and one to set up and look.
type server struct {
	client, change, admin session
	// failpoints is the engine's directory of them.
	failpoints string
	runs       int
}

func (s *server) sessions() []*session { return []*session{&s.client, &s.change, &s.admin} }

func (s *server) connect(ctx context.Context, url string) (err error) {
	for _, each := range s.sessions() {
		if each.PgConn, err = pgconn.Connect(ctx, url); err != nil {
			return err
		}
	}
	return nil
}

func (s *server) disconnect() {
	for _, each := range s.sessions() {
		if each.PgConn != nil {
			each.Close(context.Background())
		}
	}
}

func (s *server) reset(ctx context.Context, setup scenario.Script) error {
	if err := s.admin.exec(ctx, "DROP SCHEMA public CASCADE; CREATE SCHEMA public; "+setup.Batch()); err != nil {
		return fmt.Errorf("setting up: %w", err)
	}
	return nil
}

// play runs a scenario from its setup. An error means that the outcome could not be had.
func (s *server) play(ctx context.Context, of scenario.Scenario, plan schedule) (outcome, error) {
	ctx, cancel := context.WithTimeout(ctx, hangsAfter)
	defer cancel()
	s.runs++
	got := outcome{client: failure{code: absent}, change: failure{code: absent}}
	if err := s.reset(ctx, of.Setup); err != nil {
		return got, err
	}

	client := startActor(strings.Count(plan.moves, string(clientSide)), func(a *actor) {
		got.told, got.client = s.client.perform(ctx, plan.clientSteps(of), a.yield)
	})
	change := startActor(strings.Count(plan.moves, string(changeSide)), func(a *actor) {
		if plan.named() {
			got.paused, got.change = s.performNamed(ctx, of, plan, a)
		} else {
			_, got.change = s.change.perform(ctx, plan.changeSteps(of), a.yield)
		}
	})
	actors := map[side]*actor{clientSide: client, changeSide: change}
	for _, move := range plan.moves {
		actors[side(move)].advance(plan.patience())
	}
	client.wait()
	change.wait()

	var err error
	if got.state, err = s.admin.readState(ctx); err != nil {
		return got, fmt.Errorf("reading the tables: %w", err)
	}
	if plan.named() && got.change.code == pgerrcode.LockNotAvailable {
		got.holdsWriters, err = s.holdsWriters(ctx, of, plan)
	}
	return got, err
}
