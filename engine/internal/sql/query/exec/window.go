package exec

import (
	"bytes"
	"cmp"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
)

// Window computes the window functions that share a PARTITION BY and an ORDER BY.
type Window struct {
	input Operator
	// saved lists the registers that are read later.
	saved     []int
	partition []*expr.Expr
	order     []expr.SortKey
	calls     []*windowCall

	rows Buffer
	keys sorter
	// partitionLengths has, for each row, how much of its sort key is the partition's.
	partitionLengths []int
	key              []byte

	// Positions count rows in sorted order. The current partition is peers[0] to the last of peers,
	// which has the start of each run of rows that tie, and then the end.
	peers           []int
	position, group int
}

// NewWindow computes calls, which have one partitioning and order, over the rows of input.
func NewWindow(input Operator, saved []int, calls []bind.Computed) *Window {
	first := calls[0].Parts()
	w := &Window{input: input, saved: saved, partition: first.Partition, order: first.Order}
	for _, c := range calls {
		w.calls = append(w.calls, newWindowCall(w, c))
	}
	return w
}

func (w *Window) Open(r *Run) error {
	w.rows.Reset()
	w.keys.reset()
	w.partitionLengths, w.peers, w.position, w.group = w.partitionLengths[:0], append(w.peers[:0], 0), -1, 0
	for _, call := range w.calls {
		if err := call.open(r); err != nil {
			return err
		}
	}
	if err := r.Drain(w.input, func() error { return w.load(r) }); err != nil {
		return err
	}
	return w.keys.sort(r)
}

func (w *Window) load(r *Run) (err error) {
	if w.key, _, err = r.appendKey(w.key[:0], w.partition); err != nil {
		return err
	}
	w.partitionLengths = append(withRoom(w.partitionLengths, 1), len(w.key))
	if w.key, err = r.appendSortKey(w.key, w.order); err != nil {
		return err
	}
	for _, call := range w.calls {
		if err := call.load(r); err != nil {
			return err
		}
	}
	return cmp.Or(w.keys.append(r, w.key), w.rows.save(r, w.saved))
}

func (w *Window) row(position int) int { return int(w.keys.entries[position].row) }

func (w *Window) bounds() (start, end int) { return w.peers[0], w.peers[len(w.peers)-1] }

func (w *Window) Next(r *Run) (_ bool, err error) {
	if w.position++; w.position == w.rows.Len() {
		return false, nil
	}
	if _, end := w.bounds(); w.position == end {
		w.startPartition()
	} else if w.position == w.peers[w.group+1] {
		w.group++
	}
	w.rows.restore(r, w.row(w.position), w.saved)
	for _, call := range w.calls {
		if r.Row[call.Register], err = call.compute(r); err != nil {
			return false, err
		}
	}
	return ticked(r)
}

func (w *Window) startPartition() {
	keyAt := func(position int) []byte { return w.keys.key(w.keys.entries[position]) }
	partition := keyAt(w.position)[:w.partitionLengths[w.row(w.position)]]
	w.peers, w.group = append(w.peers[:0], w.position), 0
	end := w.position + 1
	for ; end < w.rows.Len() && bytes.HasPrefix(keyAt(end), partition); end++ {
		if !bytes.Equal(keyAt(end), keyAt(end-1)) {
			w.peers = append(w.peers, end)
		}
	}
	w.peers = append(w.peers, end)
}
