package database

import (
	"context"
	"fmt"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/wal"
)

const (
	defaultCheckpointAfter = 256 << 20
	checkpointPoll         = time.Second
	checkpointRetry        = 30 * time.Second
)

// Checkpoint writes the database out, beside the traffic, and drops the log that this makes needless.
func (db *DB) Checkpoint() error { return db.writeCheckpoint(context.Background(), 0) }

// checkpointAsNeeded keeps the log no longer than the data, which bounds both recovery time and the
// writing that checkpoints add.
func (db *DB) checkpointAsNeeded(ctx context.Context) {
	for pause := checkpointPoll; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		db.checkpoint.Lock()
		due := db.log().Written()-db.checkpoint.written >= max(db.options.CheckpointAfter, db.checkpoint.size)
		db.checkpoint.Unlock()
		// A checkpoint could not drop the parts of a large commit that is being logged.
		if pause = checkpointPoll; !due || db.Store.LoggingAhead() {
			continue
		}
		if err := db.writeCheckpoint(ctx, backgroundRest); err != nil && ctx.Err() == nil {
			db.options.Logger.Error("checkpoint failed; the log is kept", "error", err)
			pause = checkpointRetry
		}
	}
}

// backgroundRest is how many times as long as it works an automatic checkpoint rests under traffic.
const backgroundRest = 3

func (db *DB) writeCheckpoint(ctx context.Context, rest int) error {
	db.checkpoint.Lock()
	defer db.checkpoint.Unlock()
	txn, err := db.Store.NewTxn()
	if err != nil {
		return err
	}
	defer txn.Close()
	began, written := time.Now(), db.log().Written()
	snapshot, err := txn.TakeSnapshot()
	if err != nil {
		return err
	}
	if snapshot.Seq == db.checkpoint.seq {
		// A replicated log grows even while there are no commits.
		db.checkpoint.written = written
		return db.log().Truncate(db.checkpoint.replayFrom)
	}
	file, err := wal.CreateCheckpoint(db.options.FS, db.options.Dir, wal.CheckpointInfo{Seq: snapshot.Seq, ReplayFrom: snapshot.ReplayFrom})
	if err != nil {
		return fmt.Errorf("checkpoint: %w", err)
	}

	var size int64
	resumed, commands := time.Now(), db.Store.Commands()
	emit := func(record []byte) error {
		size += int64(len(record))
		if err := file.Append(record); err != nil {
			return err
		}
		before := commands
		if commands = db.Store.Commands(); commands != before {
			time.Sleep(time.Duration(rest) * min(time.Since(resumed), 10*time.Millisecond))
		}
		resumed = time.Now()
		return ctx.Err()
	}
	if err = snapshot.WriteStaged(db.Store, emit); err == nil {
		err = db.WriteSnapshot(snapshot, emit)
	}
	if err != nil {
		file.Abort()
		return fmt.Errorf("checkpoint: %w", err)
	}
	if err := file.Commit(); err != nil {
		return fmt.Errorf("checkpoint: %w", err)
	}
	db.checkpoint.seq, db.checkpoint.size, db.checkpoint.written = snapshot.Seq, size, written
	db.checkpoint.replayFrom = snapshot.ReplayFrom
	db.options.Logger.Info("checkpoint written", "bytes", size, "took", time.Since(began).Round(time.Millisecond))
	return db.log().Truncate(snapshot.ReplayFrom)
}

// WriteSnapshot emits the records that rebuild the database as of a pinned snapshot.
func (db *DB) WriteSnapshot(snapshot mvcc.Snapshot, emit func(record []byte) error) error {
	heaps, meta := db.contents(snapshot)
	return snapshot.Write(heaps, meta, emit)
}

func (db *DB) contents(snapshot mvcc.Snapshot) (heaps []*mvcc.Heap, meta []byte) {
	c := db.CatalogAt(snapshot.Seq)
	record := catalog.Record{Entries: c.Everything().Entries(), LastID: db.LastID()}
	for _, sequence := range catalog.All[*catalog.Sequence](c) {
		record.Positions = append(record.Positions, sequence.Counter.Settle())
	}
	for _, def := range catalog.All[*catalog.Table](c) {
		heaps = append(heaps, def.Heap)
	}
	return heaps, record.Encode()
}
