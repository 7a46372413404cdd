package scenario

import "fmt"

// These parts move data, so a write that gets only half of one is lost.
var moveParts = []part{split, archive, intact(archiveInOneStatement), intact(copyAndSwap), intact(copyAndSwap)}

func split(c *change, t *table) {
	if column := c.role(t); *column != "" {
		c.script.add("CREATE TABLE %s AS SELECT %s, %s FROM %s", c.fresh("split"), list(t.key()), *column, t.name)
		c.alter(t, "DROP COLUMN %s CASCADE", *column)
		*column = ""
	}
}

func archive(c *change, t *table) {
	where := c.some(t)
	c.script.add("CREATE TABLE %s AS SELECT * FROM %s WHERE %s", c.fresh("archive"), t.name, where)
	c.touched[t] = true
	c.dml(t, "DELETE FROM %s WHERE %s", t.name, where)
}

func archiveInOneStatement(c *change, t *table) {
	name := c.fresh("moved")
	c.script.add("CREATE TABLE %s (id bigint, amount numeric)", name)
	verb := Pick(c.Dice, "DELETE FROM "+t.name, fmt.Sprintf("UPDATE %s SET %s = %[2]s + 1", t.name, t.amount))
	c.dml(t, "WITH written AS (%s WHERE %s RETURNING id, %s) INSERT INTO %s SELECT * FROM written", verb, c.some(t), t.amount, name)
}

// copyAndSwap gives the table's name to a copy with wider columns and no foreign keys.
func copyAndSwap(c *change, t *table) {
	definitions := []string{"id bigint"}
	if t.serial {
		definitions[0] = "id bigserial"
	} else if t.composite {
		definitions = append(definitions, "part int")
	}
	for _, column := range t.data() {
		switch column {
		case t.label, t.state:
			definitions = append(definitions, column+" text")
		case t.code:
			definitions = append(definitions, column+" text UNIQUE")
		default:
			definitions = append(definitions, column+" bigint")
		}
	}
	next, old := c.fresh("next"), c.fresh("old")
	c.script.add("CREATE TABLE %s (%s, PRIMARY KEY (%s))", next, list(definitions), list(t.key()))
	c.script.add("INSERT INTO %s SELECT %s, %s FROM %s", next, list(t.key()), list(t.data()), t.name)
	c.alter(t, "RENAME TO %s", old)
	c.script.add("ALTER TABLE %s RENAME TO %s", next, t.name)
	syncSequence(c, t)
	if c.Percent(50) {
		c.script.add("DROP TABLE %s CASCADE", old)
	}
	t.constraints = nil
}
