package scenario

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A setup gives every table the ids 1 to seededRows. Later ids come from these ranges, so that they meet only on purpose.
const (
	seededRows  = 5
	firstNewID  = 6   // inserts, by either side
	clientShift = 20  // added to a key by a client
	changeShift = 100 // added to a key by a change
	orphanID    = 99  // never exists
)

var (
	labels = []string{"'red'", "'Red'", "'green'", "'blue'"}
	states = []string{"'new'", "'open'", "'done'"}
)

// A table is what the generator knows of one. Its columns have fixed roles, which lets any statement fit any table.
type table struct {
	name string
	// The key is id, or (id, part) if it is composite. Even then no two rows share an id, so ids order rows.
	composite, serial bool
	// Each role holds its column's name, or nothing if the table lacks the column.
	amount, label, code, state string
	references                 []reference
	// constraints names those that can be dropped.
	constraints []string
	// view is the name of a view of the table, if there is one.
	view string
}

// A reference is a column, or two, with the keys of a parent. A foreign key need not say so.
type reference struct {
	columns  []string
	parent   int // its place in the schema
	declared bool
}

// constraint names the foreign key that a setup declares.
func (r reference) constraint(from *table) string { return from.name + "_" + r.columns[0] + "_fkey" }

func (t *table) clone() *table {
	c := *t
	c.references, c.constraints = slices.Clone(t.references), slices.Clone(t.constraints)
	return &c
}

func (t *table) key() []string {
	if t.composite {
		return []string{"id", "part"}
	}
	return []string{"id"}
}

// keyOf gives the key of the row with an id. The shifts are even, so they keep it true.
func (t *table) keyOf(id int) []string {
	return []string{strconv.Itoa(id), strconv.Itoa(1 + id%2)}[:len(t.key())]
}

// is gives the condition that finds a row by its whole key.
func (t *table) is(id int) string { return equal("", t.key(), "", t.keyOf(id)) }

// data lists the columns that are not in the key.
func (t *table) data() []string {
	columns := present(t.amount, t.label, t.code, t.state)
	for _, r := range t.references {
		columns = append(columns, r.columns...)
	}
	return columns
}

func (t *table) sequence() string { return fmt.Sprintf("pg_get_serial_sequence('%s', 'id')", t.name) }

// A row is the columns and values of an insert.
type row struct{ columns, values []string }

func (r *row) set(column, value string) {
	if column != "" {
		r.columns, r.values = append(r.columns, column), append(r.values, value)
	}
}

func (r *row) setAll(columns, values []string) {
	for i, column := range columns {
		r.set(column, values[i])
	}
}

// without leaves a column to its default.
func (r row) without(column string) (rest row) {
	for i, name := range r.columns {
		if name != column {
			rest.set(name, r.values[i])
		}
	}
	return rest
}

func (r row) insertInto(t *table) string {
	return fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s)", t.name, list(r.columns), list(r.values))
}

func list(items []string) string { return strings.Join(items, ", ") }

func present(names ...string) []string {
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// equal compares two lists pair by pair, each with a prefix.
func equal(leftPrefix string, left []string, rightPrefix string, right []string) string {
	pairs := make([]string, len(left))
	for i := range left {
		pairs[i] = leftPrefix + left[i] + " = " + rightPrefix + right[i]
	}
	return strings.Join(pairs, " AND ")
}
