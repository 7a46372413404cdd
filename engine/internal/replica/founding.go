package replica

import (
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/hashicorp/raft"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/wal"
)

// awaitPlace returns once this member is in a group, or may open its directory by itself.
//
// It may only if it is first on the list and every other member answers that it is blank. So a first
// member that lost its volume never starts an empty database beside the real one.
func (n *Node) awaitPlace() (alone bool, err error) {
	for waited := 0; n.state.get().Group == ""; waited++ {
		members, err := n.options.Members()
		first, blank := err == nil && members[0] == n.options.Address, true
		if err == nil && !first && n.hasData {
			return false, fmt.Errorf("%s holds a database of its own, so it cannot join %s: empty it, or list this member first", n.options.Database.Dir, members[0])
		}
		for i := 1; first && i < len(members); i++ {
			peer, err := n.greet(members[i])
			if err == nil && peer.Group != "" && n.hasData {
				return false, fmt.Errorf("%s holds a database of its own, but %s is already in a group: empty the directory to join it", n.options.Database.Dir, members[i])
			}
			blank = blank && err == nil && peer.Blank
		}
		if first && blank && n.claimDirectory() {
			return true, nil
		}
		if waited%50 == 0 {
			n.logger.Info("waiting for the other members", "members", members, "error", err)
		}
		if !n.pause(4 * pollEvery) {
			break
		}
	}
	return false, nil
}

// claimDirectory keeps groups from taking this member, unless one just has.
func (n *Node) claimDirectory() bool {
	n.joining.Lock()
	defer n.joining.Unlock()
	n.hasData = n.state.get().Group == ""
	return n.hasData
}

// join admits a Raft connection from a group, which makes a blank member part of it.
func (n *Node) join(group string, founding bool) error {
	n.joining.Lock()
	defer n.joining.Unlock()
	switch own := n.state.get().Group; {
	case n.life.Err() != nil:
		return errStopped
	case own == group && own != "":
		return nil
	case own != "" || group == "" || n.hasData:
		return errors.New("this member holds another database")
	}
	if err := n.state.update(func(s *state) { s.Group, s.Founding = group, founding }); err != nil {
		return err
	}
	n.logger.Info("joining a group", "group", group)
	return n.startRaft()
}

// runAlone serves the directory's database until it has founded a group and lost the lead in it.
// blank says that the directory was empty: it is then served only if the list has no other member.
func (n *Node) runAlone(blank bool) error {
	members, err := n.options.Members()
	if err != nil {
		return err
	}
	if err := n.state.update(func(s *state) { s.Founding = (s.Founding || blank) && len(members) > 1 }); err != nil {
		return err
	}
	if err := n.options.BeforeFounding(); err != nil {
		return err
	}
	db, err := database.OpenLocked(n.options.Database)
	if err != nil {
		return err
	}
	instance := n.load(db)
	n.members.Store(&[]Member{{Address: n.options.Address, Role: Primary, Reachable: true}})
	if !n.founding() {
		instance.Promote()
	}
	n.caughtUp.Store(true)
	for !n.founding() {
		if members, _ := n.options.Members(); len(members) > 1 {
			break
		}
		if !n.pause(10 * pollEvery) {
			n.unload(instance)
			return db.Close()
		}
	}
	log, err := n.found(db)
	if err != nil {
		if n.unload(instance); errors.Is(err, errStopped) {
			return db.Close()
		}
		return errors.Join(err, db.Discard())
	}
	return n.lead(db, log, instance)
}

// found starts a group of one. Commits go on, in the database's own log, until this member leads it.
func (n *Node) found(db *database.DB) (*groupLog, error) {
	n.joining.Lock()
	err := n.state.update(func(s *state) {
		self := raft.Server{ID: raft.ServerID(s.ID), Address: raftAddress(s.ID, n.options.Address)}
		// The log starts after a snapshot, so that every later member gets a checkpoint first.
		s.Group, s.OwnLogEnd, s.Snapshot = rand.Text(), math.MaxUint64, &raft.SnapshotMeta{
			Version: raft.SnapshotVersionMax, ID: snapshotID, Index: 1, Term: 1,
			Configuration: raft.Configuration{Servers: []raft.Server{self}}, ConfigurationIndex: 1,
		}
	})
	if err == nil {
		err = n.startRaft()
	}
	n.joining.Unlock()
	if err != nil {
		return nil, err
	}
	term, elected := n.elected()
	for ; !elected; term, elected = n.elected() {
		if !n.pause(pollEvery) {
			return nil, errStopped
		}
	}
	var log *groupLog
	err = db.Replicate(func(last uint64) (database.Log, error) {
		log = newGroupLog(n, last)
		if err := n.endOwnLog(last); err != nil {
			return nil, err
		}
		log.lease.alone.Store(true)
		log.lead(n.raft.Load(), term)
		return log, nil
	})
	if err != nil {
		return nil, err
	}
	fence := log.fence
	db.Fence.Store(&fence)
	n.logger.Info("founded a group", "group", n.state.get().Group)
	return log, nil
}

func (n *Node) founding() bool { return n.state.get().Founding }

// finishFounding notes, once, that the database would survive the loss of its founder.
func (n *Node) finishFounding(r *raft.Raft) error {
	if !n.founding() {
		return nil
	}
	listed, unreadable := n.options.Members()
	voters := 0
	for _, server := range r.GetConfiguration().Configuration().Servers {
		if _, address := splitAddress(server.Address); server.Suffrage == raft.Voter && slices.Contains(listed, address) {
			voters++
		}
	}
	// Two voters could not elect without the founder, so it waits for all that can be reached.
	onItsWay := func(m Member) bool { return m.wanted && m.Reachable && m.Role == Joining }
	onMajority := unreadable == nil && voters > len(listed)/2 && !slices.ContainsFunc(n.Members(), onItsWay)
	// A leader's configuration counts from when it is proposed, so a barrier has to show that they have it.
	if !onMajority || r.State() == raft.Leader && r.Barrier(rpcTimeout).Error() != nil {
		return nil
	}
	return n.state.update(func(s *state) { s.Founding = false })
}

// endOwnLog records where a founder's own log ends, unless that is known.
func (n *Node) endOwnLog(last uint64) error {
	if n.state.get().OwnLogEnd != math.MaxUint64 {
		return nil
	}
	return n.state.update(func(s *state) { s.OwnLogEnd = last })
}

// prepareCheckpoint reports whether the checkpoint and the replicated log together are all that a new
// member needs. If the founder's own log is still part of that, it writes a checkpoint.
func (n *Node) prepareCheckpoint(db *database.DB) (bool, error) {
	file, err := wal.OpenCheckpoint(wal.OS, n.options.Database.Dir)
	if file != nil {
		defer file.Close()
	}
	if err != nil || file != nil && file.Info.ReplayFrom > n.state.get().OwnLogEnd {
		return err == nil, err
	}
	if db.Store.LoggingAhead() {
		return false, nil
	}
	// An empty database would have nothing to checkpoint.
	db.Store.Note(catalog.Record{}.Encode())
	return false, db.Checkpoint()
}
