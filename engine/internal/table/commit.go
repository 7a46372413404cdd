package table

import (
	"context"
	"errors"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// errOutdated means that something changed between the checks and the commit.
var errOutdated = errors.New("the commit must be prepared again")

// Commit returns once the transaction is durable. If it fails, the transaction is rolled back.
func (tx *Tx) Commit(ctx context.Context) error {
	ts, err := tx.Submit(ctx)
	if err != nil {
		return err
	}
	return tx.db.Store.WaitVisible(ts)
}

// Submit is Commit without the wait for the log. The commit may be acknowledged once ts is visible.
func (tx *Tx) Submit(ctx context.Context) (ts uint64, err error) {
	tx.ctx = ctx
	for {
		if ts, err = tx.tryCommit(); err == nil {
			break
		}
		if tx.Migration != nil {
			tx.Migration.Resume()
		}
		if hold, held := errors.AsType[*mvcc.Hold](err); held {
			err = hold.Await(ctx, tx.txn)
		}
		if errors.Is(err, ErrRestart) {
			err = tx.moveToNewest()
		}
		if err != nil && !errors.Is(err, errOutdated) {
			tx.Rollback()
			return 0, err
		}
	}
	ts = max(ts, tx.awaits)
	tx.reset()
	return ts, nil
}

func (tx *Tx) tryCommit() (uint64, error) {
	if err := tx.PrepareWrites(tx.ctx); err != nil {
		return 0, err
	}
	if !tx.ChangesSchema() {
		ts, err := tx.txn.Commit((*dataCommit)(tx), nil)
		if err == nil && tx.Migration != nil {
			tx.Migration.End(0)
		}
		return ts, err
	}
	if tx.Migration != nil {
		if err := tx.Migration.Cut(tx.ctx); err != nil {
			return 0, err
		}
	}
	return tx.commitSchema()
}

// PrepareWrites makes the transaction's rows fit the newest schema and every constraint in it.
func (tx *Tx) PrepareWrites(ctx context.Context) error {
	tx.ctx, tx.committing = ctx, true
	if cut := tx.latestCut(); cut != 0 {
		if err := tx.db.Store.WaitVisible(cut); err != nil {
			return err
		}
		if err := tx.moveToNewest(); err != nil {
			return err
		}
	}
	if err := tx.mayWrite(); err != nil && (len(tx.touched) > 0 || tx.ChangesSchema()) {
		return err
	}
	tx.txn.Pin()
	if err := tx.CheckDeferred(); err != nil {
		return err
	}
	return tx.checkGuards(mvcc.Mark{}, true)
}

// dataCommit is the mvcc.Committer of a transaction that leaves the schema alone.
type dataCommit Tx

// Validate is the paper's schema-set check. Where the paper aborts, the caller carries and tries again.
func (c *dataCommit) Validate() error {
	for _, t := range c.touched {
		if cut, _ := t.cuts(); cut != 0 || t.live() && t.relation.Def.Version.Guard.Load() != t.guard {
			return errOutdated
		}
	}
	return nil
}

func (c *dataCommit) Publish(uint64) {}
