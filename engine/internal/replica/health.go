package replica

import (
	"errors"
	"net"
	"time"

	"github.com/hashicorp/raft"
)

const (
	// stallLimit is how long a write to the disk may take before the member gives way.
	stallLimit = 5 * time.Second
	// silenceLimit is how long a standby stays ready without word from a primary.
	silenceLimit = 15 * time.Second
)

var errStalled = errors.New("this member's disk does not answer")

// Serves reports whether the database is loaded, has caught up with the group since, and is on a majority.
func (n *Node) Serves() bool { return n.caughtUp.Load() && !n.founding() }

// Ready reports whether the member Serves, and keeps up with the group.
func (n *Node) Ready() bool {
	r := n.raft.Load()
	if r != nil && (n.entries.stalled() || r.State() != raft.Leader && time.Since(r.LastContact()) > silenceLimit) {
		return false
	}
	return n.Serves()
}

// watch looks after what cannot wait for the member's role, which may be loading or stuck.
func (n *Node) watch() {
	for n.pause(2 * pollEvery) {
		r := n.raft.Load()
		if r == nil {
			continue
		}
		if err := n.finishFounding(r); err != nil {
			n.options.Database.OnFailure(err)
			return
		}
		if r.State() == raft.Leader && n.loaded.Load() == nil {
			n.yieldToLoaded(r)
		}
	}
}

// yieldToLoaded hands the lead to a member that could serve at once, if there is one.
func (n *Node) yieldToLoaded(r *raft.Raft) {
	for _, server := range r.GetConfiguration().Configuration().Servers {
		id, address := splitAddress(server.Address)
		if server.Suffrage != raft.Voter || address == n.options.Address {
			continue
		}
		if peer, err := n.greet(address); err == nil && peer.ID == id && (peer.Ready || peer.Applied > 0) && n.loaded.Load() == nil {
			n.logger.Info("handing over to a member that is loaded", "address", address, "error", r.LeadershipTransferToServer(server.ID, server.Address).Error())
			return
		}
	}
}

// muted is a connection that fails while the disk hangs. Raft's heartbeats do not need the disk, and
// would keep the others from electing a primary that can commit.
type muted struct {
	net.Conn
	entries *entryStore
}

func (m muted) Write(p []byte) (int, error) {
	if m.entries.stalled() {
		return 0, errStalled
	}
	return m.Conn.Write(p)
}
