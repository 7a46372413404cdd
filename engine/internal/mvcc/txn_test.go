package mvcc

import (
	"context"
	"encoding/binary"
	"errors"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/tesseract-db/tesseract/engine/internal/index"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

func TestCommitIsInvisibleUntilDurable(t *testing.T) {
	f := newFixture(t)
	writer := f.begin()
	rid, _ := writer.Insert(f.heap, []byte("row"))
	ts, err := writer.Commit(nil, nil)
	if row := f.heap.Read(f.begin().View(), rid); err != nil || row != nil {
		t.Fatalf("before the fsync a reader sees %q (%v)", row, err)
	}
	f.must(ts, nil)
	if row := f.heap.Read(f.begin().View(), rid); string(row) != "row" {
		t.Fatalf("after the fsync a reader sees %q", row)
	}
}

// waitsOnPublish waits for a commit from the moment that its timestamp can be seen.
type waitsOnPublish struct {
	store   *Store
	outcome chan error
}

func (w waitsOnPublish) Validate() error { return nil }

func (w waitsOnPublish) Publish(ts uint64) {
	go func() { w.outcome <- w.store.WaitVisible(ts) }()
	for range 1000 {
		runtime.Gosched()
	}
}

func TestCommitCanBeAwaitedBeforeItsRecordIsAppended(t *testing.T) {
	f := newFixture(t)
	waiter := waitsOnPublish{f.Store, make(chan error, 1)}
	f.must(f.begin().Commit(waiter, &Cut{Meta: []byte("change")}))
	f.must(0, <-waiter.outcome)
}

// The model copies the whole table for each snapshot and savepoint.
func TestSnapshotsAgainstModel(t *testing.T) {
	type state = map[RID]string
	type reader struct {
		txn  *Txn
		sees state
	}
	f, random := newFixture(t), rand.New(rand.NewPCG(1, 2))
	committed := state{}
	var readers []reader
	for range 2000 {
		writer, rows := f.begin(), maps.Clone(committed)
		mark, marked := writer.Mark(), maps.Clone(rows)
		for range random.IntN(6) {
			row := []byte{byte('a' + random.IntN(4)), byte(random.Uint32())}
			rids := slices.Sorted(maps.Keys(rows))
			switch op := random.IntN(8); {
			case op == 0:
				mark, marked = writer.Mark(), maps.Clone(rows)
			case op == 1:
				writer.RollbackTo(mark)
				rows = maps.Clone(marked)
			case op < 4 && len(rids) < 30 || len(rids) == 0:
				rid, err := writer.Insert(f.heap, row)
				f.must(0, errors.Join(err, f.index.Insert(row[:1], rid)))
				rows[rid] = string(row)
			case op == 4:
				rid := rids[random.IntN(len(rids))]
				f.must(0, writer.Put(f.heap, rid, nil, false))
				delete(rows, rid)
			default:
				rid := rids[random.IntN(len(rids))]
				f.must(0, errors.Join(writer.Put(f.heap, rid, row, rows[rid][0] == row[0]), f.index.Insert(row[:1], rid)))
				rows[rid] = string(row)
			}
		}
		if random.IntN(4) > 0 {
			f.must(writer.Commit(nil, nil))
			committed = rows
		}
		writer.Close()
		if readers = append(readers, reader{f.begin(), committed}); len(readers) > 5 {
			i := random.IntN(len(readers))
			readers[i].txn.Close()
			readers = slices.Delete(readers, i, i+1)
		}
		f.Clean()
		for _, r := range readers {
			if got := f.throughIndex(r.txn.View()); !maps.Equal(got, r.sees) {
				t.Fatalf("a snapshot sees %#v, want %#v", got, r.sees)
			}
		}
	}

	for _, r := range readers {
		r.txn.Close()
	}
	f.Clean()
	entries := 0
	var it index.Iterator
	for it.Seek(f.index.Tree, nil, nil, false); it.Next(); entries++ {
		if f.heap.head(it.RID()).older() != 0 {
			t.Errorf("record %d keeps an old version", it.RID())
		}
	}
	if count := f.heap.rows.Count(); entries != len(committed) || count != int64(entries) {
		t.Errorf("%d index entries and %d record IDs remain for %d rows", entries, count, len(committed))
	}
}

func (f *fixture) throughIndex(view View) map[RID]string {
	rows := map[RID]string{}
	var it index.Iterator
	for it.Seek(f.index.Tree, nil, nil, false); it.Next(); {
		if row := f.heap.Read(view, it.RID()); f.index.Holds(row, it.Key()) {
			rows[it.RID()] = string(row)
		}
	}
	return rows
}

func TestTransfersKeepEverySnapshotBalanced(t *testing.T) {
	f := newFixture(t)
	zero := string(make([]byte, 8))
	accounts := f.insert(zero, zero, zero, zero, zero)
	var clients sync.WaitGroup
	for seed := range uint64(4) {
		clients.Go(func() {
			random := rand.New(rand.NewPCG(seed, 0))
			for range 500 {
				txn, total := f.begin(), uint64(0)
				for _, rid := range accounts {
					total += binary.BigEndian.Uint64(f.heap.Read(txn.View(), rid))
				}
				if total != 0 {
					t.Errorf("a snapshot's total is %d", int64(total))
				}
				from, amount := random.IntN(len(accounts)-1), random.Uint64()
				for _, rid := range accounts[from : from+2] {
					locked, err := txn.Lock(t.Context(), f.heap, txn.View(), rid, NoKeyUpdate, true)
					f.must(0, err)
					amount = -amount
					f.must(0, txn.Put(f.heap, rid, binary.BigEndian.AppendUint64(nil, binary.BigEndian.Uint64(locked.Row)+amount), true))
				}
				f.must(txn.Commit(nil, nil))
				txn.Close()
			}
		})
	}
	clients.Wait()
}

func TestLockModesConflictAsInPostgreSQL(t *testing.T) {
	conflicts := map[LockMode][]LockMode{
		KeyShare: {Update}, Share: {NoKeyUpdate, Update},
		NoKeyUpdate: {Share, NoKeyUpdate, Update}, Update: {KeyShare, Share, NoKeyUpdate, Update},
	}
	f := newFixture(t)
	rid := f.insert("row")[0]
	for held, refused := range conflicts {
		for wanted := range conflicts {
			a, b := f.begin(), f.begin()
			_, err := a.Lock(t.Context(), f.heap, a.View(), rid, held, false)
			f.must(0, err)
			if _, err = b.Lock(t.Context(), f.heap, b.View(), rid, wanted, false); errors.Is(err, ErrLocked) != slices.Contains(refused, wanted) {
				t.Errorf("asking for mode %d beside mode %d: %v", wanted, held, err)
			}
			a.Close()
			b.Close()
		}
	}
}

func TestDeadlockHasOneVictim(t *testing.T) {
	f := newFixture(t)
	rids := f.insert("a", "b", "c")
	codes := make(chan string)
	var holding sync.WaitGroup
	holding.Add(len(rids))
	for i, rid := range rids {
		go func() {
			txn := f.begin()
			_, err := txn.Lock(t.Context(), f.heap, txn.View(), rid, Update, true)
			holding.Done()
			if holding.Wait(); err == nil {
				_, err = txn.Lock(t.Context(), f.heap, txn.View(), rids[(i+1)%len(rids)], Update, true)
			}
			txn.Close()
			codes <- sqlerr.Code(err)
		}()
	}
	got := []string{<-codes, <-codes, <-codes}
	if slices.Sort(got); !slices.Equal(got, []string{"", "", "40P01"}) {
		t.Errorf("outcomes are %q", got)
	}
}

func TestHoldStopsCommitsUntilReleased(t *testing.T) {
	f := newFixture(t)
	hold := f.begin().NewHold(0, func() {})
	hold.Add(f.heap.rows)
	writer := f.begin()
	_, err := writer.Insert(f.heap, []byte("row"))
	f.must(0, err)
	if _, err := writer.Commit(nil, nil); !errors.Is(err, hold) {
		t.Fatalf("the commit gave %v", err)
	}
	go func() {
		for !writer.Waiting() {
			runtime.Gosched()
		}
		hold.Release()
	}()
	f.must(0, hold.Await(context.Background(), writer))
	f.must(writer.Commit(nil, nil))
}
