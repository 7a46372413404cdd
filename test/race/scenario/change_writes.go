package scenario

import "fmt"

var writeParts = []part{
	deleteSome, deleteChildless, intact(deduplicate), intact(deduplicate), truncate,
	seedRow, seedRow, intact(writeOneRow), intact(insertCopies), guard,
}

func deleteSome(c *change, t *table) {
	c.dml(t, "DELETE FROM %s WHERE %s%s", t.name, c.some(t), c.maybe(20, " RETURNING id"))
}

func deleteChildless(c *change, t *table) {
	if l, ok := c.related(t); ok {
		c.dml(l.to, "DELETE FROM %s p WHERE NOT EXISTS (SELECT 1 FROM %s x WHERE %s)", l.to.name, l.from.name, c.joins(l.reference, "x", "p"))
	}
}

func deduplicate(c *change, t *table) {
	column := Pick(c.Dice, t.amount, t.label)
	c.dml(t, Pick(c.Dice,
		"DELETE FROM %s WHERE id IN (SELECT id FROM (SELECT id, row_number() OVER (PARTITION BY %s ORDER BY id) AS place FROM %[1]s) ranked WHERE place > 1)",
		"DELETE FROM %s WHERE id NOT IN (SELECT min(id) FROM %[1]s GROUP BY %s)"), t.name, column)
	c.alter(t, "ADD UNIQUE (%s)", column)
}

func truncate(c *change, t *table) {
	c.script.add("TRUNCATE %s%s%s", t.name, c.maybe(40, " RESTART IDENTITY"), c.maybe(70, " CASCADE"))
}

func seedRow(c *change, t *table) {
	id := Pick(c.Dice, seededRows, firstNewID, firstNewID, 70)
	r := c.row(t, id)
	switch c.IntN(4) {
	case 0:
		// Which side draws the lower id is open, so no later part may order rows by it.
		if t.serial && c.last {
			r = r.without("id")
		}
		c.dml(t, "%s", r.insertInto(t))
	case 1:
		c.dml(t, "%s ON CONFLICT DO NOTHING", r.insertInto(t))
	case 2:
		if t.amount != "" {
			c.dml(t, "%s ON CONFLICT (%s) DO UPDATE SET %s = %s.%[3]s + 1", r.insertInto(t), list(t.key()), t.amount, t.name)
		}
	default:
		c.dml(t, "INSERT INTO %s (%s) SELECT %s WHERE NOT EXISTS (SELECT 1 FROM %[1]s WHERE %[4]s)", t.name, list(r.columns), list(r.values), Pick(c.Dice, t.is(id), c.some(t)))
	}
}

func writeOneRow(c *change, t *table) {
	verb := Pick(c.Dice, "DELETE FROM "+t.name, fmt.Sprintf("UPDATE %s SET %s = %[2]s + 3", t.name, t.amount))
	c.dml(t, "%s WHERE %s%s", verb, t.is(c.between(1, firstNewID)), c.maybe(25, " RETURNING id"))
}

// insertCopies fills a table that clients write from another, or from itself.
func insertCopies(c *change, source *table) {
	t := Pick(c.Dice, source, Pick(c.Dice, c.tables...))
	if t.amount == "" || t.label == "" {
		return
	}
	onConflict, id := c.maybe(50, " ON CONFLICT DO NOTHING"), fmt.Sprint("id + ", 2*changeShift)
	if onConflict != "" {
		id = "id + 2"
	}
	var r row
	r.setAll(t.key(), []string{id, "1 + id % 2"})
	r.setAll([]string{t.amount, t.label}, []string{source.amount, source.label})
	// The order decides which of two rows a unique column admits. Drawn ids are left out, lest they meet later draws.
	if onConflict != "" || c.Percent(30) {
		onConflict = " ORDER BY id" + onConflict
	}
	c.dml(t, "INSERT INTO %s (%s) SELECT %s FROM %s WHERE id < %d AND %s%s",
		t.name, list(r.columns), list(r.values), source.name, serialBase, c.some(source), onConflict)
}

// guard fails the change on something that a client can bring about.
func guard(c *change, t *table) {
	conditions := []string{
		fmt.Sprintf("(SELECT count(*) FROM %s) <> %d", t.name, seededRows),
		fmt.Sprintf("EXISTS (SELECT 1 FROM %s WHERE id > %d)", t.name, seededRows),
	}
	if t.amount != "" {
		conditions = append(conditions, fmt.Sprintf("EXISTS (SELECT 1 FROM %s WHERE %s %% 10 <> 0)", t.name, t.amount))
	}
	c.dml(t, "DO $$ BEGIN IF %s THEN RAISE EXCEPTION 'not safe'; END IF; END $$", Pick(c.Dice, conditions...))
	// Without an effect that depends on the rows, running first would always explain a stale guard.
	Pick[part](c.Dice, dropColumn, deleteSome, intact(convertColumn))(c, t)
}
