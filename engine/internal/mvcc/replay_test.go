package mvcc

import (
	"bytes"
	"strings"
	"testing"

	"github.com/tesseract-db/tesseract/engine/internal/arena"
)

func TestLargeTransactionReplaysWholeOrNotAtAll(t *testing.T) {
	f := newFixture(t)
	row := string(bytes.Repeat([]byte("x"), partSize/2))
	f.insert(row, row, row, row, row)
	if len(f.log.records) < 4 {
		t.Fatal("the transaction was not logged in parts")
	}
	for end := range len(f.log.records) + 1 {
		store := NewStore(arena.NewBudget(0))
		replayer := store.NewReplayer(func([]byte) error { return nil })
		for i, record := range f.log.records[:end] {
			f.must(0, replayer.Replay(uint64(i+1), record))
		}
		want := int64(0)
		if end == len(f.log.records) {
			want = 5
		}
		if got := replayer.Heap(f.heap.id).rows.Count(); got != want {
			t.Errorf("%d records give %d rows, want %d", end, got, want)
		}
		store.Release()
	}
}

func FuzzReplay(f *testing.F) {
	f.Add(appendMeta(appendRow(appendRow([]byte{commitRecord}, 1, 2, []byte("row")), 1, 2, nil), []byte("{}")))
	f.Add(appendInclude(appendDropHeap([]byte{commitRecord}, 1), 7))
	f.Add([]byte{stagedRecord, opPut, 1, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x7f, 1, 1})
	f.Add([]byte{commitRecord, opPut, 1, 1, 9})
	f.Fuzz(func(t *testing.T, record []byte) {
		budget := arena.NewBudget(64 << 20)
		store := NewStore(budget)
		// Any outcome but a panic or a leak will do.
		_ = store.NewReplayer(func([]byte) error { return nil }).Replay(1, record)
		if store.Release(); budget.Used() != 0 {
			t.Errorf("%d bytes were not released", budget.Used())
		}
	})
}

func TestFaultInReplayNamesItsRecord(t *testing.T) {
	store := NewStore(arena.NewBudget(0))
	defer store.Release()
	r, record := store.NewReplayer(func([]byte) error { panic("unforeseen") }), []byte{commitRecord, opMeta, 1, 'x'}
	for want, err := range map[string]error{"record 1 of the checkpoint": r.Restore(record), "record 7 of the log": r.Replay(7, record)} {
		if err == nil || !strings.Contains(err.Error(), want+": internal fault: unforeseen") {
			t.Errorf("got %v, want a fault in %s", err, want)
		}
	}
}
