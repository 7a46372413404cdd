package traffic

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// Verify reads every order after Stop. Each must hold all its acknowledged writes and, beyond them,
// only writes that got no answer. It returns the number of orders.
func (t *Traffic) Verify(ctx context.Context, conn *pgx.Conn) (int, error) {
	sure, unsure := map[int64]int64{}, map[int64]int64{}
	for _, w := range t.clients {
		for id, writes := range w.sure {
			sure[id] += writes
		}
		for id, writes := range w.unsure {
			unsure[id] += writes
		}
	}

	rows, err := conn.Query(ctx, "SELECT id, total::bigint FROM orders")
	if err != nil {
		return 0, err
	}
	loaded := int64(t.options.Rows)
	seen := make(map[int64]bool, loaded)
	var id, total int64
	_, err = pgx.ForEachRow(rows, []any{&id, &total}, func() error {
		least := sure[id]
		switch {
		case seen[id]:
			return fmt.Errorf("order %d is there twice", id)
		case id <= loaded:
			least += initialTotal(id)
		case sure[id]+unsure[id] == 0:
			return fmt.Errorf("order %d was never inserted", id)
		}
		seen[id] = true
		if total < least || total > least+unsure[id] {
			return fmt.Errorf("order %d has the total %d, not %d (with %d writes unanswered)", id, total, least, unsure[id])
		}
		return nil
	})
	if err != nil {
		return 0, err
	}

	for id := int64(1); id <= loaded; id++ {
		if !seen[id] {
			return 0, fmt.Errorf("loaded order %d is missing", id)
		}
	}
	for id := range sure {
		if !seen[id] {
			return 0, fmt.Errorf("acknowledged order %d is missing", id)
		}
	}
	return len(seen), nil
}
