package replica

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/tesseract-db/tesseract/engine/internal/database"
)

const surveyEvery = 250 * time.Millisecond

// Role is a member's part in the group.
type Role string

// A Joining member is on the list, and does not vote yet.
const (
	Primary Role = "primary"
	Standby Role = "standby"
	Joining Role = "joining"
)

// Member is what the primary last saw of one member.
type Member struct {
	Address   string
	Role      Role
	Reachable bool
	// Lag counts the committed records that the member has not applied.
	Lag uint64
	// Problem says why the member is unreachable or cannot join.
	Problem string

	wanted bool
	hello  hello
	// server is the member in Raft's configuration, if it is there.
	server *raft.Server
}

// Members lists the group by address. It is empty on a standby.
func (n *Node) Members() []Member {
	if members := n.members.Load(); members != nil {
		return *members
	}
	return nil
}

// manageMembers moves the group toward the list, one safe step at a time.
func (n *Node) manageMembers(ctx context.Context, db *database.DB, log *groupLog) {
	defer n.members.Store(nil)
	var wanted []string
	for earlier := log.Durable(); ctx.Err() == nil; {
		if listed, err := n.options.Members(); err == nil {
			wanted = listed
		} else {
			n.logger.Warn("keeping the previous list of members", "error", err)
		}
		now := log.Durable()
		members := n.survey(wanted, now)
		n.members.Store(&members)
		if wanted != nil {
			if err := n.adjust(members, db, log, earlier); err != nil && ctx.Err() == nil {
				n.logger.Warn("cannot change the group's members yet", "error", err)
			}
		}
		earlier = now
		select {
		case <-ctx.Done():
		case <-time.After(surveyEvery):
		}
	}
}

func (n *Node) survey(wanted []string, durable uint64) []Member {
	servers, addresses := n.raft.Load().GetConfiguration().Configuration().Servers, slices.Clone(wanted)
	for _, server := range servers {
		_, address := splitAddress(server.Address)
		addresses = append(addresses, address)
	}
	slices.Sort(addresses)
	addresses = slices.Compact(addresses)

	own, members := n.state.get(), make([]Member, len(addresses))
	var greetings sync.WaitGroup
	for i, address := range addresses {
		m := &members[i]
		*m = Member{Address: address, Role: Joining, wanted: slices.Contains(wanted, address)}
		if at := slices.IndexFunc(servers, func(s raft.Server) bool { return s.Address == raftAddress(string(s.ID), address) }); at >= 0 {
			if m.server = &servers[at]; m.server.Suffrage == raft.Voter {
				m.Role = Standby
			}
		}
		if address == n.options.Address {
			m.Role, m.Reachable, m.hello = Primary, true, hello{ID: own.ID, Group: own.Group}
			continue
		}
		greetings.Go(func() {
			var err error
			switch m.hello, err = n.greet(address); {
			case err != nil:
				m.Problem = err.Error()
			case !m.hello.Blank && m.hello.Group != own.Group:
				m.Problem = "it holds another database"
			default:
				m.Reachable, m.Lag = true, durable-min(durable, m.hello.Applied)
			}
		})
	}
	greetings.Wait()
	return members
}

// adjust makes at most one change. earlier is a recent watermark: a member that has reached it keeps up.
func (n *Node) adjust(members []Member, db *database.DB, log *groupLog, earlier uint64) error {
	r := n.raft.Load()
	if !log.lease.alone.Load() && alone(r) && r.Barrier(rpcTimeout).Error() == nil {
		log.lease.alone.Store(true)
	}
	for _, m := range members {
		id := raft.ServerID(m.hello.ID)
		switch {
		case m.Role == Primary && !m.wanted:
			if i := slices.IndexFunc(members, func(m Member) bool { return m.wanted && m.votes() }); i >= 0 {
				return r.LeadershipTransferToServer(members[i].server.ID, members[i].server.Address).Error()
			}
		case m.server != nil && m.Reachable && m.server.ID != id:
			n.logger.Warn("a member has lost its data and will be added anew", "address", m.Address)
			return r.RemoveServer(m.server.ID, 0, rpcTimeout).Error()
		case !m.wanted && m.Role != Primary && keepsMajorityWithout(members, m):
			n.logger.Info("removing a member", "address", m.Address)
			return r.RemoveServer(m.server.ID, 0, rpcTimeout).Error()
		case !m.wanted || !m.Reachable:
		case m.server == nil:
			if complete, err := n.prepareCheckpoint(db); !complete {
				return err
			}
			n.logger.Info("adding a member", "address", m.Address)
			log.lease.alone.Store(false)
			return r.AddNonvoter(id, raftAddress(m.hello.ID, m.Address), 0, rpcTimeout).Error()
		case m.Role == Joining && m.hello.Ready && m.hello.Applied >= earlier:
			return r.AddVoter(id, m.server.Address, 0, rpcTimeout).Error()
		}
	}
	return nil
}

func (m Member) votes() bool {
	return m.Role != Joining && m.Reachable && m.server != nil && string(m.server.ID) == m.hello.ID
}

func keepsMajorityWithout(members []Member, leaving Member) bool {
	voters, present := 0, 0
	for _, m := range members {
		if m.Address == leaving.Address || m.Role == Joining {
			continue
		}
		if voters++; m.votes() {
			present++
		}
	}
	return present > voters/2
}
