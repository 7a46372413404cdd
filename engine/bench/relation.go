package bench

import (
	"fmt"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// primary is the position of a table's primary key among its indexes. The others follow in order.
const primary = 0

var searchPath = []string{"public"}

// relation is a table as one client sees it. A row that it returns is valid until its next read.
type relation struct {
	*table.Relation
	client *client
	slots  map[string]int

	cursor        table.Cursor
	low, high     []byte
	locked, fresh []value.Datum
}

// table returns the table of that name in the transaction's schema, or nil.
func (c *client) table(name string) *relation {
	r, known := c.relations[name]
	if known {
		return r
	}
	if def, ok := c.catalog.Find(catalog.Relations, searchPath, "", name).(*catalog.Table); ok {
		compiled, err := table.Open(c.catalog, def)
		if err != nil {
			panic(fmt.Sprintf("bench: table %s is in the catalog and does not compile: %v", name, err))
		}
		r = &relation{Relation: compiled, client: c, slots: map[string]int{}, locked: compiled.NewRow(), fresh: compiled.NewRow()}
		for slot, column := range def.Columns {
			r.slots[column.Name] = slot
		}
	}
	c.relations[name] = r
	return r
}

func (r *relation) has(column string) bool {
	_, ok := r.slots[column]
	return ok
}

func (r *relation) appendKey(dst []byte, index int, parts []value.Datum) []byte {
	for i, part := range parts {
		dst = r.Indexes[index].AppendPart(dst, i, part)
	}
	return dst
}

// get returns the row with that primary key, which must exist.
func (r *relation) get(key ...value.Datum) row {
	c := r.client
	if r.low = r.appendKey(r.low[:0], primary, key); c.moving != nil {
		r.high = table.PrefixEnd(r.high[:0], r.low)
		r.moveOnDemand(primary)
	}
	if c.err == nil {
		if r.cursor.Find(c.tx, r.Relation, r.Indexes[primary], r.low); r.cursor.Next() {
			return r.current()
		}
		c.fail(r.cursor.Err())
		c.fail(fmt.Errorf("table %s lacks the row with key %x", r.Def.Name, r.low))
	}
	return r.newRow()
}

// seek starts on the rows whose key in an index begins with prefix. next steps through them.
func (r *relation) seek(index int, reverse bool, prefix ...value.Datum) {
	r.seekBetween(index, reverse, prefix, prefix)
}

// seekBetween is seek for the prefixes from first to last.
func (r *relation) seekBetween(index int, reverse bool, first, last []value.Datum) {
	r.low = r.appendKey(r.low[:0], index, last)
	r.high = table.PrefixEnd(r.high[:0], r.low)
	if r.low = r.appendKey(r.low[:0], index, first); r.client.moving != nil {
		r.moveOnDemand(index)
	}
	r.cursor.Seek(r.client.tx, r.Relation, r.Indexes[index], r.low, r.high, reverse)
}

// scan starts on all rows.
func (r *relation) scan() { r.cursor.Scan(r.client.tx, r.Relation) }

func (r *relation) next() bool {
	if r.client.err == nil && r.cursor.Next() {
		return true
	}
	r.client.fail(r.cursor.Err())
	return false
}

func (r *relation) current() row { return row{r, r.cursor.RID(), r.cursor.Row()} }

// at reads a row by record ID, past any index.
func (r *relation) at(rid mvcc.RID) (_ row, exists bool) {
	stored := r.Def.Heap.Read(r.client.tx.View, rid)
	if stored != nil {
		r.Decode(stored, r.fresh)
	}
	return row{r, rid, r.fresh}, stored != nil
}

// newRow returns a row to insert: the values in the table's first columns, and defaults in those added since.
func (r *relation) newRow(values ...value.Datum) row {
	copy(r.fresh, r.Missing)
	copy(r.fresh, values)
	return row{relation: r, values: r.fresh}
}

// row is a row's values, which may be edited and then written.
type row struct {
	relation *relation
	rid      mvcc.RID
	values   []value.Datum
}

func (r row) cell(column string) *value.Datum {
	slot, ok := r.relation.slots[column]
	if !ok {
		panic(fmt.Sprintf("bench: table %s has no column %s", r.relation.Def.Name, column))
	}
	return &r.values[slot]
}

func (r row) get(column string) value.Datum    { return *r.cell(column) }
func (r row) int(column string) int            { return int(r.get(column).Int()) }
func (r row) set(column string, d value.Datum) { *r.cell(column) = d }
func (r row) add(column string, n int)         { r.set(column, integer(r.int(column)+n)) }

func integer(n int) value.Datum { return value.Int(int64(n)) }

func (r row) insert() {
	if c := r.relation.client; c.err == nil {
		c.wrote(r.relation.Insert(c.tx, r.values))
	}
}

// insertUnlessTaken inserts the row unless its primary key is there. It is a conflict if the
// transaction cannot see the row that has it.
func (r row) insertUnlessTaken() {
	if c := r.relation.client; c.err == nil {
		_, _, err := r.relation.InsertUnlessTaken(c.tx, r.values, r.relation.Indexes[:primary+1])
		c.wrote(err)
	}
}

func (r row) update() {
	if c := r.relation.client; r.lock(mvcc.NoKeyUpdate) {
		c.wrote(r.relation.Update(c.tx, r.rid, r.relation.locked, r.values))
	}
}

func (r row) delete() {
	if c := r.relation.client; r.lock(mvcc.Update) {
		c.wrote(r.relation.Delete(c.tx, r.rid, r.relation.locked))
	}
}

// lock is the paper's rule: the first updater wins, and nobody waits.
func (r row) lock(mode mvcc.LockMode) bool {
	c := r.relation.client
	if c.err == nil && c.pipelined {
		// Lock would report this only once the winner is durable.
		if _, latest := r.relation.Def.Heap.ReadFresh(c.tx.View, r.rid); !latest {
			c.err = errConflict
		}
	}
	if c.err == nil {
		_, c.err = r.relation.Lock(c.tx, r.rid, mode, table.NoWait, r.relation.locked)
	}
	return c.err == nil
}

func (c *client) wrote(err error) {
	c.err = err
	c.tx.NextCommand()
}
