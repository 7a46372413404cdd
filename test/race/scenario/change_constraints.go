package scenario

import "slices"

var constraintParts = []part{setNotNull, intact(addCheck), intact(addUnique), addForeignKey, addForeignKey, dropConstraint, intact(createIndex)}

func setNotNull(c *change, t *table) {
	if columns := t.data(); len(columns) > 0 {
		c.alter(t, "ALTER COLUMN %s %s NOT NULL", Pick(c.Dice, columns...), Pick(c.Dice, "SET", "SET", "SET", "DROP"))
	}
}

func addCheck(c *change, t *table) {
	c.addConstraint(t, "CHECK ("+Pick(c.Dice, t.amount+" >= 10", t.amount+" <= 50", t.amount+" % 10 = 0", "length("+t.label+") <= 5", "id <= 6")+")")
}

func addUnique(c *change, t *table) {
	c.alter(t, "ADD UNIQUE (%s)", Pick(c.Dice, t.amount, t.amount+", "+t.label))
}

// addForeignKey declares a reference, or declares it again with other actions.
func addForeignKey(c *change, t *table) {
	parents, children := c.links(t)
	if len(parents)+len(children) == 0 {
		return
	}
	l := Pick(c.Dice, slices.Concat(parents, children)...)
	if l.declared {
		c.alter(l.from, "DROP CONSTRAINT IF EXISTS %s", l.constraint(l.from))
	}
	c.addConstraint(l.from, c.foreignKey(l.reference))
}

func (c *change) addConstraint(t *table, definition string) {
	switch name := c.fresh("rule"); {
	case c.Percent(65):
		c.alter(t, "ADD CONSTRAINT %s %s", name, definition)
	case c.Percent(30):
		c.alter(t, "ADD CONSTRAINT %s %s NOT VALID", name, definition)
		c.alter(t, "VALIDATE CONSTRAINT %s", name)
	default:
		c.alter(t, "ADD CONSTRAINT %s_unchecked %s NOT VALID", name, definition) // see OrphanRecheck
	}
}

func dropConstraint(c *change, t *table) {
	if len(t.constraints) > 0 {
		c.alter(t, "DROP CONSTRAINT IF EXISTS %s", Pick(c.Dice, t.constraints...))
	}
}

func createIndex(c *change, t *table) {
	c.script.add("CREATE %sINDEX ON %s (%s)%s", c.maybe(25, "UNIQUE "), t.name,
		Pick(c.Dice, t.amount, t.label+", "+t.amount+" DESC", "lower("+t.label+")"), c.maybe(25, " WHERE "+t.amount+" > 30"))
}
