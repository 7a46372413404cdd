package mvcc

import (
	"sync/atomic"

	"github.com/tesseract-db/tesseract/engine/internal/arena"
)

// HeapID names a heap in the log. It is never reused.
type HeapID uint64

const scratchID HeapID = 0

// Heap is one generation of a table: an indirection array, and the arena of its versions.
type Heap struct {
	id       HeapID
	rows     *Rows
	heads    *arena.Words
	versions *arena.Arena
	indexes  sharedList[*Index]
	captures sharedList[*RIDSet]
	lazy     atomic.Pointer[lazySource]
	// madeAt is the snapshot of the time when a private heap was made.
	madeAt uint64

	// public is set once a commit has made the heap reachable. Until then only its creator uses it.
	public atomic.Bool
	// replaced is set at the cut that ends the heap, and successor too if the rows live on.
	replaced  atomic.Bool
	successor atomic.Pointer[Heap]
	// endedAt is that cut's timestamp.
	endedAt atomic.Uint64
	// followed is set if the heap ended while its store was a standby.
	followed atomic.Bool
	// released belongs to the cleaner.
	released bool
}

// NewHeap returns an empty, private generation of r, paid for from budget. It ends with Discard or in a Cut.
func (r *Rows) NewHeap(budget *arena.Budget) *Heap {
	h := r.newHeap(HeapID(r.store.lastID.Add(1)), budget)
	h.madeAt = r.store.Visible()
	r.store.stage(h, true)
	return h
}

// NewScratch returns an empty heap that is never logged and never public. It ends with Discard.
func (s *Store) NewScratch(budget *arena.Budget) *Heap { return s.NewRows().newHeap(scratchID, budget) }

func (s *Store) stage(h *Heap, staged bool) {
	s.commit.Lock()
	defer s.commit.Unlock()
	if delete(s.commit.staged, h); staged {
		s.commit.staged[h] = true
	}
}

func (h *Heap) publish() {
	h.public.Store(true)
	h.rows.public.Store(true)
}

func (r *Rows) newHeap(id HeapID, budget *arena.Budget) *Heap {
	h := &Heap{id: id, rows: r, heads: arena.NewWords(budget), versions: arena.New(budget)}
	r.heaps.add(h)
	r.unreleased.Add(1)
	r.store.heaps.Store(h, nil)
	return h
}

// ID returns the heap's name in the log.
func (h *Heap) ID() HeapID { return h.id }

// Rows returns the table that h is a generation of.
func (h *Heap) Rows() *Rows { return h.rows }

// Public reports whether transactions other than its creator can reach h.
func (h *Heap) Public() bool { return h.public.Load() }

// Size returns the bytes that h occupies, without its indexes.
func (h *Heap) Size() int64 { return h.heads.Size() + h.versions.Size() }

func (h *Heap) head(rid RID) version {
	// Load lazy first: once it is nil, every row has been moved.
	lazy := h.lazy.Load()
	v := version(h.heads.Load(rid))
	if v == 0 && lazy != nil {
		return h.migrate(lazy, rid)
	}
	return v
}

// Read returns the row as view sees it, or nil. The bytes are valid while the reader stays pinned.
func (h *Heap) Read(view View, rid RID) []byte {
	row, _ := h.ReadFresh(view, rid)
	return row
}

// ReadFresh is Read, and also reports whether the row is still the latest committed one.
func (h *Heap) ReadFresh(view View, rid RID) (row []byte, latest bool) {
	latest = true
	for v := h.head(rid); v != 0; v = v.older() {
		s := v.stamp()
		if view.sees(s) {
			return v.row(), latest
		}
		latest = latest && s.pending()
	}
	return nil, latest
}

// Prefetch brings the rows' newest versions into the cache. Its misses overlap, while those of a loop
// that also locks or stores come one after another. The caller must be pinned.
func (h *Heap) Prefetch(rids []RID) {
	for _, rid := range rids {
		if v := version(h.heads.Load(rid)); v != 0 {
			v.stamp()
		}
	}
}

// Committed returns the row's latest committed version, or nil.
func (h *Heap) Committed(rid RID) []byte { return h.head(rid).committed().row() }

// SupersededAt returns the timestamp of the last commit that wrote the row in a later generation, or zero.
func (h *Heap) SupersededAt(rid RID) (ts uint64) {
	for later := h.successor.Load(); later != nil; later = later.successor.Load() {
		if v := later.head(rid).committed(); v != 0 {
			ts = max(ts, uint64(v.stamp()))
		}
	}
	return ts
}

// Newest returns the last generation that h has been succeeded by, or h.
func (h *Heap) Newest() *Heap {
	for later := h.successor.Load(); later != nil; later = h.successor.Load() {
		h = later
	}
	return h
}

// set makes row (nil: none) the only version of rid, outside any transaction. It is for filling a
// heap that nobody else is reading, and it removes index entries but adds none.
func (h *Heap) set(shard int, rid RID, row []byte, keysKept bool) error {
	var v version
	if row != nil {
		var err error
		if v, err = h.allocate(shard, frozen, row); err != nil {
			return err
		}
	}
	old := version(h.heads.Load(rid))
	if old == 0 {
		if v != 0 {
			h.heads.At(rid).Store(uint64(v))
		}
		return nil
	}
	latch := h.rows.latch(rid)
	latch.Lock()
	defer latch.Unlock()
	h.heads.At(rid).Store(uint64(v))
	if !keysKept {
		h.unindex(rid, old.row())
	}
	h.free(shard, old)
	return nil
}

func (h *Heap) allocate(shard int, s stamp, row []byte) (version, error) {
	if row == nil {
		return h.allocateOverLimit(shard, s, nil), nil
	}
	ref, err := h.versions.Alloc(shard, blockSize(len(row)))
	if err != nil {
		return 0, err
	}
	return initVersion(ref, s, row), nil
}

func (h *Heap) allocateOverLimit(shard int, s stamp, row []byte) version {
	return initVersion(h.versions.AllocOverLimit(shard, blockSize(len(row))), s, row)
}

func (h *Heap) free(shard int, v version) {
	h.versions.Free(shard, arena.Ref(v), blockSize(len(v.row())))
}

// Discard frees a heap that never became public.
func (h *Heap) Discard() {
	if h.id != scratchID {
		h.rows.store.stage(h, false)
		h.rows.store.append(appendDropHeap([]byte{commitRecord}, h.id))
	}
	h.retire(0)
}

// retire frees h once every snapshot is at ts or later.
func (h *Heap) retire(ts uint64) {
	store := h.rows.store
	h.endedAt.Store(ts)
	store.Defer(ts, func() {
		h.rows.heaps.remove(h)
		store.afterReaders(h.release)
	})
}

func (h *Heap) release() {
	h.released = true
	h.rows.store.heaps.Delete(h)
	for _, index := range h.indexes.load() {
		if !h.Public() && index.refs.Load() > 1 {
			h.withdraw(index)
		}
		index.unref()
	}
	h.heads.Release()
	h.versions.Release()
	if h.rows.unreleased.Add(-1) == 0 {
		h.rows.locks.Release()
	}
}
