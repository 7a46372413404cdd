package replica

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"sync"

	"github.com/hashicorp/raft"

	"github.com/tesseract-db/tesseract/engine/internal/wal"
)

const (
	// raftDir, inside the data directory, holds stateName and the replicated log.
	raftDir      = "raft"
	stateName    = "member.json"
	stateVersion = 1
)

// state is all that a member stores besides the log and the checkpoint.
type state struct {
	Version int `json:"version"`
	// ID is new with each data directory, so that a member that lost its volume, and with it its votes
	// and its log, cannot be taken for the one that it was.
	ID string `json:"id"`
	// Group is empty until the member founds or joins one.
	Group string `json:"group,omitempty"`
	// Founding is set in a new group until a majority of the listed members votes. Until then nothing is served.
	Founding bool `json:"founding,omitempty"`
	// OwnLogEnd is the last record that a founder logged before the group took over.
	OwnLogEnd uint64 `json:"ownLogEnd,omitempty"`
	// Snapshot is a position in the replicated log that the directory's checkpoint is at or past.
	Snapshot *raft.SnapshotMeta `json:"snapshot,omitempty"`
	// LogFrom is where the entries that are still needed start in their wal.Log.
	LogFrom uint64 `json:"logFrom,omitempty"`
	// Votes holds Raft's term and vote.
	Votes   map[string][]byte `json:"votes,omitempty"`
	Numbers map[string]uint64 `json:"numbers,omitempty"`
}

// stateFile keeps a state durable. It implements raft.StableStore.
type stateFile struct {
	path string
	mu   sync.Mutex
	// current is replaced, never changed.
	current state
}

// InGroup reports whether a data directory belongs to a member of a group.
func InGroup(dataDir string) (bool, error) {
	s, err := readState(filepath.Join(dataDir, raftDir, stateName))
	return s.Group != "", err
}

func readState(path string) (state, error) {
	var s state
	encoded, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return s, nil
	}
	if err == nil {
		err = json.Unmarshal(encoded, &s)
	}
	if err == nil && s.Version != stateVersion {
		err = fmt.Errorf("it has format version %d, and this engine reads version %d", s.Version, stateVersion)
	}
	if err != nil {
		return s, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func openState(dataDir string) (*stateFile, error) {
	f := &stateFile{path: filepath.Join(dataDir, raftDir, stateName)}
	var err error
	if f.current, err = readState(f.path); err != nil || f.current.ID != "" {
		return f, err
	}
	if err := wal.OS.MkdirAll(filepath.Dir(f.path)); err != nil {
		return nil, err
	}
	return f, f.update(func(s *state) { s.Version, s.ID = stateVersion, rand.Text() })
}

func (f *stateFile) get() state {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.current
}

func (f *stateFile) update(edit func(*state)) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	next := f.current
	edit(&next)
	encoded, err := json.MarshalIndent(next, "", "  ")
	if err != nil {
		return err
	}
	file, err := wal.OS.Create(f.path + ".tmp")
	if err != nil {
		return err
	}
	_, err = file.WriteAt(encoded, 0)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := wal.OS.Rename(f.path+".tmp", f.path); err != nil {
		return err
	}
	f.current = next
	return wal.OS.SyncDir(filepath.Dir(f.path))
}

func (f *stateFile) Set(key, value []byte) error {
	return f.update(func(s *state) { s.Votes = with(s.Votes, string(key), value) })
}

func (f *stateFile) SetUint64(key []byte, value uint64) error {
	return f.update(func(s *state) { s.Numbers = with(s.Numbers, string(key), value) })
}

func (f *stateFile) Get(key []byte) ([]byte, error)       { return f.get().Votes[string(key)], nil }
func (f *stateFile) GetUint64(key []byte) (uint64, error) { return f.get().Numbers[string(key)], nil }

func with[V []byte | uint64](m map[string]V, key string, value V) map[string]V {
	next := map[string]V{}
	maps.Copy(next, m)
	next[key] = value
	return next
}
