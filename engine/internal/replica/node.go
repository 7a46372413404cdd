// Package replica runs a database as one member of a group, with hashicorp/raft for elections, log
// replication and membership.
//
// The primary's records go through Raft in batches, and are durable once committed there. Standbys
// apply them beside their readers. A primary that loses its place may have shown itself records that
// the group never got, so it drops its memory and loads again as a standby.
//
// A database starts alone, on its own log. It founds a group, while running, when its list of members
// grows. The primary then keeps the group's members in line with that list.
package replica

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"

	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/wal"
)

const (
	heartbeatTimeout = 800 * time.Millisecond
	rpcTimeout       = 3 * time.Second
	pollEvery        = 50 * time.Millisecond
)

// Options configure a member.
type Options struct {
	Database database.Options
	// Listener takes the other members' connections, which they make to Address.
	Listener net.Listener
	Address  string
	// Members returns the addresses that should form the group. The first may found it.
	Members func() ([]string, error)
	TLS     TLSFiles
	// BeforeFounding runs when this member is about to open its directory by itself.
	BeforeFounding func() error
	// Serve makes a loaded database available to clients, for reading at first.
	Serve func(*database.DB) Instance
	// ServeClient takes a client that another member has passed on.
	ServeClient func(context.Context, net.Conn)
}

// Instance is a loaded database, as the engine serves it.
type Instance interface {
	// Promote admits writers.
	Promote()
	// Stop ends all sessions and changes, and waits for them.
	Stop()
}

// Node is a running member.
type Node struct {
	options  Options
	logger   *slog.Logger
	lock     io.Closer
	state    *stateFile
	entries  *entryStore
	progress progress

	// joining guards the way into a group, and hasData.
	joining sync.Mutex
	hasData bool
	raft    atomic.Pointer[raft.Raft]
	streams *streams

	// loaded is the database, if there is one, and caughtUp says that it has caught up since loading.
	loaded   atomic.Pointer[database.DB]
	caughtUp atomic.Bool
	leading  atomic.Bool
	members  atomic.Pointer[[]Member]

	life       context.Context
	end        context.CancelCauseFunc
	stopped    chan error
	background sync.WaitGroup
}

var errStopped = errors.New("the member has been stopped")

// Start opens the data directory and begins to take part. It does not wait for the database to load.
// If the member cannot go on, it tells options.Database.OnFailure.
func Start(options Options) (_ *Node, err error) {
	dir := options.Database.Dir
	n := &Node{options: options, logger: options.Database.Logger, stopped: make(chan error, 1)}
	if err := options.TLS.check(options.Listener.Addr()); err != nil {
		return nil, err
	}
	if _, err := options.Members(); err != nil {
		return nil, err
	}
	if n.lock, err = wal.Lock(wal.OS, dir); err != nil {
		return nil, err
	}
	if n.state, err = openState(dir); err == nil {
		n.hasData, err = wal.HasData(wal.OS, dir)
	}
	if err = errors.Join(err, wal.RemoveUnfinished(wal.OS, dir)); err != nil {
		return nil, errors.Join(err, n.lock.Close())
	}
	n.progress.changed, n.streams = make(chan struct{}, 1), newStreams(n)
	if n.state.get().Group != "" {
		if err := n.startRaft(); err != nil {
			return nil, errors.Join(err, n.lock.Close())
		}
	}
	n.life, n.end = context.WithCancelCause(context.Background())
	n.background.Go(n.acceptPeers)
	n.background.Go(n.watch)
	go func() {
		err := n.run()
		if err != nil {
			options.Database.OnFailure(err)
		}
		n.stopped <- err
	}()
	return n, nil
}

// Close hands over if this member is the primary, writes a checkpoint and leaves.
func (n *Node) Close() error {
	n.end(errStopped)
	err := <-n.stopped
	n.options.Listener.Close()
	n.joining.Lock()
	r := n.raft.Load()
	n.joining.Unlock()
	if r != nil {
		err = errors.Join(err, r.Shutdown().Error())
	}
	n.background.Wait()
	if r != nil {
		err = errors.Join(err, n.entries.log.Close())
	}
	return errors.Join(err, n.lock.Close())
}

func (n *Node) startRaft() (err error) {
	dir := n.options.Database.Dir
	if n.entries, err = openEntryStore(filepath.Join(dir, raftDir), n.state, n.options.Database.OnFailure); err != nil {
		return err
	}
	logger := hclog.New(&hclog.LoggerOptions{Level: hclog.Warn, Output: &quietLog{logger: n.logger}, DisableTime: true})
	config := raft.DefaultConfig()
	config.LocalID, config.Logger = raft.ServerID(n.state.get().ID), logger
	config.HeartbeatTimeout, config.ElectionTimeout, config.LeaderLeaseTimeout = heartbeatTimeout, heartbeatTimeout, heartbeatTimeout
	config.CommitTimeout, config.MaxAppendEntries, config.BatchApplyCh = 20*time.Millisecond, 32, true
	config.ShutdownOnRemove, config.NoSnapshotRestoreOnStart, config.SnapshotThreshold = false, true, 1<<62
	transport := raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream: n.streams, MaxPool: 3, Timeout: rpcTimeout, Logger: logger, MaxRPCsInFlight: 2 * inFlight,
	})
	r, err := raft.NewRaft(config, &n.progress, n.entries, n.state, snapshots{dir, n.state, &n.progress}, transport)
	if err != nil {
		return errors.Join(fmt.Errorf("starting Raft: %w", err), transport.Close(), n.entries.log.Close())
	}
	n.raft.Store(r)
	return nil
}

// pause waits for d, and reports whether the member is still to run.
func (n *Node) pause(d time.Duration) bool {
	select {
	case <-n.life.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// quietLog passes Raft's warnings on, but not each retry of the same one.
type quietLog struct {
	logger *slog.Logger
	mu     sync.Mutex
	seen   map[string]time.Time
}

func (q *quietLog) Write(line []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	text := strings.TrimSpace(string(line))
	kind, _, _ := strings.Cut(text, ":")
	if time.Since(q.seen[kind]) > 10*time.Second {
		if q.seen == nil {
			q.seen = map[string]time.Time{}
		}
		q.seen[kind] = time.Now()
		q.logger.Warn("raft: " + text)
	}
	return len(line), nil
}
