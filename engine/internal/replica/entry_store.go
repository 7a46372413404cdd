package replica

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/tesseract-db/tesseract/engine/internal/wal"
)

const (
	// recentBytes is how much of the log's end stays in memory. Members that keep up read only that.
	recentBytes = 32 << 20
	// cachedSegments serve the readers that are further behind: the applier, and lagging members.
	cachedSegments = 3
	// An entry is stored as its index, its term, its type and its data.
	entryHeaderSize = 17
)

// entryStore is raft.LogStore on a wal.Log. In a group it is the only log that a member writes.
//
// The file is only appended to. An entry replaces those at and after its index, and one that leaves a
// gap replaces them all. A deleted suffix may so come back after a crash, as if the crash had come first.
type entryStore struct {
	log   *wal.Log
	state *stateFile
	// writingSince counts from processStart. It is zero between writes.
	writingSince atomic.Int64

	mu struct {
		sync.Mutex
		// seqs has the record of each entry from first on.
		first uint64
		seqs  []uint64
		// configurations has the index of each change of members, and perhaps of entries that replaced one.
		configurations []uint64
		// recent has the last entries.
		recent     []*raft.Log
		recentSize int
	}
	segments struct {
		sync.Mutex
		cached []segment
	}
}

// segment is consecutive records of the file.
type segment struct {
	first   uint64
	records [][]byte
}

func openEntryStore(dir string, state *stateFile, onFailure func(error)) (*entryStore, error) {
	s := &entryStore{state: state}
	var err error
	s.log, err = wal.Open(wal.OS, dir, state.get().LogFrom, func(seq uint64, record []byte) error {
		var entry raft.Log
		if err := decodeEntry(record, &entry); err != nil {
			return err
		}
		s.place(&entry, seq)
		return nil
	}, onFailure)
	return s, err
}

func decodeEntry(record []byte, entry *raft.Log) error {
	if len(record) < entryHeaderSize {
		return errors.New("a replicated entry is cut short")
	}
	*entry = raft.Log{
		Index: binary.BigEndian.Uint64(record), Term: binary.BigEndian.Uint64(record[8:]),
		Type: raft.LogType(record[16]), Data: record[entryHeaderSize:],
	}
	return nil
}

func (s *entryStore) place(entry *raft.Log, seq uint64) {
	index := entry.Index
	if entry.Type == raft.LogConfiguration {
		s.mu.configurations = append(s.mu.configurations, index)
	}
	if end := s.mu.first + uint64(len(s.mu.seqs)); index < s.mu.first || index > end {
		s.keepBefore(s.mu.first)
		s.mu.first = index
	} else if index < end {
		s.keepBefore(index)
	}
	s.mu.seqs = append(s.mu.seqs, seq)
}

func (s *entryStore) keepBefore(index uint64) {
	s.mu.seqs, s.mu.recent, s.mu.recentSize = s.mu.seqs[:index-s.mu.first], nil, 0
}

func (s *entryStore) StoreLog(entry *raft.Log) error { return s.StoreLogs([]*raft.Log{entry}) }

func (s *entryStore) StoreLogs(entries []*raft.Log) error {
	s.writingSince.Store(int64(time.Since(processStart)))
	defer s.writingSince.Store(0)
	var record []byte
	var last uint64
	for _, entry := range entries {
		record = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(record[:0], entry.Index), entry.Term)
		record = append(append(record, byte(entry.Type)), entry.Data...)
		last = s.log.Append(record)
	}
	if err := s.log.Wait(last); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, entry := range entries {
		s.place(entry, last-uint64(len(entries)-1-i))
		kept := *entry
		s.mu.recent, s.mu.recentSize = append(s.mu.recent, &kept), s.mu.recentSize+weight(entry)
	}
	for s.mu.recentSize > recentBytes {
		s.mu.recentSize -= weight(s.mu.recent[0])
		s.mu.recent[0], s.mu.recent = nil, s.mu.recent[1:]
	}
	return nil
}

