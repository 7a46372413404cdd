package scenario

import "slices"

var backfillParts = []part{
	intact(backfillColumn), intact(rewriteColumn), intact(backfillVolatile), backfillNextval,
	backfillJoined, backfillAggregate, backfillExists, shiftKeys,
}

func backfillColumn(c *change, t *table) {
	column := c.newColumn(t, "filled", "bigint")
	c.dml(t, "UPDATE %s SET %s = coalesce(%s, 0) * 2", t.name, column, t.amount)
	if c.Percent(40) {
		c.alter(t, "ALTER COLUMN %s SET NOT NULL", column)
	}
}

func rewriteColumn(c *change, t *table) {
	set := Pick(c.Dice, t.amount+" = "+t.amount+" + 5", t.label+" = lower("+t.label+")", t.label+" = coalesce("+t.label+", 'none')")
	c.dml(t, "UPDATE %s SET %s%s%s", t.name, set, c.maybe(50, " WHERE "+c.some(t)), c.maybe(20, " RETURNING id"))
}

func backfillVolatile(c *change, t *table) {
	column := c.newColumn(t, GeneratedPrefix, "uuid")
	c.dml(t, "UPDATE %s SET %s = gen_random_uuid()%s", t.name, column, c.maybe(60, ", "+t.label+" = upper("+t.label+")"))
}

func backfillNextval(c *change, t *table) {
	sequence := c.fresh("numbers")
	c.script.add("CREATE SEQUENCE %s", sequence)
	column := c.newColumn(t, GeneratedPrefix, "bigint")
	c.dml(t, "UPDATE %s SET %s = nextval('%s')", t.name, column, sequence)
	if c.Percent(50) {
		c.alter(t, "ALTER COLUMN %s SET DEFAULT nextval('%s'), ALTER COLUMN %[1]s SET NOT NULL", column, sequence)
	}
}

// related picks a reference from or to a table whose ends both have their amount.
func (c *change) related(t *table) (link, bool) {
	parents, children := c.links(t)
	links := append(parents, children...)
	if len(links) == 0 {
		return link{}, false
	}
	l := Pick(c.Dice, links...)
	return l, l.from.amount != "" && l.to.amount != ""
}

func backfillJoined(c *change, t *table) {
	if l, ok := c.related(t); ok {
		column := c.newColumn(l.from, "joined", "bigint")
		c.dml(l.from, "UPDATE %s x SET %s = p.%s FROM %s p WHERE %s", l.from.name, column, l.to.amount, l.to.name, c.joins(l.reference, "x", "p"))
	}
}

func backfillAggregate(c *change, t *table) {
	if l, ok := c.related(t); ok {
		column := c.newColumn(l.to, "total", "bigint")
		c.dml(l.to, "UPDATE %s p SET %s = (SELECT %s(x.%s) FROM %s x WHERE %s)", l.to.name, column,
			Pick(c.Dice, "count", "sum", "min", "max"), l.from.amount, l.from.name, c.joins(l.reference, "x", "p"))
	}
}

func backfillExists(c *change, t *table) {
	if l, ok := c.related(t); ok {
		column := c.newColumn(l.to, "used", "boolean")
		c.dml(l.to, Pick(c.Dice, "UPDATE %s p SET %s = EXISTS (SELECT 1 FROM %s x WHERE %s)", "UPDATE %s p SET %s = false WHERE NOT EXISTS (SELECT 1 FROM %s x WHERE %s)"),
			l.to.name, column, l.from.name, c.joins(l.reference, "x", "p"))
	}
}

// shiftKeys sets off the ON UPDATE actions.
func shiftKeys(c *change, t *table) {
	rows := c.maybe(60, " AND "+c.some(t))
	if parents, _ := c.links(t); slices.ContainsFunc(parents, func(l link) bool { return l.to == t }) {
		// PostgreSQL refuses to move a row and its parent at once if the child comes first on its page.
		rows = " AND " + t.is(c.seededID())
	}
	c.dml(t, "UPDATE %s SET id = id + %d WHERE id < %[2]d%s", t.name, changeShift, rows)
}
