package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/test/internal/traffic"
)

const (
	clients     = 4
	tick        = 500 * time.Millisecond
	changeLimit = 5 * time.Minute
)

func (s *stage) perform(ctx context.Context, rows int) error {
	connect := func(ctx context.Context) (*pgx.Conn, error) { return s.cluster.Connect(ctx, shop) }
	conn, err := connect(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)

	heading(fmt.Sprintf("Loading %d rows", rows))
	started := time.Now()
	if err := traffic.Load(ctx, conn, rows); err != nil {
		return err
	}
	fmt.Printf("Loaded in %.1f s\n", time.Since(started).Seconds())

	heading(fmt.Sprintf("Starting %d clients that update and insert without pause", clients))
	load := traffic.Start(ctx, connect, traffic.Options{Rows: rows, Clients: clients})
	err = s.changeUnder(ctx, load, conn)
	worst, clientErr := load.Stop()
	if err != nil {
		return err
	}
	if clientErr != nil {
		return fmt.Errorf("a client got an error: %w", clientErr)
	}

	heading("Checking every row against what the clients were told")
	orders, err := load.Verify(ctx, conn)
	if err != nil {
		return err
	}
	fmt.Printf("All %d acknowledged writes are there, in %d rows. No client got an error; the slowest transaction took %d ms.\n",
		load.Acknowledged(), orders, worst.Milliseconds())
	return nil
}

func (s *stage) changeUnder(ctx context.Context, load *traffic.Traffic, conn *pgx.Conn) error {
	for m := newMeter(load); m.ticks < 4; {
		line, err := m.next(ctx)
		if err != nil {
			return err
		}
		fmt.Println(line)
	}

	heading("Changing the type of a column that the clients are writing")
	widen, err := s.follow(ctx, load, "config/samples/0002-widen-total.yaml", "0002-widen-total")
	if err != nil {
		return err
	}
	if widen.Status.Phase != v1alpha1.PhaseCommitted {
		return fmt.Errorf("the type change ended as %s", widen.Status.Phase)
	}
	if err := expectTotalType(ctx, conn); err != nil {
		return err
	}
	if cut := widen.Status.CutDuration; cut != nil {
		fmt.Printf("orders.total is now numeric(12,2). The switch took %s.\n", cut.Duration)
	}

	heading("Applying a change that some rows do not fit")
	narrow, err := s.follow(ctx, load, "test/demo/0003-narrow-total.yaml", "0003-narrow-total")
	if err != nil {
		return err
	}
	if failure := narrow.Status.Failure; failure == nil || len(failure.Keys) == 0 {
		return errors.New("the change was not refused for its rows")
	}
	if err := expectTotalType(ctx, conn); err != nil {
		return err
	}
	fmt.Println("orders.total is still numeric(12,2).")
	return s.kubectl(ctx, "get", "schemachanges")
}

// follow applies a change and shows its conditions beside the throughput, until it ends.
func (s *stage) follow(ctx context.Context, load *traffic.Traffic, file, name string) (*v1alpha1.SchemaChange, error) {
	if err := s.kubectl(ctx, "apply", "-f", file); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, changeLimit)
	defer cancel()
	for m := newMeter(load); ; {
		line, err := m.next(ctx)
		if err != nil {
			return nil, err
		}
		c := &v1alpha1.SchemaChange{}
		if err := s.cluster.Client.Get(ctx, client.ObjectKey{Namespace: shop.Namespace, Name: name}, c); err != nil {
			return nil, err
		}
		conditions := c.Status.Conditions
		line += fmt.Sprintf("   %-10s %4s  ", c.Status.Phase, c.Status.Progress)
		for _, milestone := range []string{v1alpha1.ConditionScanComplete, v1alpha1.ConditionCDCComplete, v1alpha1.ConditionCommitted} {
			line += fmt.Sprintf(" %s=%-5t", milestone, meta.IsStatusConditionTrue(conditions, milestone))
		}
		fmt.Println(line)

		if stalled := meta.FindStatusCondition(conditions, v1alpha1.ConditionStalled); stalled != nil {
			fmt.Printf("Stalled, %s: %s\n", stalled.Reason, stalled.Message)
			return c, nil
		}
		if meta.IsStatusConditionTrue(conditions, v1alpha1.ConditionReady) {
			return c, nil
		}
	}
}

func expectTotalType(ctx context.Context, conn *pgx.Conn) error {
	// A numeric's type modifier packs its precision and scale, plus the size of a length word.
	const numeric12_2 = (12<<16 | 2) + 4
	description, err := conn.PgConn().Prepare(ctx, "", "SELECT total FROM orders", nil)
	if err != nil {
		return err
	}
	if total := description.Fields[0]; total.DataTypeOID != pgtype.NumericOID || total.TypeModifier != numeric12_2 {
		return fmt.Errorf("orders.total has type %d with modifier %d, not numeric(12,2)", total.DataTypeOID, total.TypeModifier)
	}
	return nil
}

// meter measures the throughput of each tick.
type meter struct {
	load  *traffic.Traffic
	ticks int
	count int64
	at    time.Time
}

func newMeter(load *traffic.Traffic) *meter {
	return &meter{load: load, count: load.Acknowledged(), at: time.Now()}
}

func (m *meter) next(ctx context.Context) (string, error) {
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case <-time.After(tick):
	}
	count, now := m.load.Acknowledged(), time.Now()
	rate := float64(count-m.count) / now.Sub(m.at).Seconds()
	m.ticks, m.count, m.at = m.ticks+1, count, now
	return fmt.Sprintf("%7.0f tps", rate), nil
}
