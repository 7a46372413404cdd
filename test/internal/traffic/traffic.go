// Package traffic writes to the samples' table orders and remembers what was acknowledged, so that
// the demo and the tests can prove that nothing was lost.
package traffic

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
)

// Connect opens a connection to the database under test.
type Connect func(context.Context) (*pgx.Conn, error)

// maxDuration stops traffic that nobody else does.
const maxDuration = 15 * time.Minute

// initialTotal is 0 for every 100,000th order.
func initialTotal(id int64) int64 { return id % 100_000 }

// Load copies orders 1 to rows into the empty table, each with quantity 1.
func Load(ctx context.Context, conn *pgx.Conn, rows int) error {
	_, err := conn.CopyFrom(ctx, pgx.Identifier{"orders"}, []string{"id", "quantity", "total"},
		pgx.CopyFromSlice(rows, func(i int) ([]any, error) {
			id := int64(i + 1)
			return []any{id, 1, initialTotal(id)}, nil
		}))
	return err
}

// Options shape the traffic.
type Options struct {
	// Rows is the number given to Load.
	Rows    int
	Clients int
	// Pause is each client's rest between transactions.
	Pause time.Duration
}

// Traffic is a running load. Four in five transactions add 1 to a loaded order's total, and the
// fifth inserts an order.
type Traffic struct {
	options      Options
	acknowledged atomic.Int64
	stopping     atomic.Bool
	finished     sync.WaitGroup
	clients      []*writer
}

// writer is one client. Its fields are its goroutine's until Stop.
type writer struct {
	// sure and unsure count, by order, the writes that were acknowledged and those that got no answer.
	sure, unsure map[int64]int64
	failures     []error
	worst        time.Duration
}

// Start begins writing. A client whose statement fails connects again.
func Start(ctx context.Context, connect Connect, options Options) *Traffic {
	t := &Traffic{options: options}
	for number := range options.Clients {
		w := &writer{sure: map[int64]int64{}, unsure: map[int64]int64{}}
		t.clients = append(t.clients, w)
		t.finished.Go(func() { t.run(ctx, connect, w, number) })
	}
	return t
}

func (t *Traffic) run(ctx context.Context, connect Connect, w *writer, number int) {
	ctx, cancel := context.WithTimeout(ctx, maxDuration)
	defer cancel()
	random := rand.New(rand.NewPCG(1, uint64(number)))
	nextID := int64(t.options.Rows + 1 + number)

	session := func() error {
		conn, err := connect(ctx)
		if err != nil {
			return err
		}
		defer conn.Close(ctx)
		for !t.stopping.Load() {
			id, sql := 1+random.Int64N(int64(t.options.Rows)), "UPDATE orders SET total = total + 1 WHERE id = $1"
			if random.IntN(5) == 0 {
				id, sql = nextID, "INSERT INTO orders (id, quantity, total) VALUES ($1, 1, 1)"
				nextID += int64(t.options.Clients)
			}
			started := time.Now()
			if _, err := conn.Exec(ctx, sql, id); err != nil {
				w.unsure[id]++
				return err
			}
			w.sure[id]++
			w.worst = max(w.worst, time.Since(started))
			t.acknowledged.Add(1)
			time.Sleep(t.options.Pause)
		}
		return nil
	}
	for !t.stopping.Load() && ctx.Err() == nil {
		if err := session(); err != nil {
			w.failures = append(w.failures, err)
			time.Sleep(100 * time.Millisecond)
		}
	}
}

// Acknowledged counts the commits so far.
func (t *Traffic) Acknowledged() int64 { return t.acknowledged.Load() }

// Stop lets each client finish its transaction. It returns the slowest one's duration, and the first
// error of each client that had any.
func (t *Traffic) Stop() (worst time.Duration, err error) {
	t.stopping.Store(true)
	t.finished.Wait()
	for _, w := range t.clients {
		worst = max(worst, w.worst)
		if len(w.failures) > 0 {
			err = errors.Join(err, w.failures[0])
		}
	}
	return worst, err
}
