package scenario

import (
	"fmt"
	"slices"
	"strconv"
)

// A Schema is a random set of tables, for which it makes any number of random clients and changes.
type Schema struct {
	Dice
	tables []*table
	// focus is the table that both sides prefer, so that they meet.
	focus int
	Setup Script
}

// NewSchema draws a schema with its rows.
func NewSchema(d Dice) *Schema {
	s := &Schema{Dice: d}
	s.Setup.add("CREATE TYPE stage AS ENUM (%s)", list(states))
	for _, name := range []string{"a", "b", "c", "d"}[:d.between(2, 4)] {
		s.createTable(name)
	}
	// Foreign keys come after the rows, so that one that is NOT VALID can have orphans.
	for _, t := range s.tables {
		s.fill(t)
		s.declareReferences(t)
		s.createView(t)
	}
	s.focus = d.IntN(len(s.tables))
	return s
}

func (s *Schema) createTable(name string) {
	t := &table{name: name, amount: "amount", label: "label", code: s.maybe(50, "code"), state: s.maybe(50, "state")}
	t.composite = s.Percent(25)
	t.serial = !t.composite && s.Percent(50)
	s.tables = append(s.tables, t)

	parts := []string{"id int"}
	if t.serial {
		parts[0] = "id serial"
	} else if t.composite {
		parts = append(parts, "part int")
	}
	parts = append(parts, "amount int"+s.maybe(30, " NOT NULL")+s.maybe(50, " DEFAULT 1"), "label "+Pick(s.Dice, "text", "varchar(20)"))
	constrain := func(suffix, definition string) {
		t.constraints = append(t.constraints, name+suffix)
		parts = append(parts, "CONSTRAINT "+name+suffix+" "+definition)
	}
	if t.state != "" {
		parts = append(parts, "state stage DEFAULT 'new'")
	}
	if t.code != "" {
		parts = append(parts, "code text")
		constrain("_code_key", "UNIQUE (code)")
	}
	if s.Percent(30) {
		constrain("_amount_check", "CHECK (amount >= 0)")
	}
	parts = append(parts, s.addReferences(t)...)
	s.Setup.add("CREATE TABLE %s (%s, PRIMARY KEY (%s))", name, list(parts), list(t.key()))
}

// addReferences points the newest table at earlier ones and at itself, and returns the columns' definitions.
func (s *Schema) addReferences(t *table) (definitions []string) {
	for i, parent := range s.tables {
		chance := 35
		if parent == t {
			chance = 20
		} else if i == len(s.tables)-2 && t.references == nil {
			chance = 90
		}
		if !s.Percent(chance) {
			continue
		}
		r, hasDefault := reference{parent: i, declared: s.Percent(75)}, s.Percent(50)
		for j, column := range parent.key() {
			r.columns = append(r.columns, parent.name+"_"+column)
			definition := r.columns[j] + " int"
			if hasDefault { // for SET DEFAULT
				definition += " DEFAULT " + parent.keyOf(1)[j]
			}
			definitions = append(definitions, definition)
		}
		t.references = append(t.references, r)
	}
	return definitions
}

func (s *Schema) fill(t *table) {
	var r row
	var tuples []string
	for id := 1; id <= seededRows; id++ {
		r = s.row(t, id)
		tuples = append(tuples, "("+list(r.values)+")")
	}
	s.Setup.add("INSERT INTO %s (%s) VALUES %s", t.name, list(r.columns), list(tuples))
	if t.serial {
		s.Setup.add("SELECT setval(%s, %d)", t.sequence(), serialBase)
	}
}

func (s *Schema) declareReferences(t *table) {
	notValid := make([]string, len(t.references))
	for i, r := range t.references {
		if r.declared && s.Percent(20) {
			notValid[i] = " NOT VALID"
			s.Setup.add("UPDATE %s SET %s = %d WHERE %s", t.name, r.columns[0], orphanID, t.is(s.seededID()))
		}
	}
	for i, r := range t.references {
		if !r.declared {
			continue
		}
		name := r.constraint(t)
		t.constraints = append(t.constraints, name)
		s.Setup.add("ALTER TABLE %s ADD CONSTRAINT %s %s%s", t.name, name, s.foreignKey(r), notValid[i])
		if s.Percent(40) {
			s.Setup.add("CREATE INDEX ON %s (%s)", t.name, list(r.columns))
		}
	}
}

