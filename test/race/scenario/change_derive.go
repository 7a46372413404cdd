package scenario

import "fmt"

var deriveParts = []part{intact(createTableAs), intact(createTableAs), intact(createTableAs), intact(createTableAs), createJoined, intact(fillNewTable), intact(fillNewTable)}

// queries take a table, its amount, its label and a condition. Every order in them is total.
var queries = []string{
	"SELECT id, %[2]s, %[3]s FROM %[1]s WHERE %[4]s",
	"SELECT %[3]s, count(*) AS n, sum(%[2]s) AS total FROM %[1]s GROUP BY %[3]s",
	"SELECT %[3]s, min(%[2]s) AS low, max(%[2]s) AS high, round(avg(%[2]s), 2) AS mean FROM %[1]s GROUP BY %[3]s",
	"SELECT %[2]s, string_agg(%[3]s, '+' ORDER BY id) AS labels FROM %[1]s GROUP BY %[2]s",
	"SELECT %[3]s, count(*) AS n FROM %[1]s GROUP BY %[3]s HAVING count(*) > 1",
	"SELECT count(*) AS n, sum(%[2]s) AS total FROM %[1]s WHERE %[4]s",
	"SELECT DISTINCT %[3]s FROM %[1]s",
	"SELECT DISTINCT ON (%[3]s) %[3]s, id, %[2]s FROM %[1]s ORDER BY %[3]s, %[2]s DESC, id",
	"SELECT %[2]s FROM %[1]s WHERE %[4]s UNION SELECT %[2]s + 10 FROM %[1]s",
	"SELECT id, %[2]s FROM %[1]s WHERE %[4]s UNION ALL SELECT id, 0 FROM %[1]s",
	"WITH chosen AS (SELECT id, %[2]s FROM %[1]s WHERE %[4]s) SELECT id, %[2]s FROM chosen WHERE %[2]s > (SELECT min(%[2]s) FROM chosen)",
	"SELECT id, %[2]s FROM %[1]s ORDER BY %[2]s DESC, id LIMIT 3",
	"SELECT id, row_number() OVER (PARTITION BY %[3]s ORDER BY id) AS place, sum(%[2]s) OVER (ORDER BY id) AS running FROM %[1]s",
}

func createTableAs(c *change, t *table) {
	query := fmt.Sprintf(Pick(c.Dice, queries...), t.name, t.amount, t.label, c.some(t))
	c.script.add("CREATE TABLE %s AS %s", c.fresh("derived"), query)
	c.touched[t] = true
}

func createJoined(c *change, t *table) {
	l, ok := c.related(t)
	if !ok {
		return
	}
	from := fmt.Sprintf("%s p %sJOIN %s x ON %s", l.to.name, c.maybe(40, "LEFT "), l.from.name, c.joins(l.reference, "x", "p"))
	c.script.add(Pick(c.Dice,
		"CREATE TABLE %s AS SELECT x.id, x.%s AS own, p.%s AS parents FROM %s",
		"CREATE TABLE %s AS SELECT p.id, sum(x.%s) AS total, max(p.%s) AS own FROM %s GROUP BY p.id"),
		c.fresh("joined"), l.from.amount, l.to.amount, from)
	c.touched[l.from], c.touched[l.to] = true, true
}

func fillNewTable(c *change, t *table) {
	name := c.fresh("lookup")
	switch c.IntN(3) {
	case 0:
		c.script.add("CREATE TABLE %s (%sid serial PRIMARY KEY, label text UNIQUE)", name, GeneratedPrefix)
		c.script.add("INSERT INTO %s (label) SELECT DISTINCT %s FROM %s%s", name, t.label, t.name, c.maybe(50, " ORDER BY 1"))
	case 1:
		c.script.add("CREATE TABLE %s (label text PRIMARY KEY)", name)
		c.script.add("INSERT INTO %s SELECT %s FROM %s WHERE %[2]s IS NOT NULL ON CONFLICT DO NOTHING", name, t.label, t.name)
	default:
		c.script.add("CREATE TABLE %s (id bigint PRIMARY KEY, amount bigint%s)", name, c.maybe(40, " NOT NULL CHECK (amount > 0)"))
		c.script.add("INSERT INTO %s SELECT id, %s FROM %s WHERE %s", name, t.amount, t.name, c.some(t))
	}
	c.touched[t] = true
}
