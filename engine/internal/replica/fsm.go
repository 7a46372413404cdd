package replica

import (
	"errors"
	"io"
	"sync/atomic"

	"github.com/hashicorp/raft"
)

// progress is Raft's state machine. It only notes how far the log is committed; a standby reads the
// entries from disk at its own pace. Raft's queue is bounded, so were it to wait for a long schema
// change to be applied, it would stop acknowledging the primary's writes.
type progress struct {
	committed atomic.Uint64
	// installs counts the checkpoints received from a primary.
	installs atomic.Uint64
	// swaps is odd while one of them replaces the checkpoint before it.
	swaps   atomic.Uint64
	changed chan struct{}
}

func (p *progress) Apply(entry *raft.Log) any {
	p.committed.Store(entry.Index)
	poke(p.changed)
	return isBatch(entry)
}

func (p *progress) Restore(checkpoint io.ReadCloser) error {
	p.installs.Add(1)
	poke(p.changed)
	return checkpoint.Close()
}

func (p *progress) Snapshot() (raft.FSMSnapshot, error) {
	return nil, errors.New("the engine's checkpoints compact the log, not Raft")
}

// poke wakes the one goroutine that receives from a channel with room for one.
func poke(channel chan struct{}) {
	select {
	case channel <- struct{}{}:
	default:
	}
}