func (s *entryStore) stalled() bool {
	since := time.Duration(s.writingSince.Load())
	return since != 0 && time.Since(processStart)-since > stallLimit
}

// weight is roughly the memory that an entry takes.
func weight(entry *raft.Log) int { return cap(entry.Data) + 128 }

func (s *entryStore) GetLog(index uint64, entry *raft.Log) error {
	s.mu.Lock()
	first, end := s.mu.first, s.mu.first+uint64(len(s.mu.seqs))
	if index < first || index >= end {
		s.mu.Unlock()
		return raft.ErrLogNotFound
	}
	if fromEnd := int(end - index); fromEnd <= len(s.mu.recent) {
		*entry = *s.mu.recent[len(s.mu.recent)-fromEnd]
		s.mu.Unlock()
		return nil
	}
	seq := s.mu.seqs[index-first]
	s.mu.Unlock()

	record, err := s.read(seq)
	if err == nil {
		return decodeEntry(record, entry)
	}
	if first, _ := s.FirstIndex(); first == 0 || index < first {
		return raft.ErrLogNotFound
	}
	return err
}

func (s *entryStore) read(seq uint64) ([]byte, error) {
	s.segments.Lock()
	defer s.segments.Unlock()
	holds := func(c segment) bool { return seq >= c.first && seq-c.first < uint64(len(c.records)) }
	i := slices.IndexFunc(s.segments.cached, holds)
	if i < 0 {
		var loaded segment
		err := s.log.ReadSegment(seq, func(at uint64, record []byte) {
			if at == seq {
				loaded.first = at
			}
			if at >= seq {
				loaded.records = append(loaded.records, slices.Clone(record))
			}
		})
		if err != nil || !holds(loaded) {
			return nil, errors.Join(err, fmt.Errorf("record %d of the replicated log cannot be read", seq))
		}
		i, s.segments.cached = 0, slices.Insert(s.segments.cached[:min(len(s.segments.cached), cachedSegments-1)], 0, loaded)
	}
	found := s.segments.cached[i]
	// Readers go forward, so one that has taken a segment's last record is done with it.
	if seq-found.first == uint64(len(found.records))-1 {
		s.segments.cached = slices.Delete(s.segments.cached, i, i+1)
	}
	return found.records[seq-found.first], nil
}

// configurationsIn lists the entries in (after, last] that may be changes of members.
func (s *entryStore) configurationsIn(after, last uint64) []uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Sorted(slices.Values(s.mu.configurations)), func(index uint64) bool { return index <= after || index > last })
}

func (s *entryStore) FirstIndex() (uint64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.mu.seqs) == 0 {
		return 0, nil
	}
	return s.mu.first, nil
}

func (s *entryStore) LastIndex() (uint64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.mu.seqs) == 0 {
		return 0, nil
	}
	return s.mu.first + uint64(len(s.mu.seqs)) - 1, nil
}

// DeleteRange removes a prefix or a suffix.
func (s *entryStore) DeleteRange(low, high uint64) error {
	s.mu.Lock()
	end, from := s.mu.first+uint64(len(s.mu.seqs)), uint64(0)
	switch {
	case high < s.mu.first || low >= end:
	case low > s.mu.first:
		s.keepBefore(low)
	case high+1 >= end:
		s.keepBefore(s.mu.first)
		from = s.log.Last() + 1
	default:
		s.mu.seqs, s.mu.first = slices.Clone(s.mu.seqs[high+1-s.mu.first:]), high+1
		from = s.mu.seqs[0]
	}
	s.mu.Unlock()
	if from == 0 {
		return nil
	}
	if err := s.state.update(func(s *state) { s.LogFrom = max(s.LogFrom, from) }); err != nil {
		return err
	}
	return s.log.Truncate(from)
}

// IsMonotonic has Raft empty the store when it installs a snapshot.
func (s *entryStore) IsMonotonic() bool { return true }
