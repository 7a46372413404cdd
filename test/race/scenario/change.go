package scenario

import (
	"fmt"
	"slices"
)

// A change is a migration being drawn. It edits its own copy of the tables, so that each part fits those before it.
type change struct {
	Schema
	script Script
	// touched holds the tables whose DML would be a part of the change even if it were typed.
	touched map[*table]bool
	names   int
	// last is set for the final part.
	last bool
}

// A part adds its statements to the change, or none if it does not fit the table.
type part func(*change, *table)

var parts = slices.Concat(columnParts, constraintParts, backfillParts, writeParts, deriveParts, moveParts, objectParts)

// Change draws a migration of one to four parts. PostgreSQL may refuse it: the generator knows neither the rows nor
// what depends on a column.
func (s *Schema) Change() Script {
	c := &change{Schema: Schema{Dice: s.Dice, focus: s.focus}, touched: map[*table]bool{}}
	for _, t := range s.tables {
		c.tables = append(c.tables, t.clone())
	}
	if c.Percent(6) {
		c.script.add("SET TRANSACTION ISOLATION LEVEL %s", Pick(c.Dice, "READ COMMITTED", "REPEATABLE READ"))
	}
	for left := Pick(c.Dice, 1, 1, 2, 2, 3, 4); left > 0; left-- {
		t := c.target()
		if c.Percent(3) {
			c.script.add("LOCK TABLE %s IN %s MODE", t.name, Pick(c.Dice, "SHARE", "SHARE ROW EXCLUSIVE", "EXCLUSIVE", "ACCESS EXCLUSIVE"))
		}
		c.last = left == 1
		for before := len(c.script); len(c.script) == before; {
			Pick(c.Dice, parts...)(c, t)
		}
	}
	return c.script
}

// fresh returns a name that nothing has.
func (c *change) fresh(stem string) string {
	c.names++
	return fmt.Sprintf("%s%d", stem, c.names)
}

func (c *change) alter(t *table, format string, args ...any) {
	c.script.add("ALTER TABLE %s %s", t.name, fmt.Sprintf(format, args...))
	c.touched[t] = true
}

func (c *change) newColumn(t *table, stem, definition string) string {
	name := c.fresh(stem)
	c.alter(t, "ADD COLUMN %s %s", name, definition)
	return name
}

// dml adds a statement that writes a table or decides something from it. Typed, that would be ordinary
// DML, with PostgreSQL's own anomalies, unless the transaction had touched the table.
func (c *change) dml(t *table, format string, args ...any) {
	if !c.touched[t] {
		c.touch(t)
	}
	c.script.add(format, args...)
}

func (c *change) touch(t *table) {
	if c.Percent(10) {
		// Under a lock the statement stays ordinary DML, so whatever it reads or cascades to needs the lock too.
		var names []string
		for _, each := range c.tables {
			names = append(names, each.name)
		}
		c.script.add("LOCK TABLE %s", list(names))
	} else {
		c.alter(t, "ADD CONSTRAINT %s CHECK (true) NOT VALID", c.fresh("touch"))
	}
	c.script[len(c.script)-1].TypedOnly = true
}

// role picks one of the table's plain columns, as a pointer so that a part can rename or forget it.
func (c *change) role(t *table) *string {
	return Pick(c.Dice, &t.amount, &t.amount, &t.label, &t.label, &t.code, &t.state)
}

// intact makes a part skip the tables that have lost their amount or their label.
func intact(p part) part {
	return func(c *change, t *table) {
		if t.amount != "" && t.label != "" {
			p(c, t)
		}
	}
}
