package scenario

var columnParts = []part{
	addColumn, addGeneratedColumn, dropColumn, renameColumn, intact(setDefault),
	intact(castColumn), castKey, intact(convertColumn), intact(convertColumn), swapColumnNames,
}

func addColumn(c *change, t *table) {
	c.newColumn(t, "extra", Pick(c.Dice, "text", "int DEFAULT 3", "boolean NOT NULL DEFAULT false"))
}

func addGeneratedColumn(c *change, t *table) {
	c.newColumn(t, GeneratedPrefix, Pick(c.Dice, "uuid DEFAULT gen_random_uuid()", "uuid NOT NULL UNIQUE DEFAULT gen_random_uuid()", "serial", "bigserial UNIQUE"))
}

func dropColumn(c *change, t *table) {
	if column := c.role(t); *column != "" {
		c.alter(t, "DROP COLUMN %s%s", *column, c.maybe(50, " CASCADE"))
		*column = ""
	}
}

func renameColumn(c *change, t *table) {
	if column := c.role(t); *column != "" {
		name := c.fresh("renamed")
		c.alter(t, "RENAME COLUMN %s TO %s", *column, name)
		*column = name
	}
}

func setDefault(c *change, t *table) {
	c.alter(t, "ALTER COLUMN %s", Pick(c.Dice, t.amount+" SET DEFAULT 8", t.amount+" DROP DEFAULT", t.label+" SET DEFAULT 'none'"))
}

func castColumn(c *change, t *table) {
	if c.Percent(70) {
		c.alter(t, "ALTER COLUMN %s TYPE %s", t.amount, Pick(c.Dice, "bigint", "smallint", "numeric(12,2)"))
	} else {
		c.alter(t, "ALTER COLUMN %s TYPE %s", t.label, Pick(c.Dice, "text", "varchar(5)", "varchar(40)"))
	}
}

// castKey widens a key, the columns that refer to it, or both.
func castKey(c *change, t *table) {
	if c.Percent(80) {
		c.alter(t, "ALTER COLUMN id TYPE bigint")
	}
	_, children := c.links(t)
	for _, l := range children {
		if c.Percent(70) {
			c.alter(l.from, "ALTER COLUMN %s TYPE bigint", l.columns[0])
		}
	}
}

func convertColumn(c *change, t *table) {
	if c.Percent(65) {
		c.alter(t, "ALTER COLUMN %s TYPE bigint USING %[1]s %s", t.amount, Pick(c.Dice, "* 100", "+ 1", "+ length("+t.label+")"))
	} else {
		c.alter(t, "ALTER COLUMN %s TYPE text USING %s(%[1]s)", t.label, Pick(c.Dice, "upper", "lower"))
	}
}

// swapColumnNames leaves a client's statements valid, but about another column.
func swapColumnNames(c *change, t *table) {
	if t.amount == "" {
		return
	}
	other, spare := c.newColumn(t, "other", "bigint"), c.fresh("spare")
	if c.Percent(70) {
		c.dml(t, "UPDATE %s SET %s = %s * 2", t.name, other, t.amount)
	}
	c.alter(t, "RENAME COLUMN %s TO %s", t.amount, spare)
	c.alter(t, "RENAME COLUMN %s TO %s", other, t.amount)
	c.alter(t, "RENAME COLUMN %s TO %s", spare, other)
}