func (s *Schema) foreignKey(r reference) string {
	action := func() string {
		return Pick(s.Dice, "NO ACTION", "RESTRICT", "CASCADE", "CASCADE", "SET NULL", "SET DEFAULT")
	}
	parent := s.tables[r.parent]
	return fmt.Sprintf("FOREIGN KEY (%s) REFERENCES %s (%s) ON DELETE %s ON UPDATE %s%s", list(r.columns), parent.name, list(parent.key()),
		action(), action(), s.maybe(25, " DEFERRABLE"+s.maybe(70, " INITIALLY DEFERRED")))
}

func (s *Schema) createView(t *table) {
	if !s.Percent(25) {
		return
	}
	t.view = t.name + "_view"
	if len(t.references) > 0 && s.Percent(50) {
		r := Pick(s.Dice, t.references...)
		s.Setup.add("CREATE VIEW %s AS SELECT x.id, p.amount FROM %s x JOIN %s p ON %s", t.view, t.name, s.tables[r.parent].name, s.joins(r, "x", "p"))
	} else {
		s.Setup.add("CREATE VIEW %s AS SELECT id, amount FROM %s WHERE amount > 10", t.view, t.name)
	}
}

// joins gives the condition between a child and its parent, under two aliases.
func (s *Schema) joins(r reference, child, parent string) string {
	return equal(child+".", r.columns, parent+".", s.tables[r.parent].key())
}

// row draws a value for each column.
func (s *Schema) row(t *table, id int) (r row) {
	r.setAll(t.key(), t.keyOf(id))
	r.set(t.amount, s.amount())
	r.set(t.label, s.label())
	r.set(t.code, fmt.Sprintf("'K%d'", id))
	r.set(t.state, Pick(s.Dice, states...))
	for _, ref := range t.references {
		r.setAll(ref.columns, s.parentKey(ref))
	}
	return r
}

// parentKey leaves the last seeded row without children, so that something can always be deleted.
func (s *Schema) parentKey(r reference) []string {
	if s.Percent(15) {
		return slices.Repeat([]string{"NULL"}, len(r.columns))
	}
	return s.tables[r.parent].keyOf(s.between(1, seededRows-1))
}

func (s *Schema) seededID() int { return s.between(1, seededRows) }

func (s *Schema) amount() string { return strconv.Itoa(10 * s.between(1, 5)) }

func (s *Schema) label() string {
	if s.Percent(8) {
		return "NULL"
	}
	return Pick(s.Dice, labels...)
}

// target picks the table of a statement.
func (s *Schema) target() *table {
	if s.Percent(70) {
		return s.tables[s.focus]
	}
	return Pick(s.Dice, s.tables...)
}

// some gives a condition that holds for a part of a table, and that a write can make true or false.
func (s *Schema) some(t *table) string {
	conditions := []string{fmt.Sprintf("id %s %d", Pick(s.Dice, "<=", ">="), s.between(2, 4))}
	if t.amount != "" {
		conditions = append(conditions, t.amount+Pick(s.Dice, " < ", " >= ")+Pick(s.Dice, "20", "30", "40"))
	}
	if t.label != "" {
		conditions = append(conditions, t.label+" = "+Pick(s.Dice, labels...))
	}
	if t.state != "" {
		conditions = append(conditions, t.state+" = "+Pick(s.Dice, states...))
	}
	return Pick(s.Dice, conditions...)
}

// A link is a reference with both its ends.
type link struct {
	reference
	from, to *table
}

// links lists the references from and to a table.
func (s *Schema) links(t *table) (parents, children []link) {
	for _, from := range s.tables {
		for _, r := range from.references {
			l := link{r, from, s.tables[r.parent]}
			if l.from == t {
				parents = append(parents, l)
			}
			if l.to == t {
				children = append(children, l)
			}
		}
	}
	return parents, children
}
