package replica

import (
	"errors"
	"io"

	"github.com/hashicorp/raft"

	"github.com/tesseract-db/tesseract/engine/internal/wal"
)

const (
	snapshotID = "checkpoint"
	// trailingEntries are kept before a checkpoint, so that a member just behind does not need all of it.
	trailingEntries = 256
)

// snapshots is raft.SnapshotStore. The snapshot is the engine's own checkpoint file, which may be ahead
// of the position recorded for it: records are numbered, and a standby passes over those that it has.
type snapshots struct {
	dir      string
	state    *stateFile
	progress *progress
}

func (s snapshots) List() ([]*raft.SnapshotMeta, error) {
	if meta := s.state.get().Snapshot; meta != nil {
		return []*raft.SnapshotMeta{meta}, nil
	}
	return nil, nil
}

func (s snapshots) Open(string) (*raft.SnapshotMeta, io.ReadCloser, error) {
	meta := *s.state.get().Snapshot
	file, err := wal.OpenCheckpoint(wal.OS, s.dir)
	if file == nil {
		return nil, nil, errors.Join(err, errors.New("there is no checkpoint to send"))
	}
	meta.Size = file.Size()
	return &meta, struct {
		io.Reader
		io.Closer
	}{file.Bytes(), file}, nil
}

// Create receives the primary's checkpoint.
func (s snapshots) Create(version raft.SnapshotVersion, index, term uint64, members raft.Configuration, membersIndex uint64, _ raft.Transport) (raft.SnapshotSink, error) {
	file, err := wal.ImportCheckpoint(wal.OS, s.dir)
	if err != nil {
		return nil, err
	}
	return &sink{file, s, raft.SnapshotMeta{
		Version: version, ID: snapshotID, Index: index, Term: term, Configuration: members, ConfigurationIndex: membersIndex,
	}}, nil
}

type sink struct {
	*wal.CheckpointImport
	snapshots
	meta raft.SnapshotMeta
}

func (s *sink) ID() string { return snapshotID }

func (s *sink) Cancel() error {
	s.Abort()
	return nil
}

func (s *sink) Close() error {
	s.progress.swaps.Add(1)
	defer s.progress.swaps.Add(1)
	if err := s.Commit(); err != nil {
		return err
	}
	return s.state.update(func(state *state) { state.Snapshot = &s.meta })
}

// compact drops the entries up to index, all of whose records the checkpoint has made needless.
func (n *Node) compact(index uint64) error {
	meta := *n.state.get().Snapshot
	if index <= meta.Index {
		return nil
	}
	var entry raft.Log
	for _, at := range append(n.entries.configurationsIn(meta.Index, index), index) {
		if err := n.entries.GetLog(at, &entry); errors.Is(err, raft.ErrLogNotFound) {
			// A newer checkpoint has arrived from the primary.
			return nil
		} else if err != nil {
			return err
		}
		if meta.Index, meta.Term = at, entry.Term; entry.Type == raft.LogConfiguration {
			meta.Configuration, meta.ConfigurationIndex = raft.DecodeConfiguration(entry.Data), entry.Index
		}
	}
	err := n.state.update(func(s *state) {
		if meta.Index > s.Snapshot.Index {
			s.Snapshot = &meta
		}
	})
	if err != nil || index <= trailingEntries {
		return err
	}
	return n.entries.DeleteRange(0, index-trailingEntries)
}
