package database

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tesseract-db/tesseract/engine/internal/arena"
	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	btree "github.com/tesseract-db/tesseract/engine/internal/index"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/wal"
)

// recovery rebuilds the catalog while its replayer rebuilds the heaps. Indexes are not stored; they
// are built at the end.
type recovery struct {
	db       *DB
	store    *mvcc.Store
	replayer *mvcc.Replayer
	// next is the first record that has not been applied.
	next     uint64
	objects  catalog.Edits
	counters map[catalog.ID]*catalog.Counter
	lastID   catalog.ID
	// catalog is set once the stored records have been applied. A standby then goes on editing it.
	catalog *catalog.Catalog
}

func newRecovery(options Options) *recovery {
	r := &recovery{
		db: &DB{options: options}, store: mvcc.NewStore(arena.NewBudget(options.MemoryLimit)), next: 1,
		objects: catalog.Initial().Everything(), counters: map[catalog.ID]*catalog.Counter{},
	}
	r.replayer = r.store.NewReplayer(r.applyRecord)
	return r
}

// run reads the checkpoint and, unless that is past logEnd, the directory's log, which it leaves open.
func (r *recovery) run(logEnd uint64) (log *wal.Log, err error) {
	began := time.Now()
	if err = r.readCheckpoint(); err == nil && r.next <= logEnd {
		log, err = r.readLog(logEnd)
	}
	if err == nil {
		err = r.buildIndexes()
	}
	if err != nil {
		if r.store.Release(); log != nil {
			err = errors.Join(err, log.Close())
		}
		return nil, err
	}
	r.db.options.Logger.Info("recovered", "bytes", r.store.Budget().Used(), "took", time.Since(began).Round(time.Millisecond))
	return log, nil
}

func (r *recovery) readCheckpoint() error {
	file, err := wal.OpenCheckpoint(r.db.options.FS, r.db.options.Dir)
	if file == nil {
		return err
	}
	clear(r.objects)
	r.next, r.db.checkpoint.seq, r.db.checkpoint.size = file.Info.ReplayFrom, file.Info.Seq, file.Size()
	r.db.checkpoint.replayFrom = r.next
	defer r.replayer.Restored(file.Info.Seq)
	return errors.Join(file.Replay(r.replayer.Restore), file.Close())
}

func (r *recovery) readLog(end uint64) (*wal.Log, error) {
	options := r.db.options
	log, err := wal.Open(options.FS, options.Dir, r.next, r.replayer.Replay, options.OnFailure)
	if err != nil {
		return nil, err
	}
	if trimmed := log.Trimmed(); trimmed != "" {
		options.Logger.Warn("trimmed a write that a crash cut short; it was never acknowledged", "at", trimmed)
	}
	r.next = log.Last() + 1
	if seq := min(r.db.checkpoint.seq, end); log.Last() < seq {
		err = fmt.Errorf("the log in %s ends at record %d, before its checkpoint at %d", options.Dir, log.Last(), seq)
	}
	return log, err
}

func (r *recovery) start(log Log) {
	db, options := r.db, r.db.options
	db.currentLog.Store(&log)
	r.store.Start(log)
	db.DB = table.NewDB(r.store, ddam.NewPool(options.ScanWorkers, options.CDCWorkers, options.CPUs), r.catalog, r.lastID)
	var ctx context.Context
	ctx, db.stop = context.WithCancel(context.Background())
	db.background.Go(func() { db.checkpointAsNeeded(ctx) })
}

func (r *recovery) applyRecord(encoded []byte) error {
	record, err := catalog.DecodeRecord(encoded)
	if err != nil {
		return err
	}
	r.lastID = max(r.lastID, record.LastID)
	for _, position := range record.Positions {
		if r.counters[position.Counter] == nil {
			r.counters[position.Counter] = &catalog.Counter{ID: position.Counter}
		}
		r.counters[position.Counter].Restore(position)
		r.lastID = max(r.lastID, position.Counter)
	}
	edits := catalog.Edits{}
	for _, entry := range record.Entries {
		if edits[entry.ID] = entry.Object(); entry.Table != nil {
			entry.Table.Heap, entry.Table.Version = r.replayer.Publish(entry.Table.HeapID), new(catalog.Version)
		}
		if sequence := entry.Sequence; sequence != nil {
			if sequence.Counter == nil || r.counters[sequence.Counter.ID] == nil {
				return fmt.Errorf("sequence %s has no stored position", sequence.Name)
			}
			sequence.Counter = r.counters[sequence.Counter.ID]
		}
	}
	if err := r.migrateAll(record.Lazy, edits); err != nil {
		return err
	}
	for id, object := range edits {
		if r.objects[id] = object; object == nil {
			delete(r.objects, id)
		}
	}
	if r.catalog == nil || len(edits) == 0 {
		return nil
	}
	return r.follow(edits, record.KeptIndexes)
}

// migrateAll does all of a lazy change's work at its commit record.
func (r *recovery) migrateAll(tables []catalog.ID, edits catalog.Edits) error {
	if len(tables) == 0 {
		return nil
	}
	// Only in a catalog do columns know their enums' labels.
	before := catalog.Empty().With(r.objects)
	after := before.With(edits)
	for _, id := range tables {
		old, def := catalog.Get[*catalog.Table](before, id), catalog.Get[*catalog.Table](after, id)
		if old == nil || def == nil {
			return fmt.Errorf("a lazy change names table %d, which does not exist", id)
		}
		if err := migrate(old, def); err != nil {
			return err
		}
	}
	return nil
}

func migrate(old, def *catalog.Table) error {
	convert, err := table.LazyConversion(old, def)
	for rid := mvcc.RID(0); err == nil && rid < old.Heap.Rows().Limit(); rid++ {
		if row := old.Heap.Committed(rid); row != nil {
			err = def.Heap.Load(rid, convert(row))
		}
	}
	return err
}

func (r *recovery) buildIndexes() error {
	r.catalog = catalog.Empty().With(r.objects)
	return r.buildMissingIndexes(catalog.All[*catalog.Table](r.catalog))
}

func (r *recovery) buildMissingIndexes(tables []*catalog.Table) error {
	var builders errgroup.Group
	builders.SetLimit(runtime.GOMAXPROCS(0))
	for _, def := range tables {
		for i := range def.Indexes {
			if def.Indexes[i].Tree != nil {
				continue
			}
			builders.Go(func() error {
				if err := r.buildIndex(def, &def.Indexes[i]); err != nil {
					return fmt.Errorf("building index %s: %w", def.Indexes[i].Name, err)
				}
				return nil
			})
		}
	}
	return builders.Wait()
}

func (r *recovery) buildIndex(def *catalog.Table, index *catalog.Index) error {
	keys, err := table.CompileIndex(r.catalog, def, index)
	if err != nil {
		return err
	}
	index.Tree = def.Heap.NewIndex(r.store.Budget(), keys.KeyOfStored)
	layout, env := table.LayoutOf(def), expr.NewEnv()
	row := layout.NewRow()
	var key []byte
	var inserter btree.Inserter
	for rid := range def.Heap.Rows().Limit() {
		stored := def.Heap.Committed(rid)
		if stored == nil {
			continue
		}
		layout.Decode(stored, row)
		var kind table.KeyKind
		if key, kind, err = keys.AppendKey(key[:0], env, row); err == nil && kind != table.Unindexed {
			err = inserter.Insert(index.Tree.Tree, key, rid)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
