package replica

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/tesseract-db/tesseract/engine/internal/database"
)

// errReload means that the checkpoint has overtaken the loaded database.
var errReload = errors.New("a newer checkpoint has arrived")

// run takes the member through its roles until it is closed or cannot go on.
func (n *Node) run() error {
	blank := !n.hasData
	alone, err := n.awaitPlace()
	if alone {
		err = n.runAlone(blank)
	}
	for err == nil && n.life.Err() == nil {
		if n.state.get().Snapshot == nil {
			n.pause(pollEvery)
			continue
		}
		err = n.runStandby()
	}
	return err
}

func (n *Node) load(db *database.DB) Instance {
	n.loaded.Store(db)
	return n.options.Serve(db)
}

func (n *Node) unload(instance Instance) {
	n.caughtUp.Store(false)
	n.loaded.Store(nil)
	n.leading.Store(false)
	n.members.Store(nil)
	instance.Stop()
}

// standby applies the committed entries to a database.
type standby struct {
	*Node
	db       *database.Standby
	log      *groupLog
	applied  uint64
	installs uint64
}

// runStandby loads the database and follows the group, and leads it if elected.
func (n *Node) runStandby() error {
	// Read these before the checkpoint, which is always at least as new.
	s := &standby{Node: n, installs: n.progress.installs.Load()}
	swaps, state := n.progress.swaps.Load(), n.state.get()
	s.applied = state.Snapshot.Index
	var err error
	s.db, err = database.Follow(n.options.Database, state.OwnLogEnd, func(last uint64) database.Log {
		s.log = newGroupLog(n, last)
		return s.log
	})
	if err != nil && (swaps%2 == 1 || n.progress.swaps.Load() != swaps) {
		n.logger.Info("a newer checkpoint has replaced the one that was being loaded", "error", err)
		n.pause(pollEvery)
		return nil
	} else if err != nil {
		return err
	}
	instance := n.load(s.db.DB)
	term, err := uint64(0), n.endOwnLog(s.log.Last())
	if err == nil {
		term, err = s.follow()
	}
	if err == nil && term != 0 {
		s.promote(term)
		return n.lead(s.db.DB, s.log, instance)
	}
	n.unload(instance)
	switch {
	case err == nil:
		return s.db.Close()
	case errors.Is(err, errReload):
		return s.db.Discard()
	}
	return errors.Join(err, s.db.Discard())
}

// follow returns the term once this member leads it and has applied all before it, or zero when closed.
func (s *standby) follow() (term uint64, err error) {
	r := s.raft.Load()
	poll := time.NewTicker(pollEvery)
	defer poll.Stop()
	for {
		term, elected := s.elected()
		began := time.Now()
		if err := s.catchUp(); err != nil {
			return 0, err
		}
		switch {
		case s.life.Err() != nil:
			return 0, nil
		case elected:
			if !alone(r) {
				time.Sleep(leaseTime - time.Since(began))
			}
			return term, nil
		case s.progress.committed.Load() > 0 && time.Since(began) < pollEvery:
			s.caughtUp.Store(true)
		}
		select {
		case <-s.life.Done():
		case <-s.progress.changed:
		case <-poll.C:
		}
	}
}

// elected reports whether this member leads a term, with all earlier entries known to be committed.
func (n *Node) elected() (term uint64, ok bool) {
	r := n.raft.Load()
	term = r.CurrentTerm()
	return term, r.State() == raft.Leader && r.Barrier(rpcTimeout).Error() == nil && r.CurrentTerm() == term
}

func (s *standby) catchUp() error {
	var entry raft.Log
	for committed := s.progress.committed.Load(); s.applied < committed && s.life.Err() == nil; s.applied++ {
		if err := s.entries.GetLog(s.applied+1, &entry); errors.Is(err, raft.ErrLogNotFound) {
			return errReload
		} else if err != nil {
			return err
		}
		if err := s.apply(&entry); err != nil {
			return err
		}
		s.log.note(mark{entry.Index, s.db.Next() - 1})
	}
	if s.progress.installs.Load() != s.installs {
		return errReload
	}
	return nil
}

func (s *standby) apply(entry *raft.Log) error {
	if !isBatch(entry) {
		return nil
	}
	for seq, record := range records(entry.Data) {
		if record == nil {
			return errMalformedBatch
		}
		if err := s.db.Apply(seq, record, func() { s.log.show(seq) }); err != nil {
			return err
		}
	}
	return nil
}

func (s *standby) promote(term uint64) {
	r := s.raft.Load()
	s.log.lease.alone.Store(alone(r))
	s.log.lead(r, term)
	fence := s.log.fence
	s.db.Fence.Store(&fence)
	s.db.Promote()
	s.caughtUp.Store(true)
	s.logger.Info("this member is now the primary", "term", term)
}

// lead returns when the member is deposed or closed, with the database freed.
func (n *Node) lead(db *database.DB, log *groupLog, instance Instance) error {
	r := n.raft.Load()
	leading, resign := context.WithCancel(n.life)
	var duties sync.WaitGroup
	duties.Go(func() { n.manageMembers(leading, db, log) })
	poll := time.NewTicker(pollEvery)
	defer poll.Stop()
	for deposed := false; !deposed && n.life.Err() == nil; {
		if !n.leading.Load() && !n.founding() {
			instance.Promote()
			n.leading.Store(true)
		}
		select {
		case <-poll.C:
			deposed = n.entries.stalled() && !log.lease.alone.Load()
		case <-log.ended:
			deposed = true
		case <-r.LeaderCh():
			deposed = r.State() != raft.Leader
		case <-n.life.Done():
		}
	}
	if n.life.Err() == nil {
		log.end(errDeposed)
	}
	resign()
	n.unload(instance)
	duties.Wait()
	if log.Wait(log.Last()) != nil || n.life.Err() == nil {
		n.logger.Warn("this member is no longer the primary, and drops what it had not committed")
		return db.Discard()
	}
	log.end(errDeposed)
	if !alone(r) {
		n.logger.Info("handing over", "error", r.LeadershipTransfer().Error())
	}
	return db.Close()
}

func alone(r *raft.Raft) bool { return len(r.GetConfiguration().Configuration().Servers) == 1 }
