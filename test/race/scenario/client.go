package scenario

import (
	"fmt"
	"strings"
)

// A client is a transaction being drawn. It names its columns and casts its results, so that
// a change of their order or type alone does not change what it is told.
type client struct {
	*Schema
	script   Script
	inserted int
}

// A kind listed twice is drawn twice as often.
var (
	clientWrites = []func(*client, *table){
		(*client).insert, (*client).insert, (*client).update, (*client).update, (*client).update,
		(*client).delete, (*client).changeKey, (*client).upsert, (*client).copyIn,
	}
	clientSequences = []func(*client, *table){
		(*client).read, (*client).readThenWrite, (*client).lockThenWrite, (*client).lockThenWrite,
		(*client).replace, (*client).insertFamily, (*client).savepoint,
	}
)

// Client draws a transaction of one to four statements, not counting those that handle savepoints.
// It may break a constraint.
func (s *Schema) Client() Script {
	c := &client{Schema: s}
	for length := s.between(1, 4); len(c.script) < length; {
		if length-len(c.script) >= 2 && s.Percent(55) || s.Percent(10) && len(c.script) < 2 {
			Pick(s.Dice, clientSequences...)(c, s.target())
		} else {
			c.write(s.target())
		}
	}
	return c.script
}

func (c *client) write(t *table) { Pick(c.Dice, clientWrites...)(c, t) }

func (c *client) newID() int {
	c.inserted++
	return firstNewID + c.inserted - 1
}

// rows finds one row by its key, or a range.
func (c *client) rows(t *table) string {
	if c.Percent(65) {
		return t.is(c.seededID())
	}
	return c.some(t)
}

func (c *client) results(t *table) string {
	choices := []string{"amount::int", "amount::int", "label::text", "amount::int, label::text"}
	if t.state != "" {
		choices = append(choices, "state::text")
	}
	return "id::int, " + Pick(c.Dice, choices...)
}

func (c *client) returning(t *table) string { return c.maybe(25, " RETURNING "+c.results(t)) }

func (c *client) insert(t *table) {
	r := c.row(t, c.newID())
	if t.serial && c.Percent(70) {
		r = r.without("id")
	}
	if c.Percent(30) {
		r = r.without(Pick(c.Dice, t.data()...))
	}
	c.script.add("%s%s", r.insertInto(t), c.returning(t))
}

func (c *client) update(t *table) { c.updateRows(t, c.rows(t)) }

func (c *client) updateRows(t *table, where string) {
	choices := []string{
		"amount = amount + 7", "amount = amount - 7", "amount = " + c.amount(), "amount = " + Pick(c.Dice, "0", "-5", "90", "40000", "NULL"),
		"label = " + c.label(), "label = label || '!'",
	}
	if t.code != "" {
		choices = append(choices, "code = code || 'x'")
	}
	if t.state != "" {
		choices = append(choices, "state = "+Pick(c.Dice, states...))
	}
	for _, r := range t.references {
		choices = append(choices, strings.ReplaceAll(equal("", r.columns, "", c.parentKey(r)), " AND ", ", "))
	}
	c.script.add("UPDATE %s SET %s WHERE %s%s", t.name, Pick(c.Dice, choices...), where, c.returning(t))
}

func (c *client) delete(t *table) {
	c.script.add("DELETE FROM %s WHERE %s%s", t.name, c.rows(t), c.returning(t))
}

func (c *client) changeKey(t *table) {
	c.script.add("UPDATE %s SET id = id + %d WHERE %s%s", t.name, clientShift, t.is(c.seededID()), c.returning(t))
}

func (c *client) upsert(t *table) {
	arbiter := list(t.key())
	if t.code != "" && c.Percent(30) {
		arbiter = t.code
	}
	action := Pick(c.Dice, "DO NOTHING", "("+arbiter+") DO NOTHING",
		fmt.Sprintf("(%s) DO UPDATE SET amount = %s.amount + excluded.amount", arbiter, t.name),
		fmt.Sprintf("(%s) DO UPDATE SET label = excluded.label", arbiter))
	c.script.add("%s ON CONFLICT %s%s", c.row(t, c.between(3, firstNewID+1)).insertInto(t), action, c.returning(t))
}

func (c *client) copyIn(t *table) {
	toCSV := strings.NewReplacer("'", "", "NULL", "", ", ", ",")
	var statement Statement
	drawsIDs := t.serial && c.Percent(50)
	for range 2 {
		r := c.row(t, c.newID())
		if drawsIDs {
			r = r.without("id")
		}
		statement.SQL = fmt.Sprintf("COPY %s (%s) FROM STDIN (FORMAT csv)", t.name, list(r.columns))
		statement.CopyRows = append(statement.CopyRows, toCSV.Replace(list(r.values)))
	}
	c.script = append(c.script, statement)
}

func (c *client) read(t *table) {
	switch {
	case t.view != "" && c.Percent(70):
		c.script.add("SELECT id::int, amount::int FROM %s", t.view)
	case c.Percent(30):
		c.script.add("SELECT count(*)::int, sum(amount)::bigint FROM %s", t.name)
	default:
		c.script.add("SELECT %s FROM %s WHERE %s", c.results(t), t.name, c.rows(t))
	}
}

func (c *client) readThenWrite(t *table) {
	c.read(t)
	c.write(c.target())
}

func (c *client) lockThenWrite(t *table) {
	where := c.rows(t)
	c.script.add("SELECT %s FROM %s WHERE %s FOR %s", c.results(t), t.name, where, Pick(c.Dice, "UPDATE", "NO KEY UPDATE", "SHARE", "KEY SHARE"))
	if c.Percent(60) {
		c.updateRows(t, where)
	} else {
		c.write(c.target())
	}
}

// replace deletes a row and inserts its key again, perhaps with a child that the delete must not reach.
func (c *client) replace(t *table) {
	id := c.seededID()
	c.script.add("DELETE FROM %s WHERE %s", t.name, t.is(id))
	c.script.add("%s", c.row(t, id).insertInto(t))
	if len(c.script) < 4 && c.Percent(60) {
		c.insertChild(t, id)
	}
}

func (c *client) insertFamily(t *table) {
	id := c.newID()
	c.script.add("%s", c.row(t, id).insertInto(t))
	c.insertChild(t, id)
}

func (c *client) insertChild(parent *table, id int) {
	_, children := c.links(parent)
	if len(children) == 0 {
		return
	}
	l := Pick(c.Dice, children...)
	r := c.row(l.from, c.newID())
	for _, column := range l.columns {
		r = r.without(column)
	}
	r.setAll(l.columns, parent.keyOf(id))
	c.script.add("%s", r.insertInto(l.from))
}

func (c *client) savepoint(t *table) {
	c.script.add("SAVEPOINT s")
	c.write(t)
	c.script.add("%s s", Pick(c.Dice, "ROLLBACK TO", "ROLLBACK TO", "RELEASE"))
	c.write(c.target())
}
