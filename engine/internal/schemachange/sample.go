package schemachange

import (
	"math/rand/v2"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// sampleSize is how many rows of a table an estimate looks at, and maxFound how many of one key's.
const sampleSize, maxFound = 4096, 64

// sample is some of the rows of a table or result that is thought to have count.
type sample struct {
	rows  [][]value.Datum
	count float64
}

// width returns the mean size of the rows, which have that many cells.
func (s sample) width(cells int) float64 {
	if len(s.rows) == 0 {
		return float64(cells * wideCellBytes / 2)
	}
	var encoded []byte
	total := 0
	for _, row := range s.rows {
		encoded = value.AppendCells(encoded[:0], row)
		total += len(encoded)
	}
	return float64(total) / float64(len(s.rows))
}

// addedRows is what queries are thought to add to a table, whose columns then had these types.
type addedRows struct {
	sample
	types []value.Type
	bytes int64
}

// sampleOf returns rows of a table as it was committed, or as it was derived. What the change has yet to
// compute is NULL in them.
func (m *Migration) sampleOf(def *catalog.Table) sample {
	added := m.added[def.ID]
	s := sample{count: added.count}
	for _, row := range added.rows {
		s.rows = append(s.rows, fit(row, added.types, def))
	}
	if old := catalog.Get[*catalog.Table](m.tx.Committed(), def.ID); old != nil {
		layout, rows := table.LayoutOf(old), old.Heap.Rows()
		s.count += float64(rows.Count())
		random, taken := rand.New(rand.NewPCG(1, 1)), map[mvcc.RID]bool{}
		for i := range picks(rows.Limit()) {
			rid := i
			for rows.Limit() > 2*sampleSize && (rid == i || taken[rid]) {
				rid = random.Uint64N(rows.Limit())
			}
			taken[rid] = true
			if stored := old.Heap.Read(m.tx.View, rid); stored != nil {
				row := layout.NewRow()
				layout.Decode(stored, row)
				s.rows = append(s.rows, fit(row, layout.Types, def))
			}
		}
	}
	return s
}

// picks returns how many of a table's record IDs are looked at: all, unless a sample is much less.
func picks(limit mvcc.RID) mvcc.RID {
	if limit > 2*sampleSize {
		return sampleSize
	}
	return limit
}

func fit(row []value.Datum, types []value.Type, def *catalog.Table) []value.Datum {
	fitted := make([]value.Datum, len(def.Columns))
	for slot := range min(len(row), len(types), len(fitted)) {
		if table.SameKeys(types[slot], def.Columns[slot].Type) {
			fitted[slot] = row[slot]
		}
	}
	return fitted
}

// groups sorts the rows of a result by their keys, and estimates how many keys there are in all.
func (s sample) groups() (groups [][][]value.Datum, count float64) {
	numbers := map[value.Datum]int{}
	for _, row := range s.rows {
		if _, known := numbers[row[0]]; !known {
			numbers[row[0]], groups = len(groups), append(groups, nil)
		}
		groups[numbers[row[0]]] = append(groups[numbers[row[0]]], row)
	}
	if len(s.rows) == 0 {
		return nil, s.count
	}
	var once, twice float64
	for _, group := range groups {
		if len(group) == 1 {
			once++
		} else if len(group) == 2 {
			twice++
		}
	}
	// This is Chao's estimator, for a sample without replacement.
	share := min(float64(len(s.rows))/s.count, 1)
	unseen := once * once * (1 - share) / (2*twice*(1-share) + once*share + 1e-9)
	return groups, min(float64(len(groups))+unseen, s.count)
}
