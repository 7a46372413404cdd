package scenario

var objectParts = []part{alterEnum, convertEnum, syncSequence, restartSequence}

func alterEnum(c *change, t *table) {
	if t.state == "" {
		return
	}
	if c.Percent(40) {
		c.script.add("ALTER TYPE stage ADD VALUE '%s'%s", c.fresh("stage"), c.maybe(50, " BEFORE 'done'"))
		return
	}
	c.script.add("ALTER TYPE stage RENAME VALUE 'open' TO 'was open'")
	if c.Percent(50) {
		// A client's label stays valid, and means something else.
		c.script.add("ALTER TYPE stage RENAME VALUE 'done' TO 'open'")
	}
}

func convertEnum(c *change, t *table) {
	if t.state == "" {
		return
	}
	c.alter(t, "ALTER COLUMN %s DROP DEFAULT", t.state)
	if c.Percent(50) {
		c.alter(t, "ALTER COLUMN %s TYPE text", t.state)
		return
	}
	name := c.fresh("phase")
	c.script.add("CREATE TYPE %s AS ENUM ('done', 'open', 'new')", name)
	c.alter(t, "ALTER COLUMN %s TYPE %s USING %[1]s::text::%[2]s", t.state, name)
}

// syncSequence never goes below serialBase, so that later ids are still known as drawn.
func syncSequence(c *change, t *table) {
	if t.serial {
		c.dml(t, "SELECT setval(%s, (SELECT greatest(max(id), %d) FROM %s))", t.sequence(), serialBase, t.name)
	}
}

func restartSequence(c *change, t *table) {
	if t.serial {
		c.script.add("ALTER SEQUENCE %s_id_seq RESTART WITH 500", t.name)
	}
}
